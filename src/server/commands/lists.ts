import { NIL_ARRAY, type NilArray, OK } from '../../protocol/reply-value.js';
import { syntaxError, wrongArity } from '../command-error.js';
import { type Entry, NEVER } from '../store/entry.js';
import type { Keyspace } from '../store/keyspace.js';
import type { End, ListValue } from '../store/values.js';
import { assertMemberCount, keyword, parseCount, parseInteger, redisSpan, type Span } from './arguments.js';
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

function parseEnd(text: string): End {
  const side = keyword(text);
  if (side !== 'LEFT' && side !== 'RIGHT') throw syntaxError();
  return side === 'LEFT' ? 'head' : 'tail';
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
  LTRIM: {
    usage: 'key start stop',
    arity: [3, 3],
    access: 'delete',
    help: 'Keep only the items from start to stop.',
    run(db, args) {
      const [first, last] = [parseInteger(args[2]), parseInteger(args[3])];
      const entry = db.findAs(args[1], 'list');
      if (entry !== undefined) trimTo(db, entry, redisSpan(first, last, entry.value.size));
      return OK;
    },
  },
  LMOVE: {
    usage: 'source destination LEFT|RIGHT LEFT|RIGHT',
    arity: [4, 4],
    access: 'write',
    help: 'Move one item from an end of one list to an end of another. The item.',
    run(db, [, sourceKey, destinationKey, fromText, toText]) {
      const [from, to] = [parseEnd(fromText), parseEnd(toText)];
      const source = db.findAs(sourceKey, 'list');
      if (source === undefined) return null;
      // Pushing first keeps the key, and its TTL, when a list of one item is rotated.
      const index = from === 'head' ? 0 : source.value.size - 1;
      pushItems(db, destinationKey, to, source.value.slice(index, index + 1));
      return db.pop(source, from, 1)[0];
    },
  },
} as const satisfies CommandSpecs;
