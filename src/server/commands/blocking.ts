import type { ReplyValue } from '../../protocol/reply-value.js';
import { type Double, double, NIL_ARRAY, type NilArray } from '../../protocol/reply-value.js';
import { CommandError } from '../command-error.js';
import type { Entry } from '../store/entry.js';
import type { Keyspace } from '../store/keyspace.js';
import type { Scored } from '../store/score-tree.js';
import type { End, ListValue } from '../store/values.js';
import { parseChoice, parseInteger, parseMultiPop } from './arguments.js';
import { type Client, type CommandSpecs, MANY } from './command.js';
import { LIST_ENDS, moveItem, popItem } from './lists.js';
import { parseScore, withScores } from './scores.js';
import type { ScoreEnd } from './sorted-sets.js';
import { popScored } from './sorted-sets.js';

/* Commands that take from the first of several keys that has something, and may wait until one does. */

/** `take` is called only with a key that holds a value of the type. */
interface Pop<Reply extends ReplyValue> {
  readonly keys: string[];
  readonly type: 'list' | 'zset';
  take(key: string): Reply;
}

function checkedTimeout(db: Keyspace, milliseconds: number): number {
  if (milliseconds < 0) throw new CommandError('ERR timeout is negative');
  if (db.now + milliseconds >= 2 ** 63) throw new CommandError('ERR timeout is out of range');
  return milliseconds || MANY;
}

function parseTimeout(db: Keyspace, seconds: string): number {
  return checkedTimeout(db, Math.ceil(1000 * parseScore(seconds, 'ERR timeout is not a float or out of range')));
}

function popNow<Reply extends ReplyValue>(db: Keyspace, { keys, type, take }: Pop<Reply>): Reply | undefined {
  const key = keys.find((name) => db.findAs(name, type) !== undefined);
  return key === undefined ? undefined : take(key);
}

/** Undefined if there is nothing to take, in which case the client waits if it can. */
function popOrWait<Reply extends ReplyValue>(client: Client, pop: Pop<Reply>, seconds: string): Reply | undefined {
  const { db } = client.server;
  const timeoutMs = parseTimeout(db, seconds);
  const reply = popNow(db, pop);
  if (reply === undefined) client.block({ ...pop, timeoutMs, timeoutReply: NIL_ARRAY });
  return reply;
}

function waitForItem(db: Keyspace, args: string[], client: Client, end: End): string[] | NilArray {
  const take = (key: string): string[] => [key, popItem(db, key, end) as string];
  return popOrWait(client, { keys: args.slice(1, -1), type: 'list', take }, args[args.length - 1]) ?? NIL_ARRAY;
}

function waitForMember(db: Keyspace, args: string[], client: Client, end: ScoreEnd): (string | Double)[] | NilArray {
  const take = (key: string): (string | Double)[] => [key, ...withScores(popScored(db, key, end, 1))];
  return popOrWait(client, { keys: args.slice(1, -1), type: 'zset', take }, args[args.length - 1]) ?? NIL_ARRAY;
}

function waitToMove(db: Keyspace, args: string[], client: Client, from: End, to: End): string | null {
  const take = (key: string): string | null => moveItem(db, key, args[2], from, to);
  return popOrWait(client, { keys: [args[1]], type: 'list', take }, args[args.length - 1]) ?? null;
}

function severalItems(db: Keyspace, args: string[]): Pop<[string, string[]]> {
  const { keys, end, count } = parseMultiPop(args, LIST_ENDS);
  return { keys, type: 'list', take: (key) => [key, db.pop(db.find(key) as Entry<ListValue>, end, count)] };
}

function severalMembers(db: Keyspace, args: string[]): Pop<[string, [string, Double][]]> {
  const { keys, end, count } = parseMultiPop<ScoreEnd>(args, { MIN: 'lowest', MAX: 'highest' });
  const pair = ({ member, score }: Scored): [string, Double] => [member, double(score)];
  return { keys, type: 'zset', take: (key) => [key, popScored(db, key, end, count).map(pair)] };
}

export const multiPopCommands = {
  LMPOP: {
    usage: 'numkeys key [key ...] LEFT|RIGHT [COUNT n]',
    arity: [3, MANY],
    access: 'delete',
    help: 'Pop from the first list that exists. Its name and the items, or nil.',
    run: (db, args) => popNow(db, severalItems(db, args.slice(1))) ?? NIL_ARRAY,
  },
  ZMPOP: {
    usage: 'numkeys key [key ...] MIN|MAX [COUNT n]',
    arity: [3, MANY],
    access: 'delete',
    help: 'Pop from the first sorted set that exists. Its name and pairs of member and score, or nil.',
    run: (db, args) => popNow(db, severalMembers(db, args.slice(1))) ?? NIL_ARRAY,
  },
} as const satisfies CommandSpecs;

export const blockingCommands = {
  BLPOP: {
    usage: 'key [key ...] timeout',
    arity: [2, MANY],
    access: 'delete',
    help: 'Pop the head of the first list that exists, or wait for one. Its name and the item; nil at the timeout.',
    run: (db, args, client) => waitForItem(db, args, client, 'head'),
  },
  BRPOP: {
    usage: 'key [key ...] timeout',
    arity: [2, MANY],
    access: 'delete',
    help: 'The same at the tail.',
    run: (db, args, client) => waitForItem(db, args, client, 'tail'),
  },
  BZPOPMIN: {
    usage: 'key [key ...] timeout',
    arity: [2, MANY],
    access: 'delete',
    help: 'BLPOP for sorted sets. The name, the lowest member and its score.',
    run: (db, args, client) => waitForMember(db, args, client, 'lowest'),
  },
  BZPOPMAX: {
    usage: 'key [key ...] timeout',
    arity: [2, MANY],
    access: 'delete',
    help: 'The same for the highest member.',
    run: (db, args, client) => waitForMember(db, args, client, 'highest'),
  },
  BLMOVE: {
    usage: 'source destination LEFT|RIGHT LEFT|RIGHT timeout',
    arity: [5, 5],
    access: 'write',
    help: 'LMOVE that waits for the source.',
    run: (db, args, client) =>
      waitToMove(db, args, client, parseChoice(args[3], LIST_ENDS), parseChoice(args[4], LIST_ENDS)),
  },
  BRPOPLPUSH: {
    usage: 'source destination timeout',
    arity: [3, 3],
    access: 'write',
    help: 'RPOPLPUSH that waits for the source.',
    run: (db, args, client) => waitToMove(db, args, client, 'tail', 'head'),
  },
  BLMPOP: {
    usage: 'timeout numkeys key [key ...] LEFT|RIGHT [COUNT n]',
    arity: [4, MANY],
    access: 'delete',
    help: 'LMPOP that waits.',
    run: (db, args, client) => popOrWait(client, severalItems(db, args.slice(2)), args[1]) ?? NIL_ARRAY,
  },
  BZMPOP: {
    usage: 'timeout numkeys key [key ...] MIN|MAX [COUNT n]',
    arity: [4, MANY],
    access: 'delete',
    help: 'ZMPOP that waits.',
    run: (db, args, client) => popOrWait(client, severalMembers(db, args.slice(2)), args[1]) ?? NIL_ARRAY,
  },
  WAIT: {
    usage: 'replicas ms',
    arity: [2, 2],
    access: 'none',
    help: '0, as there are no replicas. If any are asked for, it first waits out the time.',
    run(db, args, client) {
      const replicas = parseInteger(args[1]);
      const timeoutMs = checkedTimeout(db, parseInteger(args[2], 'ERR timeout is not an integer or out of range'));
      if (replicas > 0) client.block({ keys: [], type: 'list', take: () => 0, timeoutMs, timeoutReply: 0 });
      return 0;
    },
  },
} as const satisfies CommandSpecs;
