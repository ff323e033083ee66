import { OK, type Status } from '../../protocol/reply-value.js';
import { CommandError, syntaxError, wrongArity } from '../command-error.js';
import { type Entry, NEVER } from '../store/entry.js';
import type { Keyspace } from '../store/keyspace.js';
import { parseLongDouble, sumAsText } from '../strings/long-double.js';
import {
  addInt64,
  assertValueSize,
  INT64_MIN,
  type Int64,
  invalidExpiry,
  keyword,
  parseInt64,
  parseInteger,
  timeAfter,
} from './arguments.js';
import { type CommandSpecs, MANY } from './command.js';
import { longestCommonSubsequence } from './lcs.js';

export const getString = (db: Keyspace, args: string[]): string | null => db.findAs(args[1], 'string')?.value ?? null;

export function appendTo(db: Keyspace, entry: Entry<string>, suffix: string): string {
  assertValueSize(entry.value.length + suffix.length);
  db.append(entry, suffix);
  return entry.value;
}

/** Stores `value + amount` under a key, which keeps its TTL. */
export function storeSum(db: Keyspace, key: string, entry: Entry | undefined, value: Int64, amount: Int64): Int64 {
  const sum = addInt64(value, amount);
  db.setString(key, `${sum}`, entry === undefined ? NEVER : db.expiryOf(entry));
  return sum;
}

function increment(db: Keyspace, key: string, amount: Int64): Int64 {
  const entry = db.findAs(key, 'string');
  return storeSum(db, key, entry, entry === undefined ? 0 : parseInt64(entry.value), amount);
}

function parseExpiry(db: Keyspace, text: string, unit: string, command: string): number {
  const amount = parseInt64(text);
  if (amount <= 0) throw invalidExpiry(command);
  return timeAfter(unit.endsWith('AT') ? 0 : db.now, amount, unit.startsWith('E') ? 1000 : 1, command);
}

const EXPIRY_UNITS = ['EX', 'PX', 'EXAT', 'PXAT'];

function setWithOptions(db: Keyspace, args: string[]): Status<'OK'> | string | null {
  let condition: string | undefined;
  let unit: string | undefined;
  let amount = '';
  let wantsOld = false;
  for (let index = 3; index < args.length; index++) {
    const option = keyword(args[index]);
    if (option === 'GET') wantsOld = true;
    else if ((option === 'NX' || option === 'XX') && (condition ?? option) === option) condition = option;
    else if ((unit ?? option) !== option) throw syntaxError();
    else if (option === 'KEEPTTL') unit = option;
    else if (EXPIRY_UNITS.includes(option) && index + 1 < args.length) [unit, amount] = [option, args[++index]];
    else throw syntaxError();
  }
  const expiresAt = unit === undefined || unit === 'KEEPTTL' ? NEVER : parseExpiry(db, amount, unit, 'set');
  const old = wantsOld ? getString(db, args) : null;
  const entry = db.find(args[1]);
  if (condition === (entry === undefined ? 'XX' : 'NX')) return old;
  db.setString(args[1], args[2], unit === 'KEEPTTL' && entry !== undefined ? db.expiryOf(entry) : expiresAt);
  return wantsOld ? old : OK;
}

function setExpiring(db: Keyspace, [name, key, amount, value]: string[], unit: string): Status<'OK'> {
  db.setString(key, value, parseExpiry(db, amount, unit, name));
  return OK;
}

function getAndExpire(db: Keyspace, args: string[]): string | null {
  let unit: string | undefined;
  let amount = '';
  for (let index = 2; index < args.length; index++) {
    const option = keyword(args[index]);
    if ((unit ?? option) !== option) throw syntaxError();
    if (EXPIRY_UNITS.includes(option) && index + 1 < args.length) amount = args[++index];
    else if (option !== 'PERSIST') throw syntaxError();
    unit = option;
  }
  const entry = db.findAs(args[1], 'string');
  if (entry === undefined || unit === undefined) return entry?.value ?? null;
  const expiresAt = unit === 'PERSIST' ? NEVER : parseExpiry(db, amount, unit, 'getex');
  if (expiresAt <= db.now) db.remove(entry);
  else if (unit !== 'PERSIST' || db.expiryOf(entry) !== NEVER) db.setExpiry(entry, expiresAt);
  return entry.value;
}

function setRange(db: Keyspace, [, key, offsetText, piece]: string[]): number {
  const offset = parseInteger(offsetText);
  if (offset < 0) throw new CommandError('ERR offset is out of range');
  const entry = db.findAs(key, 'string');
  const length = entry?.value.length ?? 0;
  if (piece === '') return length;
  assertValueSize(offset + piece.length, 'string exceeds maximum allowed size (proto-max-bulk-len), which is');
  db.assertRoom(Math.max(0, offset + piece.length - length));
  if (entry === undefined) db.setString(key, '', NEVER);
  db.patch(entry ?? (db.find(key) as Entry<string>), offset, piece);
  return Math.max(length, offset + piece.length);
}

/** Sets every pair of key and value; with `onlyNew`, none if one of the keys exists. */
function setPairs(db: Keyspace, args: string[], onlyNew: boolean): number {
  if (args.length % 2 === 0) throw wrongArity(args[0]);
  if (onlyNew && args.some((key, index) => index % 2 === 1 && db.find(key) !== undefined)) return 0;
  for (let index = 1; index < args.length; index += 2) db.setString(args[index], args[index + 1], NEVER);
  return 1;
}

const getRange = {
  usage: 'key start end',
  arity: [3, 3],
  access: 'read',
  help: 'The bytes from start to end, counted from 0.',
  run(db, [, key, startText, endText]): string {
    const [first, last] = [parseInt64(startText), parseInt64(endText)];
    const value = db.findAs(key, 'string')?.value ?? '';
    if (first < 0 && last < 0 && first > last) return '';
    // Unlike in LRANGE, an end before the first byte means the first byte.
    const offset = (position: Int64): number => Math.max(0, Number(position) + (position < 0 ? value.length : 0));
    return value.slice(offset(first), offset(last) + 1);
  },
} as const satisfies CommandSpecs[string];

export const stringCommands = {
  SET: {
    usage: 'key value [NX|XX] [GET] [EX seconds|PX ms|EXAT time|PXAT time|KEEPTTL]',
    arity: [2, MANY],
    access: 'write',
    help: 'Create or replace a string. NX only creates, XX only replaces, GET answers the old value.',
    run(db, args) {
      if (args.length > 3) return setWithOptions(db, args);
      db.setString(args[1], args[2], NEVER);
      return OK;
    },
  },
  SETNX: {
    usage: 'key value',
    arity: [2, 2],
    access: 'write',
    help: 'Create a string. 1 if the key was free, else 0.',
    run: (db, args) => setPairs(db, args, true),
  },
  SETEX: {
    usage: 'key seconds value',
    arity: [3, 3],
    access: 'write',
    help: 'Create or replace a string with a TTL.',
    run: (db, args) => setExpiring(db, args, 'EX'),
  },
  PSETEX: {
    usage: 'key ms value',
    arity: [3, 3],
    access: 'write',
    help: 'SETEX with the TTL in milliseconds.',
    run: (db, args) => setExpiring(db, args, 'PX'),
  },
  MSET: {
    usage: 'key value [key value ...]',
    arity: [2, MANY],
    access: 'write',
    help: 'Create or replace several strings.',
    run(db, args) {
      setPairs(db, args, false);
      return OK;
    },
  },
  MSETNX: {
    usage: 'key value [key value ...]',
    arity: [2, MANY],
    access: 'write',
    help: 'Create several strings, or none if one of the keys exists. 1 or 0.',
    run: (db, args) => setPairs(db, args, true),
  },
  GET: { usage: 'key', arity: [1, 1], access: 'read', help: 'The string, or nil.', run: getString },
  GETSET: {
    usage: 'key value',
    arity: [2, 2],
    access: 'write',
    help: 'Replace a string. The old value, or nil.',
    run(db, args) {
      const old = getString(db, args);
      db.setString(args[1], args[2], NEVER);
      return old;
    },
  },
  GETDEL: {
    usage: 'key',
    arity: [1, 1],
    access: 'delete',
    help: 'Delete a string. Its value, or nil.',
    run(db, args) {
      const entry = db.findAs(args[1], 'string');
      if (entry !== undefined) db.remove(entry);
      return entry?.value ?? null;
    },
  },
  GETEX: {
    usage: 'key [EX seconds|PX ms|EXAT time|PXAT time|PERSIST]',
    arity: [1, MANY],
    access: 'delete',
    help: 'The string, or nil. Sets or removes its TTL.',
    run: getAndExpire,
  },
  MGET: {
    usage: 'key [key ...]',
    arity: [1, MANY],
    access: 'read',
    help: 'Several strings, with nil for a key that is missing or of another type.',
    run: (db, [, ...keys]) =>
      keys.map((key) => {
        const value = db.use(key)?.value;
        return typeof value === 'string' ? value : null;
      }),
  },
  INCR: {
    usage: 'key',
    arity: [1, 1],
    access: 'write',
    help: 'Add 1, counting a missing key as 0. The new value.',
    run: (db, args) => increment(db, args[1], 1),
  },
  DECR: {
    usage: 'key',
    arity: [1, 1],
    access: 'write',
    help: 'Subtract 1. The new value.',
    run: (db, args) => increment(db, args[1], -1),
  },
  INCRBY: {
    usage: 'key n',
    arity: [2, 2],
    access: 'write',
    help: 'Add n. The new value.',
    run: (db, args) => increment(db, args[1], parseInt64(args[2])),
  },
  DECRBY: {
    usage: 'key n',
    arity: [2, 2],
    access: 'write',
    help: 'Subtract n. The new value.',
    run(db, args) {
      const amount = parseInt64(args[2]);
      if (amount === INT64_MIN) throw new CommandError('ERR decrement would overflow');
      return increment(db, args[1], -amount);
    },
  },
  INCRBYFLOAT: {
    usage: 'key amount',
    arity: [2, 2],
    access: 'write',
    help: 'Add a decimal number. The new value, as a string.',
    run(db, [, key, amount]) {
      const entry = db.findAs(key, 'string');
      const sum = sumAsText(parseLongDouble(entry?.value ?? '0'), parseLongDouble(amount));
      db.setString(key, sum, entry === undefined ? NEVER : db.expiryOf(entry));
      return sum;
    },
  },
  APPEND: {
    usage: 'key value',
    arity: [2, 2],
    access: 'write',
    help: 'Add to the end of a string, creating it if missing. The new length in bytes.',
    run(db, [, key, suffix]) {
      const entry = db.findAs(key, 'string');
      if (entry !== undefined) return appendTo(db, entry, suffix).length;
      db.setString(key, suffix, NEVER);
      return suffix.length;
    },
  },
  STRLEN: {
    usage: 'key',
    arity: [1, 1],
    access: 'read',
    help: 'The length in bytes.',
    run: (db, args) => getString(db, args)?.length ?? 0,
  },
  GETRANGE: getRange,
  SUBSTR: { ...getRange, help: 'An older name of GETRANGE.' },
  SETRANGE: {
    usage: 'key offset value',
    arity: [3, 3],
    access: 'write',
    help: 'Overwrite from an offset on, padding with zero bytes. The new length.',
    run: setRange,
  },
  LCS: {
    usage: 'key1 key2 [LEN] [IDX] [MINMATCHLEN n] [WITHMATCHLEN]',
    arity: [2, MANY],
    access: 'read',
    help: 'The longest common subsequence of bytes; with LEN its length, with IDX where it lies.',
    run: longestCommonSubsequence,
  },
} as const satisfies CommandSpecs;
