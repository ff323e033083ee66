import { defineType, oneKey, type Send } from '../src/sim/workload/contract.js';
import { anyMember, eachMember } from './members.js';

const member = (send: Send, number: number): Send => send.numbered('member', number);

export const set = defineType({
  name: 'set',
  prefix: 'set',
  dialects: ['radish', 'redis'],
  hasModel: true,
  create: (send) => eachMember(send.command('SADD', 'integer').key(), member),
  ops: {
    ismember: { weight: 25, command: 'SISMEMBER', reply: 'integer', args: (send) => anyMember(send.key()) },
    add: { weight: 20, command: 'SADD', reply: 'integer', args: (send) => anyMember(send.keyOrNew()) },
    members: { weight: 12, command: 'SMEMBERS', reply: 'array', missing: 0, args: oneKey },
    rem: { weight: 10, command: 'SREM', reply: 'integer', args: (send) => anyMember(send.key()) },
    card: { weight: 10, command: 'SCARD', reply: 'integer', missing: 0, args: oneKey },
    randmember: { weight: 10, command: 'SRANDMEMBER', reply: 'bulk|nil', args: oneKey },
    pop: { weight: 3, command: 'SPOP', reply: 'bulk|nil', args: oneKey },
    inter: { weight: 5, command: 'SINTER', reply: 'array', args: (send) => send.key().key() },
    union: { weight: 5, command: 'SUNION', reply: 'array', args: (send) => send.key().key() },
  },
  txOps: { ismember: 35, add: 25, rem: 20, card: 20 },
});
