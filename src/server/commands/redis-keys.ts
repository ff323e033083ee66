import type { ReplyValue } from '../../protocol/reply-value.js';
import { failure } from '../../protocol/reply-value.js';
import { CommandError, noSuchKey, syntaxError } from '../command-error.js';
import { type Entry, NEVER } from '../store/entry.js';
import type { Keyspace } from '../store/keyspace.js';
import type { Value } from '../store/values.js';
import { Glob } from '../strings/glob.js';
import { assertDatabaseZero, keyword, parseInteger, readOptions } from './arguments.js';
import type { Subcommands } from './command.js';
import { type CommandSpecs, MANY } from './command.js';
import { setFields } from './hashes.js';
import { expireLikeRedis, flush, listKeys, removeKeys, timeLeft } from './keys.js';
import { clearDestination } from './members.js';
import { storeScored } from './scores.js';
import { addMembers } from './sets.js';
import { dispatchTo } from './subcommands.js';

function copyValue(db: Keyspace, value: Value, key: string): void {
  if (typeof value === 'string') db.setString(key, value, NEVER);
  else if (value.type === 'list') db.push(db.create(key, 'list'), 'tail', value.slice(0, value.size));
  else if (value.type === 'set') addMembers(db, key, value.members);
  else if (value.type === 'hash') setFields(db, key, value.flatten());
  else storeScored(db, key, value.order.slice(0, value.size));
}

function copyKey(db: Keyspace, [, sourceKey, destinationKey, ...options]: string[]): number {
  let mayReplace = false;
  for (let index = 0; index < options.length; index++) {
    const option = keyword(options[index]);
    if (option === 'REPLACE') mayReplace = true;
    else if (option === 'DB' && index + 1 < options.length) assertDatabaseZero(options[++index]);
    else throw syntaxError();
  }
  if (sourceKey === destinationKey) throw new CommandError('ERR source and destination objects are the same');
  const source = db.use(sourceKey);
  if (source === undefined || (!mayReplace && db.find(destinationKey) !== undefined)) return 0;
  clearDestination(db, destinationKey, source.bytes);
  copyValue(db, source.value, destinationKey);
  if (db.expiryOf(source) !== NEVER) db.setExpiry(db.find(destinationKey) as Entry, db.expiryOf(source));
  return 1;
}

/** A subcommand that tells something of the key that it is given, or nil. */
function aboutKey(describe: (entry: Entry, db: Keyspace) => ReplyValue): Subcommands[string] {
  return {
    arity: [1, 1],
    run([key], { server: { db } }) {
      const entry = db.find(key);
      return entry === undefined ? null : describe(entry, db);
    },
  };
}

/** Each type has one form here. These are Redis's names for the forms that come nearest. */
const ENCODINGS = { string: 'raw', list: 'quicklist', hash: 'hashtable', set: 'hashtable', zset: 'skiplist' };

const OBJECT_SUBCOMMANDS: Subcommands = {
  ENCODING: aboutKey(({ type }) => ENCODINGS[type]),
  IDLETIME: aboutKey(({ usedAt }, db) => Math.max(0, db.second - usedAt)),
  REFCOUNT: aboutKey(() => 1),
  FREQ: aboutKey(() => failure('ERR An LFU maxmemory policy is not selected, access frequency not tracked.')),
};

const MEMORY_SUBCOMMANDS: Subcommands = {
  USAGE: {
    arity: [1, MANY],
    run([key, ...options], { server: { db } }) {
      // The size is kept up to date, so there is nothing to sample.
      readOptions(options, {
        SAMPLES(text) {
          if (parseInteger(text) < 0) throw syntaxError();
        },
      });
      return db.find(key)?.bytes ?? null;
    },
  },
};

export const redisKeyCommands = {
  KEYS: {
    usage: 'pattern',
    arity: [1, 1],
    access: 'read',
    help: 'The names of all keys that match a glob pattern.',
    run(db, args) {
      const glob = new Glob(args[1]);
      return listKeys(db, MANY, (entry) => entry.key).filter((key) => glob.matches(key));
    },
  },
  RANDOMKEY: {
    usage: '',
    arity: [0, 0],
    access: 'read',
    help: 'The name of a random key, or nil.',
    run: (db) => db.randomEntry()?.key ?? null,
  },
  UNLINK: {
    usage: 'key [key ...]',
    arity: [1, MANY],
    access: 'delete',
    help: 'Delete keys. How many there were.',
    run: removeKeys,
  },
  FLUSHALL: { ...flush, help: 'The same as FLUSHDB.' },
  TOUCH: {
    usage: 'key [key ...]',
    arity: [1, MANY],
    access: 'read',
    help: 'Mark keys as used. How many exist.',
    run: (db, [, ...keys]) => keys.filter((key) => db.use(key) !== undefined).length,
  },
  RENAMENX: {
    usage: 'old new',
    arity: [2, 2],
    access: 'write',
    help: 'Rename a key unless new exists. 1 or 0.',
    run(db, [, oldKey, newKey]) {
      const entry = db.find(oldKey);
      if (entry === undefined) throw noSuchKey();
      if (db.find(newKey) !== undefined) return 0;
      db.rename(entry, newKey);
      return 1;
    },
  },
  COPY: {
    usage: 'source destination [DB 0] [REPLACE]',
    arity: [2, MANY],
    access: 'write',
    help: 'Copy a key with its TTL. 1, or 0 if source is missing or destination exists.',
    run: copyKey,
  },
  PEXPIRE: {
    usage: 'key ms [NX|XX|GT|LT]',
    arity: [2, MANY],
    access: 'delete',
    help: 'Set the TTL in milliseconds; 0 or less deletes the key. 1 or 0.',
    run: (db, args) => expireLikeRedis(db, args, 1),
  },
  EXPIREAT: {
    usage: 'key time [NX|XX|GT|LT]',
    arity: [2, MANY],
    access: 'delete',
    help: 'Expire at a time in seconds since 1970. 1 or 0.',
    run: (db, args) => expireLikeRedis(db, args, 1000, 0),
  },
  PEXPIREAT: {
    usage: 'key time [NX|XX|GT|LT]',
    arity: [2, MANY],
    access: 'delete',
    help: 'The same in milliseconds.',
    run: (db, args) => expireLikeRedis(db, args, 1, 0),
  },
  PTTL: {
    usage: 'key',
    arity: [1, 1],
    access: 'read',
    help: 'The milliseconds left; -1 without a TTL, -2 without the key.',
    run: (db, args) => timeLeft(db, args[1], 1) ?? -2,
  },
  EXPIRETIME: {
    usage: 'key',
    arity: [1, 1],
    access: 'read',
    help: 'When it expires, in seconds since 1970; -1 without a TTL, -2 without the key.',
    run: (db, args) => timeLeft(db, args[1], 1000, 0) ?? -2,
  },
  PEXPIRETIME: {
    usage: 'key',
    arity: [1, 1],
    access: 'read',
    help: 'The same in milliseconds.',
    run: (db, args) => timeLeft(db, args[1], 1, 0) ?? -2,
  },
  OBJECT: {
    usage: 'ENCODING|IDLETIME|REFCOUNT|FREQ key',
    arity: [1, MANY],
    access: 'read',
    help: "Redis's name for how a key is stored, or the seconds since it was used.",
    ...dispatchTo(OBJECT_SUBCOMMANDS),
  },
  MEMORY: {
    usage: 'USAGE key [SAMPLES n]',
    arity: [1, MANY],
    access: 'read',
    help: 'The bytes that a key adds to used_memory, or nil.',
    ...dispatchTo(MEMORY_SUBCOMMANDS),
  },
} as const satisfies CommandSpecs;
