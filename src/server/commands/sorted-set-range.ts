import { CommandError, syntaxError } from '../command-error.js';
import type { Keyspace } from '../store/keyspace.js';
import type { Scored, ScoreTree } from '../store/score-tree.js';
import { keyword, parseInteger, redisSpan, type Span } from './arguments.js';
import { type CommandSpecs, MANY } from './command.js';
import { removeMembers } from './members.js';
import { type MemberList, memberList, readFloat, storeScored } from './scores.js';

interface RangeOptions {
  by: 'RANK' | 'BYSCORE' | 'BYLEX';
  isReversed: boolean;
  wantsScores: boolean;
  offset: number;
  /** Negative for all. */
  limit: number;
}

/** Tells whether a member lies before one end of a range. The members before the upper end include the range. */
type Bound = (item: Scored) => boolean;

/** What a command's name says of its range. One whose name says nothing takes it from its options. */
type Form = Partial<Pick<RangeOptions, 'by' | 'isReversed'>>;

function parseOptions(args: string[], form: Form, takesScores = true): RangeOptions {
  const options: RangeOptions = { by: 'RANK', isReversed: false, wantsScores: false, offset: 0, limit: -1, ...form };
  const isOpen = form.by === undefined;
  for (let index = 0; index < args.length; index++) {
    const option = keyword(args[index]);
    if (option === 'WITHSCORES' && takesScores) options.wantsScores = true;
    else if (option === 'REV' && isOpen && !options.isReversed) options.isReversed = true;
    else if ((option === 'BYSCORE' || option === 'BYLEX') && isOpen && options.by === 'RANK') options.by = option;
    else if (option === 'LIMIT' && index + 2 < args.length) {
      options.offset = parseInteger(args[++index]);
      options.limit = parseInteger(args[++index]);
    } else throw syntaxError();
  }
  if (options.limit !== -1 && options.by === 'RANK') {
    throw new CommandError('ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX');
  }
  if (options.wantsScores && options.by === 'BYLEX') {
    throw new CommandError('ERR syntax error, WITHSCORES not supported in combination with BYLEX');
  }
  return options;
}

/** `(5` excludes 5. Redis is laxer here than with scores: it skips leading space, and reads nothing as 0. */
function scoreBound(text: string, isUpper: boolean): Bound {
  const isExclusive = text.startsWith('(');
  const digits = text.slice(Number(isExclusive));
  const limit = digits === '' ? 0 : readFloat(digits.replace(/^[ \t-\r]+/, ''));
  if (Number.isNaN(limit)) throw new CommandError('ERR min or max is not a float');
  return isExclusive === isUpper ? ({ score }) => score < limit : ({ score }) => score <= limit;
}

/** `[a` includes a, `(a` excludes it, and `-` and `+` lie before and after everything. */
function memberBound(text: string, isUpper: boolean): Bound {
  if (text === '-' || text === '+') return () => text === '+';
  if (text[0] !== '(' && text[0] !== '[') throw new CommandError('ERR min or max not valid string range item');
  const limit = text.slice(1);
  return (text[0] === '(') === isUpper ? ({ member }) => member < limit : ({ member }) => member <= limit;
}

/** Checks the two ends, and returns a function that finds the range as ranks in the direction of travel. */
function parseRange(from: string, to: string, options: RangeOptions): (order: ScoreTree, size: number) => Span {
  const { by, isReversed, offset, limit } = options;
  if (by === 'RANK') {
    const [first, last] = [parseInteger(from), parseInteger(to)];
    return (_order, size) => redisSpan(first, last, size);
  }
  const bound = by === 'BYSCORE' ? scoreBound : memberBound;
  const [lower, upper] = [bound(isReversed ? to : from, false), bound(isReversed ? from : to, true)];
  return (order, size) => {
    const [low, high] = [order.countWhile(lower), order.countWhile(upper)];
    const [start, end] = isReversed ? [size - high, size - low] : [low, high];
    return offset < 0 ? [0, 0] : [start + offset, limit < 0 ? end : Math.min(end, start + offset + limit)];
  };
}

/** The members that `key from to` names, in O(log n) plus the length of the answer. */
function select(db: Keyspace, [key, from, to]: string[], options: RangeOptions): Scored[] {
  const locate = parseRange(from, to, options);
  const set = db.findAs(key, 'zset')?.value;
  if (set === undefined) return [];
  const [start, end] = locate(set.order, set.size);
  if (start >= end) return [];
  return options.isReversed ? set.order.slice(set.size - end, set.size - start).reverse() : set.order.slice(start, end);
}

function list(db: Keyspace, args: string[], form: Form): MemberList {
  const options = parseOptions(args.slice(4), form);
  return memberList(select(db, args.slice(1, 4), options), options.wantsScores);
}

function count(db: Keyspace, [, key, from, to]: string[], by: RangeOptions['by']): number {
  const locate = parseRange(from, to, parseOptions([], { by }));
  const set = db.findAs(key, 'zset')?.value;
  const [start, end] = set === undefined ? [0, 0] : locate(set.order, set.size);
  return Math.max(0, end - start);
}

function remove(db: Keyspace, args: string[], by: RangeOptions['by']): number {
  const members = select(db, args.slice(1), parseOptions([], { by })).map(({ member }) => member);
  return removeMembers(db, args.slice(0, 2).concat(members), 'zset');
}

export const sortedSetRangeCommands = {
  ZRANGE: {
    usage: 'key start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count] [WITHSCORES]',
    arity: [3, MANY],
    access: 'read',
    help: 'The members in a range of ranks, scores or names.',
    run: (db, args) => list(db, args, {}),
  },
  ZRANGESTORE: {
    usage: 'destination key start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count]',
    arity: [4, MANY],
    access: 'write',
    help: 'Store such a range. Its size.',
    run: (db, args) => storeScored(db, args[1], select(db, args.slice(2, 5), parseOptions(args.slice(5), {}, false))),
  },
  ZREVRANGE: {
    usage: 'key start stop [WITHSCORES]',
    arity: [3, MANY],
    access: 'read',
    help: 'ZRANGE with REV.',
    run: (db, args) => list(db, args, { by: 'RANK', isReversed: true }),
  },
  ZRANGEBYSCORE: {
    usage: 'key min max [WITHSCORES] [LIMIT offset count]',
    arity: [3, MANY],
    access: 'read',
    help: 'ZRANGE with BYSCORE.',
    run: (db, args) => list(db, args, { by: 'BYSCORE' }),
  },
  ZREVRANGEBYSCORE: {
    usage: 'key max min [WITHSCORES] [LIMIT offset count]',
    arity: [3, MANY],
    access: 'read',
    help: 'ZRANGE with BYSCORE and REV.',
    run: (db, args) => list(db, args, { by: 'BYSCORE', isReversed: true }),
  },
  ZRANGEBYLEX: {
    usage: 'key min max [LIMIT offset count]',
    arity: [3, MANY],
    access: 'read',
    help: 'ZRANGE with BYLEX.',
    run: (db, args) => list(db, args, { by: 'BYLEX' }),
  },
  ZREVRANGEBYLEX: {
    usage: 'key max min [LIMIT offset count]',
    arity: [3, MANY],
    access: 'read',
    help: 'ZRANGE with BYLEX and REV.',
    run: (db, args) => list(db, args, { by: 'BYLEX', isReversed: true }),
  },
  ZCOUNT: {
    usage: 'key min max',
    arity: [3, 3],
    access: 'read',
    help: 'How many members lie in a range of scores.',
    run: (db, args) => count(db, args, 'BYSCORE'),
  },
  ZLEXCOUNT: {
    usage: 'key min max',
    arity: [3, 3],
    access: 'read',
    help: 'How many members lie in a range of names.',
    run: (db, args) => count(db, args, 'BYLEX'),
  },
  ZREMRANGEBYRANK: {
    usage: 'key start stop',
    arity: [3, 3],
    access: 'delete',
    help: 'Remove a range of ranks. How many members it had.',
    run: (db, args) => remove(db, args, 'RANK'),
  },
  ZREMRANGEBYSCORE: {
    usage: 'key min max',
    arity: [3, 3],
    access: 'delete',
    help: 'Remove a range of scores. How many members it had.',
    run: (db, args) => remove(db, args, 'BYSCORE'),
  },
  ZREMRANGEBYLEX: {
    usage: 'key min max',
    arity: [3, 3],
    access: 'delete',
    help: 'Remove a range of names. How many members it had.',
    run: (db, args) => remove(db, args, 'BYLEX'),
  },
} as const satisfies CommandSpecs;
