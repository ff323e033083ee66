import { CommandError, syntaxError, wrongType } from '../command-error.js';
import type { Keyspace } from '../store/keyspace.js';
import type { Scored } from '../store/score-tree.js';
import { SetValue, type SortedSetValue } from '../store/values.js';
import { assertMemberCount, keyword, parseCardinalityLimit, parseChoice, parseInteger } from './arguments.js';
import { type CommandSpecs, MANY } from './command.js';
import { commonMembers, membersOf, ownMembers } from './members.js';
import { type MemberList, memberList, parseScore, storeScored } from './scores.js';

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
  const set = db.use(key)?.value ?? NO_MEMBERS;
  if (typeof set === 'string' || (set.type !== 'set' && set.type !== 'zset')) throw wrongType();
  return { set, weight: 1 };
}

function weightedScore({ set, weight }: Source, member: string): number {
  return weight * (set.type === 'set' ? 1 : (set.scores.get(member) as number));
}

const bySize = (sources: Source[]): Source[] => sources.sort((left, right) => left.set.size - right.set.size);
const setsOf = (sources: Source[]): Source['set'][] => sources.map(({ set }) => set);

/** Scores are combined from the smallest set to the largest, as in Redis, since rounding makes the order show. */
const OPERATIONS = {
  intersection(sources: Source[], combine: Combine): Scored[] {
    const [smallest, ...others] = bySize(sources);
    return commonMembers(setsOf(sources), MANY).map((member) => {
      let score = zeroIfNaN(weightedScore(smallest, member));
      for (const source of others) score = combine(score, weightedScore(source, member));
      return { member, score };
    });
  },
  union(sources: Source[], combine: Combine): Scored[] {
    const scores = new Map<string, number>();
    for (const source of bySize(sources)) {
      for (const member of membersOf(source.set)) {
        const [total, score] = [scores.get(member), zeroIfNaN(weightedScore(source, member))];
        assertMemberCount(scores.set(member, total === undefined ? score : combine(total, score)).size);
      }
    }
    return Array.from(scores, ([member, score]) => ({ member, score }));
  },
  difference: (sources: Source[]): Scored[] =>
    ownMembers(setsOf(sources)).map((member) => ({ member, score: weightedScore(sources[0], member) })),
};

type Operation = keyof typeof OPERATIONS;

/** Reads `numkeys key [key ...]`, and returns what follows too. */
function findSources(db: Keyspace, name: string, [countText, ...rest]: string[]): [Source[], options: string[]] {
  const count = parseInteger(countText);
  if (count < 1) throw new CommandError(`ERR at least 1 input key is needed for '${name.toLowerCase()}' command`);
  if (count > rest.length) throw syntaxError();
  return [rest.slice(0, count).map((key) => findSource(db, key)), rest.slice(count)];
}

function evaluate(operation: Operation, [sources, options]: [Source[], string[]], onWithScores: () => void): Scored[] {
  let combine = AGGREGATES.SUM;
  for (let index = 0; index < options.length; index++) {
    const option = keyword(options[index]);
    if (option === 'WITHSCORES') onWithScores();
    else if (operation === 'difference') throw syntaxError();
    else if (option === 'AGGREGATE') combine = parseChoice(options[++index] ?? '', AGGREGATES);
    else if (option === 'WEIGHTS' && index + sources.length < options.length) {
      for (const source of sources) source.weight = parseScore(options[++index], 'ERR weight value is not a float');
    } else throw syntaxError();
  }
  return OPERATIONS[operation](sources, combine);
}

function answer(db: Keyspace, [name, ...args]: string[], operation: Operation): MemberList {
  let wantsScores = false;
  const items = evaluate(operation, findSources(db, name, args), () => {
    wantsScores = true;
  });
  items.sort((left, right) => left.score - right.score || (left.member < right.member ? -1 : 1));
  return memberList(items, wantsScores);
}

function store(db: Keyspace, [name, destination, ...args]: string[], operation: Operation): number {
  const items = evaluate(operation, findSources(db, name, args), () => {
    throw syntaxError();
  });
  return storeScored(db, destination, items);
}

const WEIGHTED = 'numkeys key [key ...] [WEIGHTS weight ...] [AGGREGATE SUM|MIN|MAX]';

export const sortedSetAlgebraCommands = {
  ZINTER: {
    usage: `${WEIGHTED} [WITHSCORES]`,
    arity: [2, MANY],
    access: 'read',
    help: 'The members that all the sets have, in order of their combined scores.',
    run: (db, args) => answer(db, args, 'intersection'),
  },
  ZINTERSTORE: {
    usage: `destination ${WEIGHTED}`,
    arity: [3, MANY],
    access: 'write',
    help: 'Store the intersection. Its size.',
    run: (db, args) => store(db, args, 'intersection'),
  },
  ZUNION: {
    usage: `${WEIGHTED} [WITHSCORES]`,
    arity: [2, MANY],
    access: 'read',
    help: 'The members that any of the sets has, in order of their combined scores.',
    run: (db, args) => answer(db, args, 'union'),
  },
  ZUNIONSTORE: {
    usage: `destination ${WEIGHTED}`,
    arity: [3, MANY],
    access: 'write',
    help: 'Store the union. Its size.',
    run: (db, args) => store(db, args, 'union'),
  },
  ZDIFF: {
    usage: 'numkeys key [key ...] [WITHSCORES]',
    arity: [2, MANY],
    access: 'read',
    help: 'The members of the first set that no other has.',
    run: (db, args) => answer(db, args, 'difference'),
  },
  ZDIFFSTORE: {
    usage: 'destination numkeys key [key ...]',
    arity: [3, MANY],
    access: 'write',
    help: 'Store the difference. Its size.',
    run: (db, args) => store(db, args, 'difference'),
  },
  ZINTERCARD: {
    usage: 'numkeys key [key ...] [LIMIT n]',
    arity: [2, MANY],
    access: 'read',
    help: 'The size of the intersection, counted no further than LIMIT.',
    run(db, [name, ...args]) {
      const [sources, options] = findSources(db, name, args);
      return commonMembers(setsOf(bySize(sources)), parseCardinalityLimit(options)).length;
    },
  },
} as const satisfies CommandSpecs;
