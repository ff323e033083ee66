import type { Operations } from '../src/sim/workload/contract.js';
import { defineType, oneKey, type Send, type TypeEntry } from '../src/sim/workload/contract.js';

export const STRING_SETTINGS = { size: { min: 5, max: 500 }, integers: 0.3 };

function valueAndTtl(send: Send): void {
  const ttl = send.value().drawTtl();
  if (ttl > 0) send.number(ttl);
}

/** Padding never shortens, so a target from the whole size range would ratchet every string up to the longest. */
function padding(send: Send): void {
  const { min, max } = send.settings.size;
  send.key('text').int(min, (min + max) >> 1);
  send.text(1);
}

function range(send: Send): void {
  const start = send.between(1, 10);
  send.key().number(start);
  send.int(start, start + 50);
}

/** Off unless a scenario asks for them. Radish has them under Redis's names. */
export const MULTI_KEY_OPS = {
  mget: {
    weight: 0,
    command: 'MGET',
    reply: 'array',
    args(send) {
      for (let left = send.drawKeyCount('mget'); left > 0; left--) send.key();
    },
  },
  mset: {
    weight: 0,
    command: 'MSET',
    reply: 'status',
    args(send) {
      for (let left = send.drawKeyCount('mset'); left > 0; left--) send.key().value();
    },
  },
} satisfies Operations;

export const string = defineType({
  name: 'string',
  prefix: 'str',
  dialects: ['radish'],
  hasModel: true,
  settings: STRING_SETTINGS,
  create: (send) => valueAndTtl(send.command('S_SET', 'status').key()),
  createReplaces: true,
  ops: {
    get: { weight: 20, command: 'S_GET', reply: 'bulk|nil', args: oneKey },
    append: {
      weight: 12,
      command: 'S_APPEND',
      reply: 'bulk|nil',
      effect: 'grows',
      args: (send) => send.key('text').suffix(),
    },
    len: { weight: 10, command: 'S_LEN', reply: 'integer|nil', args: oneKey },
    getrange: { weight: 10, command: 'S_GETRANGE', reply: 'bulk|nil', args: range },
    lcs: { weight: 7, command: 'S_LCS', reply: 'bulk|nil', args: (send) => send.key().key() },
    set: {
      weight: 5,
      command: 'S_SET',
      reply: 'status',
      effect: 'resets',
      args: (send) => valueAndTtl(send.keyOrNew()),
    },
    incr: { weight: 5, command: 'S_INCR', reply: 'integer|nil', args: (send) => send.key('integer') },
    incrby: { weight: 5, command: 'S_INCRBY', reply: 'integer|nil', args: (send) => send.key('integer').int(1, 100) },
    rpad: { weight: 5, command: 'S_RPAD', reply: 'bulk|nil', args: padding },
    lpad: { weight: 5, command: 'S_LPAD', reply: 'bulk|nil', args: padding },
    complen: { weight: 5, command: 'S_COMPLEN', reply: 'integer|nil', args: (send) => send.key().key() },
    gincr: { weight: 3, command: 'S_GINCR', reply: 'integer|nil', args: (send) => send.key('integer') },
    gincrby: { weight: 3, command: 'S_GINCRBY', reply: 'integer|nil', args: (send) => send.key('integer').int(1, 100) },
    ...MULTI_KEY_OPS,
  },
  txOps: { get: 25, append: 15, len: 15, getrange: 15, incr: 10, rpad: 10, lpad: 10 },
  whenOvergrown: 'set',
});

const { mget: _, mset: __, ...ops } = string.ops;

/** The Julia server acknowledges writes with `:1`, may answer a number as an integer, and never overwrites a key. */
export const originalString: TypeEntry = {
  ...string,
  dialects: ['radish-original'],
  create: (send) => valueAndTtl(send.command('S_SET', 'integer').key()),
  createReplaces: false,
  ops: {
    ...ops,
    get: { ...ops.get, reply: 'bulk|integer|nil' },
    append: { ...ops.append, reply: 'integer|nil' },
    lcs: { ...ops.lcs, reply: 'array|nil' },
    rpad: { ...ops.rpad, reply: 'integer|nil' },
    lpad: { ...ops.lpad, reply: 'integer|nil' },
    gincr: { ...ops.gincr, reply: 'bulk|integer|nil' },
    gincrby: { ...ops.gincrby, reply: 'bulk|integer|nil' },
    set: {
      ...ops.set,
      label: 'S_SET',
      command: 'DEL',
      reply: 'integer|nil',
      nilMeans: 'noMember',
      args: (send) => valueAndTtl(send.idleKeyOrNew().command('S_SET', 'integer').sameKey()),
    },
  },
};
