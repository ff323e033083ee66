import { ownCopy } from '../../protocol/inline.js';
import { OK } from '../../protocol/reply-value.js';
import { CommandError } from '../command-error.js';
import { NEVER } from '../store/entry.js';
import type { Keyspace } from '../store/keyspace.js';
import { countCharacters, skipCharacters } from '../strings/code-points.js';
import { lcsOfCharacters } from '../strings/lcs.js';
import {
  assertValueSize,
  type Int64,
  parseRadishInt64,
  parseRadishInteger,
  parseRadishTtl,
  radishSpan,
} from './arguments.js';
import type { CommandSpecs } from './command.js';
import { appendTo, getString, storeSum } from './strings.js';

function increment(db: Keyspace, args: string[], answer: 'old' | 'new'): Int64 | null {
  const amount = args.length > 2 ? parseRadishInt64(args[2]) : 1;
  const entry = db.findAs(args[1], 'string');
  if (entry === undefined) return null;
  const old = parseRadishInt64(entry.value);
  const sum = storeSum(db, entry.key, entry, old, amount);
  return answer === 'old' ? old : sum;
}

function pad(db: Keyspace, [, key, lengthText, character]: string[], side: 'left' | 'right'): string | null {
  const length = parseRadishInteger(lengthText);
  if (countCharacters(character) !== 1) throw new CommandError('ERR the padding must be exactly one character');
  const entry = db.findAs(key, 'string');
  if (entry === undefined) return null;
  const missing = length - countCharacters(entry.value);
  if (missing <= 0) return entry.value;
  assertValueSize(entry.value.length + missing * character.length);
  db.assertRoom(missing * character.length);
  if (side === 'right') return appendTo(db, entry, character.repeat(missing));
  db.setString(key, ownCopy(character.repeat(missing) + entry.value), db.expiryOf(entry));
  return entry.value;
}

/** Applies `compare` to two strings. A wrong type counts for more than a missing key, whichever comes first. */
function compareStrings<T>(db: Keyspace, args: string[], compare: (first: string, second: string) => T): T | null {
  const first = db.findAs(args[1], 'string');
  const second = db.findAs(args[2], 'string');
  return first === undefined || second === undefined ? null : compare(first.value, second.value);
}

const compareLengths = (first: string, second: string): number =>
  Number(countCharacters(first) === countCharacters(second));

const setString = {
  usage: 'key value [ttl]',
  arity: [2, 3],
  access: 'write',
  help: 'Create or replace a string; the old TTL goes.',
  run(db, args) {
    db.setString(args[1], args[2], args.length > 3 ? parseRadishTtl(db.now, args[3], args[0]) : NEVER);
    return OK;
  },
} as const satisfies CommandSpecs[string];

export const radishStringCommands = {
  S_SET: setString,
  S_UPSERT: { ...setString, help: 'The same as S_SET, but it replaces in radish-original too.' },
  S_GET: { usage: 'key', arity: [1, 1], access: 'read', help: 'The string.', run: getString },
  S_INCR: {
    usage: 'key',
    arity: [1, 1],
    access: 'write',
    help: 'Add 1 to an integer. The new value.',
    run: (db, args) => increment(db, args, 'new'),
  },
  S_INCRBY: {
    usage: 'key n',
    arity: [2, 2],
    access: 'write',
    help: 'Add n to an integer. The new value.',
    run: (db, args) => increment(db, args, 'new'),
  },
  S_GINCR: {
    usage: 'key',
    arity: [1, 1],
    access: 'write',
    help: 'Add 1 to an integer. The old value.',
    run: (db, args) => increment(db, args, 'old'),
  },
  S_GINCRBY: {
    usage: 'key n',
    arity: [2, 2],
    access: 'write',
    help: 'Add n to an integer. The old value.',
    run: (db, args) => increment(db, args, 'old'),
  },
  S_APPEND: {
    usage: 'key value',
    arity: [2, 2],
    access: 'write',
    help: 'Add to the end of a string. The new string.',
    run(db, args) {
      const entry = db.findAs(args[1], 'string');
      return entry === undefined ? null : appendTo(db, entry, args[2]);
    },
  },
  S_RPAD: {
    usage: 'key length character',
    arity: [3, 3],
    access: 'write',
    help: 'Pad the stored string on the right; never shortens it. The padded string.',
    run: (db, args) => pad(db, args, 'right'),
  },
  S_LPAD: {
    usage: 'key length character',
    arity: [3, 3],
    access: 'write',
    help: 'Pad the stored string on the left; never shortens it. The padded string.',
    run: (db, args) => pad(db, args, 'left'),
  },
  S_GETRANGE: {
    usage: 'key start end',
    arity: [3, 3],
    access: 'read',
    help: 'The characters from start to end, counted from 1; empty when out of range.',
    run(db, args) {
      const first = parseRadishInteger(args[2]);
      const last = parseRadishInteger(args[3]);
      const value = getString(db, args);
      if (value === null) return null;
      const length = countCharacters(value);
      const [start, end] = radishSpan(first, last, length);
      if (length === value.length) return value.slice(start, end);
      const offset = skipCharacters(value, 0, start);
      return value.slice(offset, skipCharacters(value, offset, end - start));
    },
  },
  S_LEN: {
    usage: 'key',
    arity: [1, 1],
    access: 'read',
    help: 'The length in characters.',
    run(db, args) {
      const value = getString(db, args);
      return value === null ? null : countCharacters(value);
    },
  },
  S_LCS: {
    usage: 'key1 key2',
    arity: [2, 2],
    access: 'read',
    help: 'The longest common subsequence of characters.',
    run: (db, args) => compareStrings(db, args, lcsOfCharacters),
  },
  S_COMPLEN: {
    usage: 'key1 key2',
    arity: [2, 2],
    access: 'read',
    help: '1 if the two strings have as many characters, else 0.',
    run: (db, args) => compareStrings(db, args, compareLengths),
  },
} as const satisfies CommandSpecs;
