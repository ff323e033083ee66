import { OK, type Status } from '../../protocol/reply-value.js';
import { CommandError } from '../command-error.js';
import { NEVER } from '../store/entry.js';
import type { Keyspace } from '../store/keyspace.js';
import type { End } from '../store/values.js';
import { brief, parseRadishCount, parseRadishInteger, parseRadishTtl, radishSpan } from './arguments.js';
import type { CommandSpecs } from './command.js';
import { popItem, pushItems, trimTo } from './lists.js';

export const keyExists = (key: string): CommandError => new CommandError(`ERR Key '${brief(key)}' already exists`);

function push(db: Keyspace, args: string[], end: End): Status<'OK'> {
  pushItems(db, args[1], end, [args[2]], args.length > 3 ? parseRadishTtl(db.now, args[3], args[0]) : NEVER);
  return OK;
}

function popSeveral(db: Keyspace, args: string[], end: End): string[] | null {
  const count = parseRadishCount(args[2]);
  const entry = db.findAs(args[1], 'list');
  return entry === undefined ? null : db.pop(entry, end, count);
}

function trim(db: Keyspace, args: string[], kept: End): Status<'OK'> | null {
  const count = parseRadishInteger(args[2]);
  if (count < 0) throw new CommandError('ERR the number of elements to keep must not be negative');
  const entry = db.findAs(args[1], 'list');
  if (entry === undefined) return null;
  const { size } = entry.value;
  trimTo(db, entry, kept === 'head' ? [0, count] : [size - count, size]);
  return OK;
}

export const radishListCommands = {
  L_ADD: {
    usage: 'key value [ttl]',
    arity: [2, 3],
    access: 'write',
    help: 'Create a list of one element; an error if the key exists.',
    run(db, args) {
      if (db.findAs(args[1], 'list') !== undefined) throw keyExists(args[1]);
      return push(db, args, 'tail');
    },
  },
  L_PREPEND: {
    usage: 'key value [ttl]',
    arity: [2, 3],
    access: 'write',
    help: 'Add at the head. Creates a missing list, and only then does ttl apply.',
    run: (db, args) => push(db, args, 'head'),
  },
  L_APPEND: {
    usage: 'key value [ttl]',
    arity: [2, 3],
    access: 'write',
    help: 'Add at the tail. Creates a missing list, and only then does ttl apply.',
    run: (db, args) => push(db, args, 'tail'),
  },
  L_GET: {
    usage: 'key',
    arity: [1, 1],
    access: 'read',
    help: 'The first 50 elements, or as many as data_limits.list_display_limit says.',
    run(db, args, { server }) {
      const list = db.findAs(args[1], 'list')?.value;
      return list?.slice(0, Math.min(list.size, server.listDisplayLimit || list.size)) ?? null;
    },
  },
  L_RANGE: {
    usage: 'key start end',
    arity: [3, 3],
    access: 'read',
    help: 'The elements from start to end, counted from 1; empty when out of range.',
    run(db, args) {
      const first = parseRadishInteger(args[2]);
      const last = parseRadishInteger(args[3]);
      const list = db.findAs(args[1], 'list')?.value;
      return list?.slice(...radishSpan(first, last, list.size)) ?? null;
    },
  },
  L_LEN: {
    usage: 'key',
    arity: [1, 1],
    access: 'read',
    help: 'The number of elements.',
    run: (db, args) => db.findAs(args[1], 'list')?.value.size ?? null,
  },
  L_POP: {
    usage: 'key',
    arity: [1, 1],
    access: 'delete',
    help: 'Remove and answer the tail.',
    run: (db, args) => popItem(db, args[1], 'tail'),
  },
  L_DEQUEUE: {
    usage: 'key',
    arity: [1, 1],
    access: 'delete',
    help: 'Remove and answer the head.',
    run: (db, args) => popItem(db, args[1], 'head'),
  },
  L_MPOP: {
    usage: 'key n',
    arity: [2, 2],
    access: 'delete',
    help: 'Remove and answer up to n elements from the tail, the last first.',
    run: (db, args) => popSeveral(db, args, 'tail'),
  },
  L_MDEQUEUE: {
    usage: 'key n',
    arity: [2, 2],
    access: 'delete',
    help: 'Remove and answer up to n elements from the head.',
    run: (db, args) => popSeveral(db, args, 'head'),
  },
  L_TRIMR: {
    usage: 'key n',
    arity: [2, 2],
    access: 'delete',
    help: 'Keep the first n elements; 0 deletes the list.',
    run: (db, args) => trim(db, args, 'head'),
  },
  L_TRIML: {
    usage: 'key n',
    arity: [2, 2],
    access: 'delete',
    help: 'Keep the last n elements; 0 deletes the list.',
    run: (db, args) => trim(db, args, 'tail'),
  },
  L_MOVE: {
    usage: 'key1 key2',
    arity: [2, 2],
    access: 'delete',
    help: 'Append all of key2 to key1, and delete key2.',
    run(db, [, destinationKey, sourceKey]) {
      if (destinationKey === sourceKey) throw new CommandError('ERR a list cannot be moved onto itself');
      const destination = db.findAs(destinationKey, 'list');
      const source = db.findAs(sourceKey, 'list');
      if (destination === undefined || source === undefined) return null;
      pushItems(db, destinationKey, 'tail', source.value.slice(0, source.value.size));
      db.remove(source);
      return OK;
    },
  },
} as const satisfies CommandSpecs;
