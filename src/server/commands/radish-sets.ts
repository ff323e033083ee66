import { OK } from '../../protocol/reply-value.js';
import { type Entry, NEVER } from '../store/entry.js';
import type { Keyspace } from '../store/keyspace.js';
import { parseRadishCount, parseRadishTtl } from './arguments.js';
import { type CommandSpecs, MANY } from './command.js';
import { removeMembers, sample } from './members.js';
import { addMembers, popMembers } from './sets.js';

const isMissing = (db: Keyspace, key: string): boolean => db.findAs(key, 'set') === undefined;

export const radishSetCommands = {
  SET_ADD: {
    usage: 'key value [ttl]',
    arity: [2, 3],
    access: 'write',
    help: 'Add a member. Creates a missing set, and only then does ttl apply.',
    run(db, [name, key, member, ttl]) {
      const expiresAt = ttl === undefined ? NEVER : parseRadishTtl(db.now, ttl, name);
      const isNew = isMissing(db, key);
      addMembers(db, key, [member]);
      if (isNew && expiresAt !== NEVER) db.setExpiry(db.find(key) as Entry, expiresAt);
      return OK;
    },
  },
  SET_GET: {
    usage: 'key [n]',
    arity: [1, 2],
    access: 'read',
    help: 'All members, or up to n different ones at random.',
    run(db, args) {
      const count = args.length > 2 ? parseRadishCount(args[2]) : MANY;
      const set = db.findAs(args[1], 'set')?.value;
      return set === undefined ? null : sample(set.members, count);
    },
  },
  SET_POP: {
    usage: 'key [n]',
    arity: [1, 2],
    access: 'delete',
    help: 'Remove up to n members at random, 1 by default. An array of them.',
    run(db, [, key, countText = '1']) {
      const count = parseRadishCount(countText);
      return isMissing(db, key) ? null : popMembers(db, key, count);
    },
  },
  SET_DEL: {
    usage: 'key value',
    arity: [2, 2],
    access: 'delete',
    help: 'Remove a member. 1, or 0 if it was none.',
    run: (db, args) => (isMissing(db, args[1]) ? null : removeMembers(db, args, 'set')),
  },
  SET_GETDEL: {
    usage: 'key value',
    arity: [2, 2],
    access: 'delete',
    help: 'Remove and answer a member; nil if it was none.',
    run: (db, args) => (removeMembers(db, args, 'set') === 1 ? args[2] : null),
  },
  SET_LEN: {
    usage: 'key',
    arity: [1, 1],
    access: 'read',
    help: 'The number of members.',
    run: (db, args) => db.findAs(args[1], 'set')?.value.size ?? null,
  },
} as const satisfies CommandSpecs;
