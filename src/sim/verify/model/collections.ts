import {
  type Call,
  holding,
  inAnyOrder,
  type Rule,
  redisRange,
  type Step,
  type Steps,
  step,
  ValueRule,
} from './step.js';

const fieldsOf = ({ states }: Call<'hash'>): ReadonlyMap<string, string> => states[0]?.content ?? new Map();
const membersOf = ({ states }: Call<'set'>, index = 0): ReadonlySet<string> => states[index]?.content ?? new Set();
const scoresOf = ({ states }: Call<'zset'>): ReadonlyMap<string, number> => states[0]?.content ?? new Map();

function pairsOf(args: readonly string[]): [string, string][] {
  const pairs: [string, string][] = [];
  for (let at = 0; at < args.length; at += 2) pairs.push([args[at], args[at + 1]]);
  return pairs;
}

function without<Value>(map: ReadonlyMap<string, Value>, name: string): Map<string, Value> {
  const rest = new Map(map);
  rest.delete(name);
  return rest;
}

export const hashSteps: Steps = {
  HGET: step('hash', 1, (call) => ({ expected: fieldsOf(call).get(call.args[0]) ?? null })),
  HMGET: step('hash', 1, (call) => ({ expected: call.args.map((field) => fieldsOf(call).get(field) ?? null) })),
  HGETALL: step('hash', 1, (call) => ({ expected: inAnyOrder(fieldsOf(call)) })),
  HKEYS: step('hash', 1, (call) => ({ expected: inAnyOrder(new Set(fieldsOf(call).keys())) })),
  HEXISTS: step('hash', 1, (call) => ({ expected: Number(fieldsOf(call).has(call.args[0])) })),
  HLEN: step('hash', 1, (call) => ({ expected: fieldsOf(call).size })),
  HSET: step('hash', 1, (call) => {
    const fields = new Map(fieldsOf(call));
    for (const [field, value] of pairsOf(call.args)) fields.set(field, value);
    return { expected: fields.size - fieldsOf(call).size, next: [holding('hash', fields, call.states[0])] };
  }),
  HDEL: step('hash', 1, (call) => {
    const fields = without(fieldsOf(call), call.args[0]);
    return { expected: fieldsOf(call).size - fields.size, next: [holding('hash', fields, call.states[0])] };
  }),
  HINCRBY: step('hash', 1, (call) => {
    const [field, amount] = call.args;
    const total = String(Number(fieldsOf(call).get(field) ?? 0) + Number(amount));
    return { expected: total, next: [holding('hash', new Map(fieldsOf(call)).set(field, total), call.states[0])] };
  }),
};

function anyOf(members: ReadonlySet<string>): Rule | null {
  if (members.size === 0) return null;
  return new ValueRule('one of', members, (answer) => typeof answer === 'string' && members.has(answer));
}

function setWithout(call: Call<'set'>, member: unknown): Set<string> {
  return new Set([...membersOf(call)].filter((other) => other !== member));
}

export const setSteps: Steps = {
  SISMEMBER: step('set', 1, (call) => ({ expected: Number(membersOf(call).has(call.args[0])) })),
  SMEMBERS: step('set', 1, (call) => ({ expected: inAnyOrder(membersOf(call)) })),
  SCARD: step('set', 1, (call) => ({ expected: membersOf(call).size })),
  SRANDMEMBER: step('set', 1, (call) => ({ expected: anyOf(membersOf(call)) })),
  SINTER: step('set', 2, (call) => ({
    expected: inAnyOrder(new Set([...membersOf(call)].filter((member) => membersOf(call, 1).has(member)))),
  })),
  SUNION: step('set', 2, (call) => ({
    expected: inAnyOrder(new Set([...membersOf(call), ...membersOf(call, 1)])),
  })),
  SADD: step('set', 1, (call) => {
    const members = new Set([...membersOf(call), ...call.args]);
    return { expected: members.size - membersOf(call).size, next: [holding('set', members, call.states[0])] };
  }),
  SREM: step('set', 1, (call) => {
    const members = setWithout(call, call.args[0]);
    return { expected: membersOf(call).size - members.size, next: [holding('set', members, call.states[0])] };
  }),
  SPOP: step('set', 1, (call) => {
    if (call.answer === undefined) return undefined;
    return { expected: anyOf(membersOf(call)), next: [holding('set', setWithout(call, call.answer), call.states[0])] };
  }),
};

type Scored = readonly [member: string, score: number];

/** By score and then by name. The workload's scores are whole numbers. */
function byRank(a: Scored, b: Scored): number {
  return a[1] - b[1] || Number(a[0] > b[0]) - Number(a[0] < b[0]);
}

function ranked(call: Call<'zset'>): Scored[] {
  return [...scoresOf(call)].sort(byRank);
}

function popRanked(place: 0 | -1): Step {
  return step('zset', 1, (call) => {
    const entry = ranked(call).at(place);
    if (!entry) return { expected: [] };
    return { expected: entry, next: [holding('zset', without(scoresOf(call), entry[0]), call.states[0])] };
  });
}

export const zsetSteps: Steps = {
  ZSCORE: step('zset', 1, (call) => ({ expected: scoresOf(call).get(call.args[0]) ?? null })),
  ZCARD: step('zset', 1, (call) => ({ expected: scoresOf(call).size })),
  ZRANK: step('zset', 1, (call) => {
    const [member] = call.args;
    const score = scoresOf(call).get(member);
    if (score === undefined) return { expected: null };
    return { expected: [...scoresOf(call)].filter((entry) => byRank(entry, [member, score]) < 0).length };
  }),
  ZRANGE: step('zset', 1, (call) => {
    const [start, stop, option] = call.args;
    const entries = ranked(call);
    if (option === 'WITHSCORES') return { expected: entries.slice(...redisRange(entries.length, start, stop)).flat() };
    const inRange = entries.filter(([, score]) => score >= Number(start) && score <= Number(stop));
    return option === 'BYSCORE' ? { expected: inRange.map(([member]) => member) } : undefined;
  }),
  ZADD: step('zset', 1, (call) => {
    const scores = new Map(scoresOf(call));
    for (const [score, member] of pairsOf(call.args)) scores.set(member, Number(score));
    return { expected: scores.size - scoresOf(call).size, next: [holding('zset', scores, call.states[0])] };
  }),
  ZINCRBY: step('zset', 1, (call) => {
    const [amount, member] = call.args;
    const score = (scoresOf(call).get(member) ?? 0) + Number(amount);
    return { expected: score, next: [holding('zset', new Map(scoresOf(call)).set(member, score), call.states[0])] };
  }),
  ZREM: step('zset', 1, (call) => {
    const scores = without(scoresOf(call), call.args[0]);
    return { expected: scoresOf(call).size - scores.size, next: [holding('zset', scores, call.states[0])] };
  }),
  ZPOPMIN: popRanked(0),
  ZPOPMAX: popRanked(-1),
};
