import { type Keyspace, oneKey, type Send } from '../src/sim/workload/contract.js';
import { askType, SAMPLED_BYTES, sampleBy } from './sampling.js';

function newTtl(send: Send): void {
  const { min, max } = send.settings.ttl.seconds;
  send.key().int(min, max);
}

export function namesIn(reply: unknown): string[] {
  return Array.isArray(reply) ? reply.filter((name) => typeof name === 'string') : [];
}

const listByKlist: NonNullable<Keyspace['listKeys']> = (server, _prefix, onNames) =>
  server.askInParts('KLIST', (part) => onNames(namesIn(part)));

export const radishKeyspace: Keyspace = {
  dialects: ['radish'],
  hasTransactions: true,
  meta: {
    exists: { weight: 25, command: 'EXISTS', reply: 'integer', missing: 0, args: oneKey },
    type: { weight: 20, command: 'TYPE', reply: 'status|bulk|nil', args: oneKey },
    ttl: { weight: 20, command: 'TTL', reply: 'integer|nil', args: oneKey },
    persist: { weight: 10, command: 'PERSIST', reply: 'integer', args: oneKey },
    expire: { weight: 10, command: 'EXPIRE', reply: 'integer|nil', args: newTtl },
    rename: { weight: 10, command: 'RENAME', reply: 'status|nil', args: (send) => send.doomedKey().renamedKey() },
    del: { weight: 5, command: 'DEL', reply: 'integer|nil', args: (send) => send.doomedKey() },
  },
  general: {
    ping: { weight: 40, command: 'PING', reply: 'status' },
    dbsize: { weight: 30, command: 'DBSIZE', reply: 'integer' },
    list: { weight: 30, command: 'KLIST', reply: 'array', args: (send) => send.number(100) },
    listAll: { weight: 0, command: 'KLIST', reply: 'array' },
  },
  remove: { command: 'DEL', reply: 'integer|nil', nilMeans: 'noMember' },
  expire: { command: 'EXPIRE', reply: 'integer|nil' },
  listKeys: listByKlist,
  typeOf: askType,
  sample: sampleBy({
    string: `S_GETRANGE 1 ${SAMPLED_BYTES}`,
    list: 'L_RANGE 1 8',
    hash: 'HGETALL',
    set: 'SRANDMEMBER 8',
    zset: 'ZRANGE 0 7',
  }),
};

/** The UTF-8 bytes of the arrow in `name → type`. */
const TYPE_SUFFIX = / \xe2\x86\x92 \w+$/;
const { meta, general } = radishKeyspace;

export const originalKeyspace: Keyspace = {
  ...radishKeyspace,
  dialects: ['radish-original'],
  sample: sampleBy({ string: `S_GETRANGE 1 ${SAMPLED_BYTES}`, list: 'L_RANGE 1 8', set: 'SET_GET 8' }),
  meta: { ...meta, persist: { ...meta.persist, reply: 'integer|nil' } },
  // The Julia server answers DBSIZE on an empty database with an error.
  general: { ...general, dbsize: { ...general.dbsize, missingError: /./ } },
  listKeys: (server, prefix, onNames) =>
    listByKlist(server, prefix, (entries) => onNames(entries.map((entry) => entry.replace(TYPE_SUFFIX, '')))),
};
