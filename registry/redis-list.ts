import { defineType, oneKey, type Send } from '../src/sim/workload/contract.js';
import { LIST_SETTINGS, trimmedLength } from './list.js';

const push = { reply: 'integer', effect: 'grows', args: (send: Send) => send.keyOrNew().element() } as const;
const pop = { reply: 'bulk|nil', effect: 'shrinks', args: oneKey } as const;
const read = { command: 'LRANGE', reply: 'array' } as const;
const trim = { command: 'LTRIM', reply: 'status', effect: 'resets' } as const;

function range(send: Send): void {
  const start = send.between(0, 9);
  send.key().number(start);
  send.int(start, start + 20);
}

export const redisList = defineType({
  name: 'list',
  prefix: 'list',
  dialects: ['redis'],
  hasModel: true,
  settings: LIST_SETTINGS,
  create(send) {
    send.command('RPUSH', 'integer').key();
    for (let left = send.drawSize(); left > 0; left--) send.element();
  },
  ops: {
    get: { weight: 15, ...read, missing: 0, args: (send) => send.key().number(0).number(49) },
    prepend: { weight: 12, command: 'LPUSH', ...push },
    append: { weight: 12, command: 'RPUSH', ...push },
    len: { weight: 10, command: 'LLEN', reply: 'integer', missing: 0, args: oneKey },
    range: { weight: 10, ...read, args: range },
    pop: { weight: 8, command: 'RPOP', ...pop },
    dequeue: { weight: 8, command: 'LPOP', ...pop },
    // Redis has no command that only creates a list.
    add: { weight: 5, command: 'RPUSH', ...push },
    trimr: {
      weight: 5,
      ...trim,
      args: (send) =>
        send
          .key()
          .number(0)
          .number(trimmedLength(send) - 1),
    },
    triml: { weight: 5, ...trim, args: (send) => send.key().number(-trimmedLength(send)).number(-1) },
    move: {
      weight: 5,
      command: 'LMOVE',
      reply: 'bulk|nil',
      args: (send) => send.key().key().word('LEFT').word('RIGHT'),
    },
  },
  txOps: { get: 20, prepend: 15, append: 15, len: 15, range: 15, pop: 10, dequeue: 10 },
  whenOvergrown: 'trimr',
});
