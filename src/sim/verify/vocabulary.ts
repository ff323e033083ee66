/** The few commands that verification sends of its own accord, in each dialect. */
import type { Dialect } from '../../protocol/dialect.js';
import type { Words } from './answers.js';
import type { TypeName } from './model/step.js';

export interface Vocabulary {
  get(key: string): Words;
  set(key: string, value: string, seconds?: number): Words;
  add(key: string, amount: number): Words;
  /** Whether `add` answers with the value before it, not after. */
  readonly addsAfterReading: boolean;
  push(key: string, item: string): Words;
  pop(key: string): Words;
  wholeList(key: string): Words;
}

const radish: Vocabulary = {
  get: (key) => ['S_GET', key],
  set: (key, value, seconds) => ['S_SET', key, value, ...(seconds ? [`${seconds}`] : [])],
  // The Julia server's S_INCRBY does not tell the value.
  add: (key, amount) => ['S_GINCRBY', key, `${amount}`],
  addsAfterReading: true,
  push: (key, item) => ['L_APPEND', key, item],
  pop: (key) => ['L_DEQUEUE', key],
  wholeList: (key) => ['L_RANGE', key, '1', '1000000000'],
};

const redis: Vocabulary = {
  get: (key) => ['GET', key],
  set: (key, value, seconds) => ['SET', key, value, ...(seconds ? ['EX', `${seconds}`] : [])],
  add: (key, amount) => ['INCRBY', key, `${amount}`],
  addsAfterReading: false,
  push: (key, item) => ['RPUSH', key, item],
  pop: (key) => ['LPOP', key],
  wholeList: (key) => ['LRANGE', key, '0', '-1'],
};

/** The same words, but it has no SMEMBERS. */
const original: Vocabulary = { ...radish };

export function vocabularyOf(dialect: Dialect): Vocabulary {
  if (dialect === 'radish-original') return original;
  return dialect === 'redis' ? redis : radish;
}

export function readWhole(vocabulary: Vocabulary, type: TypeName, key: string): Words {
  if (type === 'string') return vocabulary.get(key);
  if (type === 'list') return vocabulary.wholeList(key);
  if (type === 'set' && vocabulary === original) return ['SET_GET', key];
  return type === 'zset' ? ['ZRANGE', key, '0', '-1', 'WITHSCORES'] : [type === 'hash' ? 'HGETALL' : 'SMEMBERS', key];
}
