import { CommandError, syntaxError, wrongType } from '../command-error.js';
import type { Keyspace } from '../store/keyspace.js';
import type { Scored } from '../store/score-tree.js';
import { SetValue, type SortedSetValue } from '../store/values.js';
import { keyword, parseInteger } from './arguments.js';
import { type MemberList, memberList, parseScore } from './scores.js';

interface Source {
  /** A plain set counts as one whose scores are all 1. */
  readonly set: SetValue | SortedSetValue;
  weight: number;
}

type Combine = (total: number, score: number) => number;

/** Infinity times 0, and infinities of both signs added, count as 0. */
const zeroIfNaN = (score: number): number => (Number.isNaN(score) ? 0 : score);

const AGGREGATES: Record<string, Combine> = {
  SUM: (total, score) => zeroIfNaN(total + score),
  MIN: (total, score) => (Number.isNaN(score) || score === total ? total : Math.min(total, score)),
  MAX: (total, score) => (Number.isNaN(score) || score === total ? total : Math.max(total, score)),
};

const NO_MEMBERS = new SetValue();

function findSource(db: Keyspace, key: string): Source {
  const set = db.find(key)?.value ?? NO_MEMBERS;
  if (typeof set === 'string' || (set.type !== 'set' && set.type !== 'zset')) throw wrongType();
  return { set, weight: 1 };
}

function weightedScore({ set, weight }: Source, member: string): number {
  return weight * (set.type === 'set' ? 1 : (set.scores.get(member) as number));
}

function intersect(sources: Source[], combine: Combine): Scored[] {
  const [smallest, ...others] = sources.sort((left, right) => left.set.size - right.set.size);
  const items: Scored[] = [];
  for (const member of smallest.set.type === 'set' ? smallest.set.members : smallest.set.scores.keys()) {
    if (!others.every(({ set }) => set.has(member))) continue;
    let score = zeroIfNaN(weightedScore(smallest, member));
    for (const source of others) score = combine(score, weightedScore(source, member));
    items.push({ member, score });
  }
  return items.sort((left, right) => left.score - right.score || (left.member < right.member ? -1 : 1));
}

/** ZINTER. */
export function intersectSortedSets(db: Keyspace, args: string[]): MemberList {
  const count = parseInteger(args[1]);
  if (count < 1) throw new CommandError("ERR at least 1 input key is needed for 'zinter' command");
  if (count > args.length - 2) throw syntaxError();
  const sources = args.slice(2, 2 + count).map((key) => findSource(db, key));
  let combine: Combine | undefined = AGGREGATES.SUM;
  let wantsScores = false;
  for (let index = 2 + count; index < args.length; index++) {
    const option = keyword(args[index]);
    if (option === 'WITHSCORES') wantsScores = true;
    else if (option === 'WEIGHTS' && index + count < args.length) {
      for (const source of sources) source.weight = parseScore(args[++index], 'ERR weight value is not a float');
    } else combine = option === 'AGGREGATE' ? AGGREGATES[keyword(args[++index] ?? '')] : undefined;
    if (combine === undefined) throw syntaxError();
  }
  return memberList(intersect(sources, combine), wantsScores);
}
