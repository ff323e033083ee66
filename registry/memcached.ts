import { defineType, type Keyspace, oneKey, type Send } from '../src/sim/workload/contract.js';
import { sampleWhole } from './sampling.js';
import { MULTI_KEY_OPS, STRING_SETTINGS } from './string.js';

const THIRTY_DAYS = 30 * 86_400;

/** memcached reads an expiry of more than 30 days as a Unix time. */
function expiry(seconds: number): number {
  return seconds > THIRTY_DAYS ? Math.min(2 ** 31 - 1, Math.ceil(Date.now() / 1000) + seconds) : seconds;
}

/** The flags, the expiry and the data. */
const item = (send: Send): Send => send.number(0).number(expiry(send.drawTtl())).value();

export const memcachedString = defineType({
  name: 'string',
  prefix: 'str',
  dialects: ['memcached'],
  settings: STRING_SETTINGS,
  create: (send) => item(send.command('SET', 'status').key()),
  createReplaces: true,
  ops: {
    get: { weight: 20, command: 'GET', reply: 'bulk|nil', args: oneKey },
    append: {
      weight: 12,
      command: 'APPEND',
      reply: 'status|nil',
      effect: 'grows',
      args: (send) => send.key('text').number(0).number(0).suffix(),
    },
    set: { weight: 5, command: 'SET', reply: 'status', effect: 'resets', args: (send) => item(send.keyOrNew()) },
    add: {
      weight: 3,
      command: 'ADD',
      reply: 'status|nil',
      nilMeans: 'noMember',
      args: (send) => item(send.keyOrNew()),
    },
    incr: { weight: 5, command: 'INCR', reply: 'integer|nil', args: (send) => send.key('integer').number(1) },
    incrby: { weight: 5, command: 'INCR', reply: 'integer|nil', args: (send) => send.key('integer').int(1, 100) },
    mget: MULTI_KEY_OPS.mget,
  },
  whenOvergrown: 'set',
});

export const memcachedKeyspace: Keyspace = {
  dialects: ['memcached'],
  hasTransactions: false,
  meta: {
    expire: {
      weight: 10,
      command: 'TOUCH',
      reply: 'status|nil',
      args: (send) =>
        send.key().number(expiry(send.between(send.settings.ttl.seconds.min, send.settings.ttl.seconds.max))),
    },
    del: { weight: 5, command: 'DELETE', reply: 'status|nil', args: (send) => send.doomedKey() },
  },
  general: { ping: { weight: 1, command: 'VERSION', reply: 'bulk' } },
  remove: { command: 'DELETE', reply: 'status|nil', nilMeans: 'noMember' },
  typeOf: async () => 'string',
  sample: sampleWhole,
};
