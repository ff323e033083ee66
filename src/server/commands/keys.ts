import { OK, status } from '../../protocol/reply-value.js';
import { CommandError, syntaxError } from '../command-error.js';
import { type Entry, NEVER } from '../store/entry.js';
import type { Keyspace } from '../store/keyspace.js';
import { brief, type Int64, keyword, parseInt64, parseRadishInteger, parseRadishTtl, timeAfter } from './arguments.js';
import { type CommandSpecs, MANY } from './command.js';

export function removeKeys(db: Keyspace, args: string[]): number {
  let removed = 0;
  for (let index = 1; index < args.length; index++) {
    const entry = db.find(args[index]);
    if (entry === undefined) continue;
    db.remove(entry);
    removed++;
  }
  return removed;
}

/** Up to `limit` live keys, each as `describe` puts it. */
export function listKeys(db: Keyspace, limit: number, describe: (entry: Entry) => string): string[] {
  const names: string[] = [];
  if (limit > 0) db.scan(MANY, MANY, (entry) => names.push(describe(entry)) < limit);
  return names;
}

export function parseKeyLimit(args: string[]): number {
  const limit = args.length > 1 ? parseRadishInteger(args[1]) : MANY;
  if (limit < 0) throw new CommandError('ERR the limit must not be negative');
  return limit;
}

/** The time from `since` to a key's expiry, rounded to `unitMs`; -1 without a TTL; null without the key. */
export function timeLeft(db: Keyspace, key: string, unitMs: number, since = db.now): Int64 | null {
  const entry = db.find(key);
  if (entry === undefined) return null;
  if (db.expiryOf(entry) === NEVER) return -1;
  const left = Math.round((db.expiryOf(entry) - since) / unitMs);
  return Number.isSafeInteger(left) ? left : BigInt(left);
}

type ExpiryCondition = (current: number, wanted: number) => boolean;

const EXPIRY_CONDITIONS: Record<string, ExpiryCondition> = {
  NX: (current) => current === NEVER,
  XX: (current) => current !== NEVER,
  GT: (current, wanted) => wanted > current,
  LT: (current, wanted) => wanted < current,
};

function parseConditions(options: string[]): ExpiryCondition[] {
  const unknown = options.find((option) => !(keyword(option) in EXPIRY_CONDITIONS));
  if (unknown !== undefined) throw new CommandError(`ERR Unsupported option ${brief(unknown)}`);
  const names = new Set(options.map(keyword));
  if (names.has('NX') && names.size > 1) {
    throw new CommandError('ERR NX and XX, GT or LT options at the same time are not compatible');
  }
  if (names.has('GT') && names.has('LT')) {
    throw new CommandError('ERR GT and LT options at the same time are not compatible');
  }
  return [...names].map((name) => EXPIRY_CONDITIONS[name]);
}

/** 1 if the key's expiry was set, 0 if a condition stood against it, null without the key. */
function expireAt(db: Keyspace, key: string, time: number, conditions: ExpiryCondition[]): number | null {
  const entry = db.find(key);
  if (entry === undefined) return null;
  if (!conditions.every((holds) => holds(db.expiryOf(entry), time))) return 0;
  if (time <= db.now) db.remove(entry);
  else db.setExpiry(entry, time);
  return 1;
}

/** Redis's EXPIRE and its kin, which count from `since`. A time that has passed deletes the key. */
export function expireLikeRedis(
  db: Keyspace,
  [name, key, amount, ...options]: string[],
  unitMs: number,
  since = db.now,
): number {
  const conditions = parseConditions(options);
  return expireAt(db, key, timeAfter(since, parseInt64(amount), unitMs, name), conditions) ?? 0;
}

export const flush = {
  usage: '[ASYNC|SYNC]',
  arity: [0, MANY],
  access: 'delete',
  help: 'Delete every key.',
  run(db, [, mode = 'SYNC', ...rest]) {
    if (rest.length > 0 || !['SYNC', 'ASYNC'].includes(keyword(mode))) throw syntaxError();
    db.clear();
    return OK;
  },
} as const satisfies CommandSpecs[string];

/** Commands on keys of any type, which every RESP dialect has. */
export const keyCommands = {
  EXISTS: {
    usage: 'key [key ...]',
    arity: [1, MANY],
    access: 'read',
    help: '1 or 0; with several keys, how many exist.',
    run: (db, args) => args.reduce((count, key, index) => count + Number(index > 0 && db.find(key) !== undefined), 0),
  },
  DEL: {
    usage: 'key [key ...]',
    arity: [1, MANY],
    access: 'delete',
    help: 'Delete keys. How many there were, or nil if none.',
    run: (db, args) => removeKeys(db, args) || null,
  },
  TYPE: {
    usage: 'key',
    arity: [1, 1],
    access: 'read',
    help: 'One of string, list, hash, set and zset.',
    run(db, args) {
      const entry = db.find(args[1]);
      return entry === undefined ? null : status(entry.type);
    },
  },
  TTL: {
    usage: 'key',
    arity: [1, 1],
    access: 'read',
    help: 'The seconds left, or -1 if the key has no TTL.',
    run: (db, args) => timeLeft(db, args[1], 1000),
  },
  PERSIST: {
    usage: 'key',
    arity: [1, 1],
    access: 'delete',
    help: 'Remove the TTL. 1 if there was one, else 0.',
    run: (db, args) => expireAt(db, args[1], NEVER, [EXPIRY_CONDITIONS.XX]) ?? 0,
  },
  EXPIRE: {
    usage: 'key seconds [NX|XX|GT|LT]',
    arity: [2, MANY],
    access: 'delete',
    help: 'Set the TTL, a positive integer. 1, or 0 if the condition does not hold.',
    run: (db, args) => expireAt(db, args[1], parseRadishTtl(db.now, args[2], 'EXPIRE'), parseConditions(args.slice(3))),
  },
  RENAME: {
    usage: 'old new',
    arity: [2, 2],
    access: 'write',
    help: 'Rename a key, keeping its TTL and replacing new.',
    run(db, args) {
      const entry = db.find(args[1]);
      if (entry === undefined) return null;
      db.rename(entry, args[2]);
      return OK;
    },
  },
  KLIST: {
    usage: '[limit]',
    arity: [0, 1],
    access: 'read',
    help: 'The names of all keys, or of up to limit keys, in no particular order.',
    run: (db, args) => listKeys(db, parseKeyLimit(args), (entry) => entry.key),
  },
  DBSIZE: { usage: '', arity: [0, 0], access: 'read', help: 'The number of keys.', run: (db) => db.count().keys },
  FLUSHDB: flush,
} as const satisfies CommandSpecs;
