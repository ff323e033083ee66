import { defineType, oneKey, type Send, type TypeEntry } from '../src/sim/workload/contract.js';
import { anyMember, eachMember } from './members.js';

const keyAndMember = (send: Send): Send => anyMember(send.key());

/** Radish's own set commands. `written` is how the dialect acknowledges a write. */
function setFor(dialect: 'radish' | 'radish-original', written: 'status' | 'integer'): TypeEntry {
  return defineType({
    name: 'radish-set',
    prefix: 'rset',
    dialects: [dialect],
    hasModel: true,
    create: (send) =>
      eachMember(send, (_, number) => send.command('SET_ADD', written).key().numbered('member', number)),
    ops: {
      add: { weight: 35, command: 'SET_ADD', reply: written, args: (send) => anyMember(send.keyOrNew()) },
      get: { weight: 15, command: 'SET_GET', reply: 'array|nil', args: oneKey },
      sample: { weight: 15, command: 'SET_GET', reply: 'array|nil', args: (send) => send.key().int(1, 5) },
      len: { weight: 15, command: 'SET_LEN', reply: 'integer|nil', args: oneKey },
      del: { weight: 10, command: 'SET_DEL', reply: 'integer|nil', args: keyAndMember },
      getdel: { weight: 5, command: 'SET_GETDEL', reply: 'bulk|nil', args: keyAndMember },
      pop: { weight: 5, command: 'SET_POP', reply: 'array|nil', args: oneKey },
    },
    txOps: { add: 35, get: 20, len: 25, del: 20 },
  });
}

export const radishSet = setFor('radish', 'status');
export const originalSet = setFor('radish-original', 'integer');
