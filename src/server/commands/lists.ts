import { NIL_ARRAY, type NilArray, OK } from '../../protocol/reply-value.js';
import { CommandError, noSuchKey, wrongArity } from '../command-error.js';
import { type Entry, NEVER } from '../store/entry.js';
import type { Keyspace } from '../store/keyspace.js';
import type { End, ListValue } from '../store/values.js';
import {
  assertMemberCount,
  parseAtLeast,
  parseChoice,
  parseCount,
  parseInteger,
  parseSigned,
  readOptions,
  redisSpan,
  type Span,
} from './arguments.js';
import { type CommandSpecs, MANY } from './command.js';

/** Pushes onto a list and returns its length. A missing list is created, and only then does `expiresAt` apply. */
export function pushItems(db: Keyspace, key: string, end: End, items: string[], expiresAt = NEVER): number {
  const existing = db.findAs(key, 'list');
  assertMemberCount((existing?.value.size ?? 0) + items.length);
  const entry = existing ?? db.create(key, 'list');
  db.push(entry, end, items);
  if (existing === undefined && expiresAt !== NEVER) db.setExpiry(entry, expiresAt);
  return entry.value.size;
}

export function popItem(db: Keyspace, key: string, end: End): string | null {
  const entry = db.findAs(key, 'list');
  return entry === undefined ? null : db.pop(entry, end, 1)[0];
}

export function trimTo(db: Keyspace, entry: Entry<ListValue>, [start, end]: Span): void {
  if (start >= end) {
    db.remove(entry);
    return;
  }
  db.pop(entry, 'tail', entry.value.size - end);
  db.pop(entry, 'head', start);
}

function popCommand(db: Keyspace, args: string[], end: End): string | string[] | null | NilArray {
  if (args.length > 3) throw wrongArity(args[0]);
  if (args.length === 2) return popItem(db, args[1], end);
  const count = parseCount(args[2]);
  const entry = db.findAs(args[1], 'list');
  return entry === undefined ? NIL_ARRAY : db.pop(entry, end, count);
}

export const LIST_ENDS: Record<string, End> = { LEFT: 'head', RIGHT: 'tail' };

export function moveItem(db: Keyspace, sourceKey: string, destinationKey: string, from: End, to: End): string | null {
  const source = db.findAs(sourceKey, 'list');
  if (source === undefined) return null;
  // Pushing first keeps the key, and its TTL, when a list of one item is rotated.
  const index = from === 'head' ? 0 : source.value.size - 1;
  pushItems(db, destinationKey, to, source.value.slice(index, index + 1));
  return db.pop(source, from, 1)[0];
}

function pushIfPresent(db: Keyspace, [, key, ...items]: string[], end: End): number {
  return db.findAs(key, 'list') === undefined ? 0 : pushItems(db, key, end, items);
}

function insertItem(db: Keyspace, [, key, side, pivot, item]: string[]): number {
  const distance = parseChoice(side, { BEFORE: 0, AFTER: 1 });
  const entry = db.findAs(key, 'list');
  if (entry === undefined) return 0;
  const [position] = entry.value.positionsOf(pivot, 'head', 1);
  if (position === undefined) return -1;
  assertMemberCount(entry.value.size + 1);
  db.insertItem(entry, position + distance, item);
  return entry.value.size;
}

function findPositions(db: Keyspace, [, key, item, ...options]: string[]): number | null | number[] {
  let [rank, depth, count]: [number, number, number?] = [1, 0];
  readOptions(options, {
    RANK(text) {
      rank = parseSigned(text);
      if (rank !== 0) return;
      throw new CommandError(
        "ERR RANK can't be zero: use 1 to start from the first match, 2 from the second ... or use negative to start from the end of the list",
      );
    },
    COUNT: (text) => (count = parseAtLeast(0, text, "ERR COUNT can't be negative")),
    MAXLEN: (text) => (depth = parseAtLeast(0, text, "ERR MAXLEN can't be negative")),
  });
  const skipped = Math.abs(rank) - 1;
  const wanted = skipped + ((count ?? 1) || MANY);
  const list = db.findAs(key, 'list')?.value;
  const positions = list?.positionsOf(item, rank < 0 ? 'tail' : 'head', wanted, depth || MANY).slice(skipped) ?? [];
  return count === undefined ? (positions.at(0) ?? null) : positions;
}

export const listCommands = {
  LPUSH: {
    usage: 'key item [item ...]',
    arity: [2, MANY],
    access: 'write',
    help: 'Add at the head, creating the list if missing. The new length.',
    run: (db, args) => pushItems(db, args[1], 'head', args.slice(2)),
  },
  RPUSH: {
    usage: 'key item [item ...]',
    arity: [2, MANY],
    access: 'write',
    help: 'Add at the tail, creating the list if missing. The new length.',
    run: (db, args) => pushItems(db, args[1], 'tail', args.slice(2)),
  },
  LPUSHX: {
    usage: 'key item [item ...]',
    arity: [2, MANY],
    access: 'write',
    help: 'LPUSH, only if the list exists. The new length, or 0.',
    run: (db, args) => pushIfPresent(db, args, 'head'),
  },
  RPUSHX: {
    usage: 'key item [item ...]',
    arity: [2, MANY],
    access: 'write',
    help: 'RPUSH, only if the list exists. The new length, or 0.',
    run: (db, args) => pushIfPresent(db, args, 'tail'),
  },
  LPOP: {
    usage: 'key [count]',
    arity: [1, MANY],
    access: 'delete',
    help: 'Remove and answer the head, or an array of up to count items.',
    run: (db, args) => popCommand(db, args, 'head'),
  },
  RPOP: {
    usage: 'key [count]',
    arity: [1, MANY],
    access: 'delete',
    help: 'Remove and answer the tail, or an array of up to count items.',
    run: (db, args) => popCommand(db, args, 'tail'),
  },
  LRANGE: {
    usage: 'key start stop',
    arity: [3, 3],
    access: 'read',
    help: 'The items from start to stop, counted from 0.',
    run(db, args) {
      const [first, last] = [parseInteger(args[2]), parseInteger(args[3])];
      const list = db.findAs(args[1], 'list')?.value;
      return list?.slice(...redisSpan(first, last, list.size)) ?? [];
    },
  },
  LLEN: {
    usage: 'key',
    arity: [1, 1],
    access: 'read',
    help: 'The number of items.',
    run: (db, args) => db.findAs(args[1], 'list')?.value.size ?? 0,
  },
  LINDEX: {
    usage: 'key index',
    arity: [2, 2],
    access: 'read',
    help: 'The item at an index counted from 0, or nil.',
    run(db, args) {
      const list = db.findAs(args[1], 'list')?.value;
      if (list === undefined) return null;
      const index = parseInteger(args[2]);
      return list.slice(...redisSpan(index, index, list.size)).at(0) ?? null;
    },
  },
  LPOS: {
    usage: 'key item [RANK n] [COUNT n] [MAXLEN n]',
    arity: [2, MANY],
    access: 'read',
    help: 'The index of an item, or nil; with COUNT, an array of indexes.',
    run: findPositions,
  },
  LSET: {
    usage: 'key index item',
    arity: [3, 3],
    access: 'write',
    help: 'Replace the item at an index.',
    run(db, [, key, indexText, item]) {
      const entry = db.findAs(key, 'list');
      if (entry === undefined) throw noSuchKey();
      const index = parseInteger(indexText);
      const [start, end] = redisSpan(index, index, entry.value.size);
      if (start === end) throw new CommandError('ERR index out of range');
      db.setItem(entry, start, item);
      return OK;
    },
  },
  LINSERT: {
    usage: 'key BEFORE|AFTER pivot item',
    arity: [4, 4],
    access: 'write',
    help: 'Insert beside the first pivot. The new length; -1 without the pivot, 0 without the list.',
    run: insertItem,
  },
  LREM: {
    usage: 'key count item',
    arity: [3, 3],
    access: 'delete',
    help: 'Remove the first count of an item: the last if negative, all if 0. How many there were.',
    run(db, [, key, countText, item]) {
      const count = parseInteger(countText) || MANY;
      const entry = db.findAs(key, 'list');
      return entry === undefined ? 0 : db.removeItems(entry, item, count);
    },
  },
  LTRIM: {
    usage: 'key start stop',
    arity: [3, 3],
    access: 'delete',
    help: 'Keep only the items from start to stop.',
    run(db, args) {
      const [first, last] = [parseInteger(args[2]), parseInteger(args[3])];
      const entry = db.findAs(args[1], 'list');
      if (entry === undefined) return OK;
      trimTo(db, entry, redisSpan(first, last, entry.value.size));
      // Redis counts it as a change even if no item goes.
      db.notifyWatchers(args[1]);
      return OK;
    },
  },
  LMOVE: {
    usage: 'source destination LEFT|RIGHT LEFT|RIGHT',
    arity: [4, 4],
    access: 'write',
    help: 'Move one item from an end of one list to an end of another. The item.',
    run: (db, [, source, destination, from, to]) =>
      moveItem(db, source, destination, parseChoice(from, LIST_ENDS), parseChoice(to, LIST_ENDS)),
  },
  RPOPLPUSH: {
    usage: 'source destination',
    arity: [2, 2],
    access: 'write',
    help: 'LMOVE from RIGHT to LEFT.',
    run: (db, args) => moveItem(db, args[1], args[2], 'tail', 'head'),
  },
} as const satisfies CommandSpecs;
