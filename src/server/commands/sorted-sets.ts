import { type Double, double } from '../../protocol/reply-value.js';
import { CommandError, syntaxError } from '../command-error.js';
import type { Keyspace } from '../store/keyspace.js';
import type { Scored } from '../store/score-tree.js';
import { assertMemberCount, keyword, parseCount } from './arguments.js';
import { type CommandSpecs, MANY } from './command.js';
import { removeMembers, sampleMap } from './members.js';
import { type MemberList, memberList, parseScore, withScores } from './scores.js';

const ADD_FLAGS = ['NX', 'XX', 'GT', 'LT', 'CH', 'INCR'];

function checkFlags(flags: string[], pairs: string[]): void {
  const has = (flag: string): number => Number(flags.includes(flag));
  if (pairs.length === 0 || pairs.length % 2 === 1) throw syntaxError();
  if (has('NX') && has('XX')) throw new CommandError('ERR XX and NX options at the same time are not compatible');
  if (has('NX') + has('GT') + has('LT') > 1) {
    throw new CommandError('ERR GT, LT, and/or NX options at the same time are not compatible');
  }
  if (has('INCR') && pairs.length > 2)
    throw new CommandError('ERR INCR option supports a single increment-element pair');
}

/** The score that a member gets, or undefined if the flags rule the change out. */
function nextScore(old: number | undefined, given: number, flags: string[]): number | undefined {
  if (old === undefined) return flags.includes('XX') ? undefined : given;
  if (flags.includes('NX')) return undefined;
  const score = flags.includes('INCR') ? old + given : given;
  if (Number.isNaN(score)) throw new CommandError('ERR resulting score is not a number (NaN)');
  return (flags.includes('GT') && score <= old) || (flags.includes('LT') && score >= old) ? undefined : score;
}

/** ZADD, and with the flag INCR given beforehand, ZINCRBY. */
function add(db: Keyspace, args: string[], flags: string[]): number | Double | null {
  let start = 2;
  for (; start < args.length && ADD_FLAGS.includes(keyword(args[start])); start++) {
    if (!flags.includes(keyword(args[start]))) flags.push(keyword(args[start]));
  }
  const pairs = args.slice(start);
  checkFlags(flags, pairs);
  const given = pairs.filter((_, index) => index % 2 === 0).map((text) => parseScore(text));
  let entry = db.findAs(args[1], 'zset');
  assertMemberCount((entry?.value.size ?? 0) + given.length);

  let counted = 0;
  let score: number | undefined;
  for (let index = 0; index < given.length; index++) {
    const member = pairs[2 * index + 1];
    const old = entry?.value.scores.get(member);
    score = nextScore(old, given[index], flags);
    if (score === undefined || score === old) continue;
    entry ??= db.create(args[1], 'zset');
    // Adding 0 turns -0 into 0, as Redis does in all but its large sets.
    db.setScore(entry, member, score + 0);
    if (old === undefined || flags.includes('CH')) counted++;
  }
  if (!flags.includes('INCR')) return counted;
  return score === undefined ? null : double(score);
}

export type ScoreEnd = 'lowest' | 'highest';

export function popScored(db: Keyspace, key: string, end: ScoreEnd, count: number): Scored[] {
  const entry = db.findAs(key, 'zset');
  if (entry === undefined) return [];
  const { order, size } = entry.value;
  const items = end === 'lowest' ? order.slice(0, count) : order.slice(size - count, size).reverse();
  for (const { member } of items) db.removeMember(entry, member);
  return items;
}

function pop(db: Keyspace, args: string[], end: ScoreEnd): MemberList | (string | Double)[] {
  if (args.length > 3) throw syntaxError();
  const items = popScored(db, args[1], end, args.length === 3 ? parseCount(args[2]) : 1);
  return args.length === 3 ? memberList(items, true) : withScores(items);
}

function scoresOf(db: Keyspace, [, key, ...members]: string[]): (Double | null)[] {
  const scores = db.findAs(key, 'zset')?.value.scores;
  return members.map((member) => (scores?.has(member) ? double(scores.get(member) as number) : null));
}

function rank(db: Keyspace, [, key, member]: string[], from: ScoreEnd): number | null {
  const set = db.findAs(key, 'zset')?.value;
  const score = set?.scores.get(member);
  if (set === undefined || score === undefined) return null;
  const position = set.order.rank(member, score);
  return from === 'lowest' ? position : set.size - 1 - position;
}

export const sortedSetCommands = {
  ZADD: {
    usage: 'key [NX|XX] [GT|LT] [CH] [INCR] score member [score member ...]',
    arity: [3, MANY],
    access: 'write',
    help: 'Add members or change their scores. How many are new; with INCR, the score.',
    run: (db, args) => add(db, args, []),
  },
  ZINCRBY: {
    usage: 'key amount member',
    arity: [3, 3],
    access: 'write',
    help: "Add to a member's score, counting a missing one as 0. The new score.",
    run: (db, args) => add(db, args, ['INCR']) as Double,
  },
  ZREM: {
    usage: 'key member [member ...]',
    arity: [2, MANY],
    access: 'delete',
    help: 'Remove members. How many there were.',
    run: (db, args) => removeMembers(db, args, 'zset'),
  },
  ZPOPMIN: {
    usage: 'key [count]',
    arity: [1, MANY],
    access: 'delete',
    help: 'Remove and answer the lowest members with their scores.',
    run: (db, args) => pop(db, args, 'lowest'),
  },
  ZPOPMAX: {
    usage: 'key [count]',
    arity: [1, MANY],
    access: 'delete',
    help: 'Remove and answer the highest members with their scores.',
    run: (db, args) => pop(db, args, 'highest'),
  },
  ZRANK: {
    usage: 'key member',
    arity: [2, 2],
    access: 'read',
    help: "A member's position from the lowest, counted from 0, or nil.",
    run: (db, args) => rank(db, args, 'lowest'),
  },
  ZREVRANK: {
    usage: 'key member',
    arity: [2, 2],
    access: 'read',
    help: "A member's position from the highest, counted from 0, or nil.",
    run: (db, args) => rank(db, args, 'highest'),
  },
  ZCARD: {
    usage: 'key',
    arity: [1, 1],
    access: 'read',
    help: 'The number of members.',
    run: (db, args) => db.findAs(args[1], 'zset')?.value.size ?? 0,
  },
  ZSCORE: {
    usage: 'key member',
    arity: [2, 2],
    access: 'read',
    help: "A member's score, or nil.",
    run: (db, args) => scoresOf(db, args)[0],
  },
  ZMSCORE: {
    usage: 'key member [member ...]',
    arity: [2, MANY],
    access: 'read',
    help: 'The scores of several members, with nil for a missing one.',
    run: scoresOf,
  },
  ZRANDMEMBER: {
    usage: 'key [count [WITHSCORES]]',
    arity: [1, MANY],
    access: 'read',
    help: 'A random member, or up to count different ones. A negative count allows repeats.',
    run: (db, args) => sampleMap(args, 'WITHSCORES', () => db.findAs(args[1], 'zset')?.value.scores, double),
  },
} as const satisfies CommandSpecs;
