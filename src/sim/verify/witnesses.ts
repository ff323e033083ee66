/**
 * A write that was acknowledged and lost leaves no trace once a later write covers it. So each write is followed, in
 * the same flight, by the cheapest read whose answer it changes.
 */
import type { Words } from './answers.js';

type Witness = (key: string, args: Words) => Words[];

const ofKey =
  (...reads: string[]): Witness =>
  (key) =>
    reads.map((read) => [read, key]);

/** `place` is where the member stands among the write's arguments. */
const ofMember =
  (read: string, place = 0): Witness =>
  (key, args) => [[read, key, args[place]]];

const WRITES_BY_WITNESS: [writes: string, Witness][] = [
  ['SET', ofKey('GET', 'TTL')],
  ['MSET', (key, args) => [['MGET', key, ...args.filter((_, index) => index % 2 === 1)]]],
  ['APPEND', ofKey('STRLEN')],
  ['INCR INCRBY', ofKey('GET')],
  ['S_SET', ofKey('S_GET', 'TTL')],
  ['S_APPEND S_RPAD S_LPAD', ofKey('S_LEN')],
  ['S_INCR S_INCRBY S_GINCR S_GINCRBY', ofKey('S_GET')],
  ['RPUSH LPUSH RPOP LPOP LTRIM', ofKey('LLEN')],
  // Moving within one list changes its head and not its length.
  ['LMOVE', (key, [other]) => [key === other ? ['LRANGE', key, '0', '0'] : ['LLEN', key]]],
  ['L_ADD', ofKey('L_LEN', 'TTL')],
  ['L_APPEND L_PREPEND L_POP L_DEQUEUE L_TRIMR L_TRIML L_MOVE', ofKey('L_LEN')],
  ['HSET HINCRBY HDEL', ofMember('HGET')],
  ['SADD SREM', ofMember('SISMEMBER')],
  ['SPOP', ofKey('SCARD')],
  ['SET_ADD SET_DEL SET_GETDEL SET_POP', ofKey('SET_LEN')],
  ['ZADD ZINCRBY', ofMember('ZSCORE', 1)],
  ['ZREM', ofMember('ZSCORE')],
  ['ZPOPMIN ZPOPMAX', ofKey('ZCARD')],
  ['EXPIRE PERSIST', ofKey('TTL')],
  ['DEL RENAME', ofKey('EXISTS')],
];

const WITNESSES = new Map(
  WRITES_BY_WITNESS.flatMap(([writes, witness]) => writes.split(' ').map((write) => [write, witness])),
);

/** The reads that show whether a command took effect; none for a read. */
export function witnessesOf([name, key, ...args]: Words): Words[] {
  return WITNESSES.get(name)?.(key, args) ?? [];
}
