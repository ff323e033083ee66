import { defineType, oneKey, type Send, type TypeEntry } from '../src/sim/workload/contract.js';

export const LIST_SETTINGS = { size: { min: 5, max: 500 }, elementSize: { min: 5, max: 50 } };

/** A length to trim to. Pushes refill a list slowly, so trimming below the mean size would wear every list down. */
export function trimmedLength(send: Send): number {
  const { min, max } = send.settings.size;
  return send.between((min + max + 1) >> 1, max);
}

function elementAndTtl(send: Send): void {
  const ttl = send.element().drawTtl();
  if (ttl > 0) send.number(ttl);
}

function range(send: Send): void {
  const start = send.between(1, 10);
  send.key().number(start);
  send.int(start, start + 20);
}

/** `written` is how the dialect acknowledges a write. */
function listFor(dialect: 'radish' | 'radish-original', written: 'status' | 'integer'): TypeEntry {
  const push = { reply: written, effect: 'grows', args: (send: Send) => send.keyOrNew().element() } as const;
  const pop = { reply: 'bulk|nil', effect: 'shrinks', args: oneKey } as const;
  const trim = {
    reply: `${written}|nil`,
    effect: 'resets',
    args: (send: Send) => send.key().number(trimmedLength(send)),
  } as const;
  return defineType({
    name: 'list',
    prefix: 'list',
    dialects: [dialect],
    hasModel: true,
    settings: LIST_SETTINGS,
    create(send) {
      elementAndTtl(send.command('L_ADD', written).key());
      for (let left = send.drawSize() - 1; left > 0; left--) send.command('L_APPEND', written).key().element();
    },
    ops: {
      get: { weight: 15, command: 'L_GET', reply: 'array|nil', args: oneKey },
      prepend: { weight: 12, command: 'L_PREPEND', ...push },
      append: { weight: 12, command: 'L_APPEND', ...push },
      len: { weight: 10, command: 'L_LEN', reply: 'integer|nil', args: oneKey },
      range: { weight: 10, command: 'L_RANGE', reply: 'array|nil', args: range },
      pop: { weight: 8, command: 'L_POP', ...pop },
      dequeue: { weight: 8, command: 'L_DEQUEUE', ...pop },
      add: { weight: 5, command: 'L_ADD', reply: written, args: (send) => elementAndTtl(send.newKey()) },
      trimr: { weight: 5, command: 'L_TRIMR', ...trim },
      triml: { weight: 5, command: 'L_TRIML', ...trim },
      move: {
        weight: 5,
        command: 'L_MOVE',
        reply: `${written}|nil`,
        effect: 'merges',
        args: (send) => send.key().doomedKey(),
      },
    },
    txOps: { get: 20, prepend: 15, append: 15, len: 15, range: 15, pop: 10, dequeue: 10 },
    whenOvergrown: 'trimr',
  });
}

export const list = listFor('radish', 'status');
export const originalList = listFor('radish-original', 'integer');
