import { defineType, oneKey, type Send } from '../src/sim/workload/contract.js';
import { anyMember, eachMember } from './members.js';

const anyField = (send: Send): Send => anyMember(send, 'field');
const fieldAndValue = (send: Send, number: number): Send => send.numbered('field', number).element();

export const hash = defineType({
  name: 'hash',
  prefix: 'hash',
  dialects: ['radish', 'redis'],
  hasModel: true,
  create: (send) => eachMember(send.command('HSET', 'integer').key(), fieldAndValue),
  ops: {
    get: { weight: 25, command: 'HGET', reply: 'bulk|nil', nilMeans: 'noMember', args: (send) => anyField(send.key()) },
    getall: { weight: 15, command: 'HGETALL', reply: 'array', missing: 0, args: oneKey },
    set: { weight: 12, command: 'HSET', reply: 'integer', args: (send) => anyField(send.keyOrNew()).element() },
    del: { weight: 10, command: 'HDEL', reply: 'integer', args: (send) => anyField(send.key()) },
    mget: { weight: 10, command: 'HMGET', reply: 'array', args: (send) => anyField(anyField(anyField(send.key()))) },
    exists: { weight: 10, command: 'HEXISTS', reply: 'integer', args: (send) => anyField(send.key()) },
    len: { weight: 8, command: 'HLEN', reply: 'integer', missing: 0, args: oneKey },
    incrby: { weight: 5, command: 'HINCRBY', reply: 'integer', args: (send) => send.key().word('count').int(1, 100) },
    keys: { weight: 5, command: 'HKEYS', reply: 'array', missing: 0, args: oneKey },
    insert: { weight: 0, command: 'HSET', reply: 'integer', args: (send) => eachMember(send.newKey(), fieldAndValue) },
    readModifyWrite: {
      weight: 0,
      label: 'HGETALL+HSET',
      command: 'HGETALL',
      reply: 'array',
      missing: 0,
      args: (send) => anyField(send.key().command('HSET', 'integer').sameKey()).element(),
    },
  },
  txOps: { get: 30, set: 15, del: 15, exists: 15, len: 15, incrby: 10 },
});
