import { defineType, oneKey, type Send } from '../src/sim/workload/contract.js';
import { MULTI_KEY_OPS, STRING_SETTINGS } from './string.js';

function valueAndTtl(send: Send): void {
  const ttl = send.value().drawTtl();
  if (ttl > 0) send.word('EX').number(ttl);
}

function range(send: Send): void {
  const start = send.between(0, 9);
  send.key().number(start);
  send.int(start, start + 50);
}

export const redisString = defineType({
  name: 'string',
  prefix: 'str',
  dialects: ['redis'],
  hasModel: true,
  settings: STRING_SETTINGS,
  create: (send) => valueAndTtl(send.command('SET', 'status').key()),
  createReplaces: true,
  ops: {
    get: { weight: 20, command: 'GET', reply: 'bulk|nil', args: oneKey },
    append: {
      weight: 12,
      command: 'APPEND',
      reply: 'integer',
      effect: 'grows',
      args: (send) => send.key('text').suffix(),
    },
    len: { weight: 10, command: 'STRLEN', reply: 'integer', missing: 0, args: oneKey },
    getrange: { weight: 10, command: 'GETRANGE', reply: 'bulk', args: range },
    lcs: { weight: 7, command: 'LCS', reply: 'bulk', args: (send) => send.key().key() },
    set: { weight: 5, command: 'SET', reply: 'status', effect: 'resets', args: (send) => valueAndTtl(send.keyOrNew()) },
    incr: { weight: 5, command: 'INCR', reply: 'integer', args: (send) => send.key('integer') },
    incrby: { weight: 5, command: 'INCRBY', reply: 'integer', args: (send) => send.key('integer').int(1, 100) },
    ...MULTI_KEY_OPS,
  },
  txOps: { get: 25, append: 15, len: 15, getrange: 15, incr: 10 },
  whenOvergrown: 'set',
});
