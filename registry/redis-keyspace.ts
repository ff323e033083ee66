import type { Keyspace } from '../src/sim/workload/contract.js';
import { namesIn, radishKeyspace } from './radish-keyspace.js';
import { askType, SAMPLED_BYTES, sampleBy } from './sampling.js';

const { meta, general } = radishKeyspace;

export const redisKeyspace: Keyspace = {
  dialects: ['redis'],
  hasTransactions: true,
  meta: {
    ...meta,
    type: { ...meta.type, reply: 'status' },
    ttl: { ...meta.ttl, reply: 'integer', missing: -2 },
    expire: { ...meta.expire, reply: 'integer', missing: 0 },
    rename: { ...meta.rename, reply: 'status', missingError: /^ERR no such key/ },
    del: { ...meta.del, reply: 'integer', missing: 0 },
  },
  general: {
    ...general,
    list: { weight: 30, command: 'SCAN', reply: 'array', args: (send) => send.number(0).word('COUNT').number(100) },
    listAll: { weight: 0, command: 'KEYS', reply: 'array', args: (send) => send.word('*') },
  },
  remove: { command: 'DEL', reply: 'integer' },
  expire: { command: 'EXPIRE', reply: 'integer' },
  async listKeys({ ask }, prefix, onNames) {
    const pattern = `${prefix.replace(/[\\*?[\]]/g, '\\$&')}*`;
    let cursor = '0';
    do {
      const reply = await ask('SCAN', cursor, 'MATCH', pattern, 'COUNT', '1000');
      if (!Array.isArray(reply) || typeof reply[0] !== 'string') throw new Error('SCAN gave no cursor');
      cursor = reply[0];
      onNames(namesIn(reply[1]));
    } while (cursor !== '0');
  },
  typeOf: askType,
  sample: sampleBy({
    string: `GETRANGE 0 ${SAMPLED_BYTES - 1}`,
    list: 'LRANGE 0 7',
    hash: 'HSCAN 0',
    set: 'SRANDMEMBER 8',
    zset: 'ZRANGE 0 7',
    stream: 'XRANGE - + COUNT 4',
  }),
};
