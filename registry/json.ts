import { defineType, oneKey, type Send } from '../src/sim/workload/contract.js';

const NANOSECONDS = 1e9;

/** An integer key holds an array of `size` integers, and a text key an object. */
function ttlAndDocument(send: Send): void {
  send.number(send.drawTtl() * NANOSECONDS).beginJoin();
  if (send.keyKind === 'integer') {
    send.word('[').int(0, 9999);
    for (let left = send.drawSize() - 1; left > 0; left--) send.word(',').int(0, 9999);
    send.word(']');
  } else {
    send.word('{"id":').int(1, 1_000_000).word(',"name":"').element();
    send.word('","tags":["').text(8).word('"]}');
  }
  send.endJoin();
}

export const json = defineType({
  name: 'json',
  prefix: 'json',
  dialects: ['json-line'],
  settings: { integers: 0.3 },
  create: (send) => ttlAndDocument(send.command('SET', 'status').key()),
  createReplaces: true,
  ops: {
    get: { weight: 40, command: 'GET', reply: 'bulk|nil', args: oneKey },
    getdict: { weight: 25, command: 'GETDICT', reply: 'bulk|nil', args: (send) => send.key('text').word('name') },
    getindex: {
      weight: 15,
      command: 'GETINDEX',
      reply: 'bulk|nil',
      args: (send) => send.key('integer').int(0, send.settings.size.min - 1),
    },
    set: { weight: 20, command: 'SET', reply: 'status', args: (send) => ttlAndDocument(send.keyOrNew()) },
  },
});
