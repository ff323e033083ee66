import { defineType, oneKey, type Send } from '../src/sim/workload/contract.js';
import { eachMember } from './members.js';

/** MAXLEN on every addition bounds the stream. */
function entry(send: Send): void {
  send.word('MAXLEN').number(send.settings.size.max);
  send.word('*').word('data').element();
}

export const stream = defineType({
  name: 'stream',
  prefix: 'stream',
  dialects: ['redis'],
  create: (send) => eachMember(send, () => entry(send.command('XADD', 'bulk').key())),
  ops: {
    add: { weight: 40, command: 'XADD', reply: 'bulk', args: (send) => entry(send.keyOrNew()) },
    range: {
      weight: 20,
      command: 'XRANGE',
      reply: 'array',
      missing: 0,
      args: (send) => send.key().word('-').word('+').word('COUNT').number(10),
    },
    revrange: {
      weight: 20,
      command: 'XREVRANGE',
      reply: 'array',
      missing: 0,
      args: (send) => send.key().word('+').word('-').word('COUNT').number(10),
    },
    len: { weight: 15, command: 'XLEN', reply: 'integer', missing: 0, args: oneKey },
    trim: {
      weight: 5,
      command: 'XTRIM',
      reply: 'integer',
      args: (send) => send.key().word('MAXLEN').number(send.drawSize()),
    },
  },
  txOps: { add: 50, len: 25, revrange: 25 },
});
