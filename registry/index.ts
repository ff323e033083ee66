import type { Registry } from '../src/sim/workload/contract.js';
import { geo } from './geo.js';
import { hash } from './hash.js';
import { json } from './json.js';
import { jsonLineKeyspace, textKeyspace } from './line-keyspaces.js';
import { list, originalList } from './list.js';
import { memcachedKeyspace, memcachedString } from './memcached.js';
import { originalKeyspace, radishKeyspace } from './radish-keyspace.js';
import { originalSet, radishSet } from './radish-set.js';
import { redisKeyspace } from './redis-keyspace.js';
import { redisList } from './redis-list.js';
import { redisString } from './redis-string.js';
import { set } from './set.js';
import { stream } from './stream.js';
import { originalString, string } from './string.js';
import { textString } from './text-string.js';
import { zset } from './zset.js';

export const builtInRegistry: Registry = {
  types: [
    string,
    originalString,
    redisString,
    textString,
    memcachedString,
    list,
    originalList,
    redisList,
    hash,
    set,
    zset,
    stream,
    geo,
    json,
    radishSet,
    originalSet,
  ],
  keyspaces: [radishKeyspace, originalKeyspace, redisKeyspace, textKeyspace, jsonLineKeyspace, memcachedKeyspace],
};
