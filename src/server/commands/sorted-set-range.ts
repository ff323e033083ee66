import { CommandError, syntaxError } from '../command-error.js';
import type { Keyspace } from '../store/keyspace.js';
import type { Scored, ScoreTree } from '../store/score-tree.js';
import { keyword, parseInteger, redisSpan, type Span } from './arguments.js';
import { type MemberList, memberList, readFloat } from './scores.js';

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

function parseOptions(args: string[]): RangeOptions {
  const options: RangeOptions = { by: 'RANK', isReversed: false, wantsScores: false, offset: 0, limit: -1 };
  for (let index = 4; index < args.length; index++) {
    const option = keyword(args[index]);
    if (option === 'WITHSCORES') options.wantsScores = true;
    else if (option === 'REV' && !options.isReversed) options.isReversed = true;
    else if ((option === 'BYSCORE' || option === 'BYLEX') && options.by === 'RANK') options.by = option;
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

/** ZRANGE, in O(log n) plus the length of the answer. */
export function rangeOfSortedSet(db: Keyspace, args: string[]): MemberList {
  const options = parseOptions(args);
  const locate = parseRange(args[2], args[3], options);
  const set = db.findAs(args[1], 'zset')?.value;
  if (set === undefined) return [];
  const [start, end] = locate(set.order, set.size);
  if (start >= end) return [];
  const items = options.isReversed
    ? set.order.slice(set.size - end, set.size - start).reverse()
    : set.order.slice(start, end);
  return memberList(items, options.wantsScores);
}
