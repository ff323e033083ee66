import type { Keyspace } from '../src/sim/workload/contract.js';
import { namesIn, radishKeyspace } from './radish-keyspace.js';
import { askType, sampleWhole } from './sampling.js';

const { meta, general } = radishKeyspace;

export const textKeyspace: Keyspace = {
  dialects: ['text'],
  hasTransactions: false,
  meta: { exists: meta.exists, ttl: meta.ttl, del: meta.del },
  general: { ping: general.ping, dbsize: general.dbsize },
  remove: radishKeyspace.remove,
  async listKeys({ ask }, _prefix, onNames) {
    onNames(String(await ask('KEYS', '*')).split(' '));
  },
  typeOf: askType,
  sample: sampleWhole,
};

export const jsonLineKeyspace: Keyspace = {
  dialects: ['json-line'],
  hasTransactions: false,
  meta: { del: { ...meta.del, command: 'REMOVE', reply: 'status|nil' } },
  general: { listAll: { weight: 0, command: 'KEYS', reply: 'array' } },
  remove: { command: 'REMOVE', reply: 'status|nil', nilMeans: 'noMember' },
  async listKeys({ ask }, _prefix, onNames) {
    const names = namesIn(JSON.parse(Buffer.from(String(await ask('KEYS')), 'latin1').toString()));
    onNames(names.map((name) => Buffer.from(name).toString('latin1')));
  },
  // The operations rely on the layout of our own documents, so no other key suits them.
  typeOf: async () => undefined,
  sample: sampleWhole,
};
