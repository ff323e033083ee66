import { defineType, oneKey, type Send } from '../src/sim/workload/contract.js';
import { anyMember, eachMember } from './members.js';

const MAX_SCORE = 10_000;

const scoreAndMember = (send: Send, number: number): Send => send.int(0, MAX_SCORE).numbered('member', number);
const ofMember = { nilMeans: 'noMember', args: (send: Send) => anyMember(send.key()) } as const;

function scoreRange(send: Send): void {
  const lowest = send.between(0, MAX_SCORE);
  send.key().number(lowest);
  send.number(lowest + MAX_SCORE / 5).word('BYSCORE');
}

export const zset = defineType({
  name: 'zset',
  prefix: 'zset',
  dialects: ['radish', 'redis'],
  hasModel: true,
  create: (send) => eachMember(send.command('ZADD', 'integer').key(), scoreAndMember),
  ops: {
    score: { weight: 20, command: 'ZSCORE', reply: 'bulk|nil', ...ofMember },
    add: {
      weight: 15,
      command: 'ZADD',
      reply: 'integer',
      args: (send) => anyMember(send.keyOrNew().int(0, MAX_SCORE)),
    },
    range: {
      weight: 15,
      command: 'ZRANGE',
      reply: 'array',
      missing: 0,
      args: (send) => send.key().number(0).number(9).word('WITHSCORES'),
    },
    rangebyscore: { weight: 8, command: 'ZRANGE', reply: 'array', args: scoreRange },
    rank: { weight: 10, command: 'ZRANK', reply: 'integer|nil', ...ofMember },
    rem: { weight: 12, command: 'ZREM', reply: 'integer', ...ofMember },
    incrby: { weight: 8, command: 'ZINCRBY', reply: 'bulk', args: (send) => anyMember(send.key().int(-100, 100)) },
    card: { weight: 8, command: 'ZCARD', reply: 'integer', missing: 0, args: oneKey },
    popmin: { weight: 2, command: 'ZPOPMIN', reply: 'array', missing: 0, args: oneKey },
    popmax: { weight: 2, command: 'ZPOPMAX', reply: 'array', missing: 0, args: oneKey },
  },
  txOps: { score: 30, add: 15, rem: 20, incrby: 10, rank: 15, card: 10 },
});
