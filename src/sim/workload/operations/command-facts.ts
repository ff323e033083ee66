/** What is known of a command from its name alone, which is all that a template or a user's registry entry gives. */

/** How a read says that it found nothing. */
export type Absence =
  /** Nil, for a missing key. */
  | 'nil'
  /** 0 or an empty array, for a missing key. */
  | 'zero'
  /** An array with a nil for each missing key. */
  | 'nils'
  /** Nil, for a missing key or a missing member. */
  | 'nilMember'
  /** Nothing in its reply tells. */
  | 'silent';

const READS_BY_ABSENCE: Record<Absence, string> = {
  nil: 'GET DUMP JSON.GET S_GET S_LEN S_GETRANGE S_LCS S_COMPLEN L_GET L_LEN L_RANGE SET_GET SET_LEN',
  zero: 'EXISTS STRLEN LLEN HLEN HGETALL HKEYS HVALS SCARD SMEMBERS ZCARD XLEN',
  nils: 'MGET JSON.MGET',
  nilMember: 'HGET LINDEX LPOS ZSCORE ZRANK ZREVRANK GEODIST GETDICT GETINDEX',
  silent: `PING ECHO TIME INFO DBSIZE RANDOMKEY SCAN KEYS KLIST TYPE TTL PTTL EXPIRETIME PEXPIRETIME OBJECT
    GETRANGE SUBSTR LCS GETBIT BITCOUNT BITPOS BITFIELD_RO LRANGE SORT_RO PFCOUNT
    HMGET HEXISTS HSTRLEN HRANDFIELD HSCAN SISMEMBER SMISMEMBER SRANDMEMBER SINTER SINTERCARD SUNION SDIFF SSCAN
    ZRANGE ZREVRANGE ZRANGEBYSCORE ZREVRANGEBYSCORE ZRANGEBYLEX ZREVRANGEBYLEX ZCOUNT ZLEXCOUNT ZMSCORE ZRANDMEMBER
    ZINTER ZINTERCARD ZUNION ZDIFF ZSCAN XRANGE XREVRANGE XREAD XINFO XPENDING
    GEOPOS GEOHASH GEOSEARCH GEORADIUS_RO GEORADIUSBYMEMBER_RO EVAL_RO EVALSHA_RO FCALL_RO
    JSON.TYPE JSON.STRLEN JSON.ARRLEN JSON.OBJLEN JSON.OBJKEYS FT.SEARCH FT.AGGREGATE FT.INFO BF.EXISTS BF.MEXISTS
    CF.EXISTS CMS.QUERY TOPK.QUERY TS.GET TS.MGET TS.RANGE TS.REVRANGE TS.MRANGE VSIM VCARD VEMB`,
};

const READS = new Map(
  Object.entries(READS_BY_ABSENCE).flatMap(([absence, names]) =>
    names.split(/\s+/).map((name) => [name, absence as Absence]),
  ),
);

/** Undefined for a command that may write, as any unknown one may. */
export function absenceOf(name: string): Absence | undefined {
  return READS.get(name.toUpperCase());
}

export function isRead(name: string): boolean {
  return absenceOf(name) !== undefined;
}

/** Whether it may leave a key missing: by deleting it, or by taking its last member. */
export function mayRemoveKey(name: string): boolean {
  return !isRead(name) && /DEL|UNLINK|RENAME|POP|REM|TRIM|MOVE|DEQUEUE|STORE|EVAL|FCALL/i.test(name);
}

const KEYLESS = new Set(
  'MULTI EXEC DISCARD PING ECHO TIME INFO DBSIZE RANDOMKEY SCAN KEYS PUBLISH CLIENT CONFIG ACL SCRIPT WAIT'.split(' '),
);
/** Where the first key stands, for commands that have something else before it. */
const KEY_PLACES: [RegExp, number][] = [
  [/^(BITOP|OBJECT|MEMORY|XINFO|XGROUP|Z(UNION|INTER|DIFF)|[SZ]INTERCARD|[LZ]MPOP)$/, 2],
  [/^(EVAL|EVALSHA|FCALL)(_RO)?$|^B[LZ]MPOP$/, 3],
];

/** The key that decides a command's cluster slot; undefined if it has none. */
export function firstKeyOf(words: readonly string[]): string | undefined {
  const name = words[0].toUpperCase();
  if (KEYLESS.has(name)) return undefined;
  if (name.startsWith('XREAD')) return words[1 + words.findIndex((word) => /^streams$/i.test(word))];
  const place = KEY_PLACES.find(([pattern]) => pattern.test(name))?.[1] ?? 1;
  return place === 3 && words[2] === '0' ? undefined : words[place];
}
