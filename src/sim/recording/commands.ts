/** The commands that a recording may have us send, and what their arguments are. Whatever is not here is never sent. */

/** What a key holds. `any` says nothing of it, and `other` is what we cannot create, such as a module's data. */
export const KEY_TYPES = [
  'any',
  'string',
  'counter',
  'list',
  'hash',
  'set',
  'zset',
  'geo',
  'stream',
  'hll',
  'other',
] as const;
export type KeyType = (typeof KEY_TYPES)[number];

/**
 * A signature has a letter for each argument. After a `|` come those that repeat, and after a second the last ones. Any further
 * argument is an option.
 *   k  a key that is read        K  a key that is written     U  a key that is written and must exist
 *   p  a name that is no key, but gets the key prefix         #  a count, and that many of the next letter
 *   v  a value                   m  a member or field         s  a score
 *   n  a number                  t  seconds to block for      i  a stream id       o  an option
 */
const TABLE: Record<KeyType, Record<string, string>> = {
  any: {
    '': 'PING ECHO TIME DBSIZE RANDOMKEY INFO SCAN MULTI EXEC DISCARD SELECT SCRIPT_EXISTS KLIST TS.MGET TS.MRANGE TS.MREVRANGE TS.QUERYINDEX',
    k: 'TYPE TTL PTTL EXPIRETIME PEXPIRETIME DUMP',
    '|k': 'EXISTS TOUCH',
    '|K': 'DEL UNLINK',
    K: 'EXPIRE PEXPIRE EXPIREAT PEXPIREAT PERSIST',
    UK: 'RENAME RENAMENX',
    kK: 'COPY',
    ok: 'OBJECT_ENCODING OBJECT_IDLETIME OBJECT_FREQ OBJECT_REFCOUNT MEMORY_USAGE',
    p: 'KEYS FT.SEARCH FT.AGGREGATE FT.INFO FT.CREATE',
    pv: 'PUBLISH SPUBLISH',
    ov: 'SCRIPT_LOAD',
    'v#K|v': 'EVAL EVALSHA FCALL',
    'v#k|v': 'EVAL_RO EVALSHA_RO FCALL_RO',
  },
  string: {
    k: 'GET STRLEN GETRANGE SUBSTR GETBIT BITCOUNT BITPOS BITFIELD_RO S_GET S_LEN S_GETRANGE',
    '|k': 'MGET',
    kk: 'LCS S_LCS S_COMPLEN',
    Kv: 'SET SETNX GETSET APPEND S_SET S_UPSERT S_APPEND',
    Knv: 'SETEX PSETEX SETRANGE',
    '|Kv': 'MSET MSETNX',
    K: 'SETBIT BITFIELD S_RPAD S_LPAD',
    U: 'GETEX GETDEL',
    'oK|k': 'BITOP',
  },
  counter: { K: 'INCR DECR INCRBY DECRBY INCRBYFLOAT S_INCR S_GINCR S_INCR_BY S_GINCR_BY' },
  list: {
    k: 'LLEN LRANGE LINDEX SORT SORT_RO L_GET L_LEN L_RANGE',
    km: 'LPOS',
    'K|v': 'LPUSH RPUSH LPUSHX RPUSHX L_ADD L_PREPEND L_APPEND',
    K: 'LPOP RPOP LTRIM L_POP L_DEQUEUE L_MPOP L_MDEQUEUE L_TRIMR L_TRIML',
    Knv: 'LREM',
    Unv: 'LSET',
    Kovv: 'LINSERT',
    KK: 'LMOVE RPOPLPUSH L_MOVE',
    '#K': 'LMPOP',
    '|K|t': 'BLPOP BRPOP',
    'KK|o|t': 'BLMOVE BRPOPLPUSH',
    't#K': 'BLMPOP',
  },
  hash: {
    k: 'HGETALL HKEYS HVALS HLEN HRANDFIELD HSCAN HTTL HPTTL',
    'k|m': 'HGET HMGET HEXISTS HSTRLEN',
    'K|mv': 'HSET HMSET HSETNX',
    'K|m': 'HDEL',
    Kmn: 'HINCRBY HINCRBYFLOAT',
    K: 'HEXPIRE HPEXPIRE HPERSIST HGETEX HSETEX HGETDEL',
  },
  set: {
    k: 'SMEMBERS SCARD SRANDMEMBER SSCAN SET_GET SET_LEN',
    'k|m': 'SISMEMBER SMISMEMBER',
    '|k': 'SINTER SUNION SDIFF',
    '#k': 'SINTERCARD',
    'K|m': 'SADD SREM SET_ADD SET_DEL SET_GETDEL',
    K: 'SPOP SET_POP',
    KKm: 'SMOVE',
    'K|k': 'SINTERSTORE SUNIONSTORE SDIFFSTORE',
  },
  zset: {
    k: 'ZCARD ZCOUNT ZLEXCOUNT ZRANGE ZREVRANGE ZRANGEBYSCORE ZREVRANGEBYSCORE ZRANGEBYLEX ZREVRANGEBYLEX ZRANDMEMBER ZSCAN',
    km: 'ZSCORE ZRANK ZREVRANK',
    'k|m': 'ZMSCORE',
    '#k': 'ZINTER ZUNION ZDIFF ZINTERCARD',
    'K|sm': 'ZADD ZINCRBY',
    'K|m': 'ZREM',
    K: 'ZPOPMIN ZPOPMAX ZREMRANGEBYRANK ZREMRANGEBYSCORE ZREMRANGEBYLEX',
    'K#k': 'ZINTERSTORE ZUNIONSTORE ZDIFFSTORE',
    Kk: 'ZRANGESTORE',
    '#K': 'ZMPOP',
    '|K|t': 'BZPOPMIN BZPOPMAX',
    't#K': 'BZMPOP',
  },
  geo: {
    k: 'GEOSEARCH GEORADIUS GEORADIUS_RO',
    km: 'GEORADIUSBYMEMBER GEORADIUSBYMEMBER_RO',
    'k|m': 'GEOPOS GEOHASH',
    kmm: 'GEODIST',
    'K|ssm': 'GEOADD',
    Kk: 'GEOSEARCHSTORE',
  },
  stream: {
    k: 'XLEN XPENDING',
    kii: 'XRANGE XREVRANGE',
    ok: 'XINFO_STREAM XINFO_GROUPS XINFO_CONSUMERS',
    '': 'XREAD XREADGROUP',
    K: 'XADD XTRIM',
    'K|i': 'XDEL',
    'Ko|i': 'XACK',
    U: 'XCLAIM XAUTOCLAIM',
    oK: 'XGROUP_CREATE XGROUP_DESTROY',
    oU: 'XGROUP_SETID XGROUP_CREATECONSUMER XGROUP_DELCONSUMER',
  },
  hll: { '|k': 'PFCOUNT', 'K|m': 'PFADD', 'K|k': 'PFMERGE' },
  other: {
    k: `JSON.GET JSON.TYPE JSON.STRLEN JSON.ARRLEN JSON.ARRINDEX JSON.OBJLEN JSON.OBJKEYS BF.EXISTS BF.MEXISTS BF.INFO BF.CARD
      CF.EXISTS CF.MEXISTS CF.COUNT CMS.QUERY TOPK.QUERY TOPK.LIST TOPK.INFO TS.GET TS.INFO TS.RANGE TS.REVRANGE TDIGEST.QUANTILE
      TDIGEST.CDF TDIGEST.MIN TDIGEST.MAX TDIGEST.INFO VSIM VCARD VDIM VEMB VGETATTR`,
    '|k|o': 'JSON.MGET',
    K: `RESTORE JSON.SET JSON.MERGE JSON.DEL JSON.FORGET JSON.CLEAR JSON.TOGGLE JSON.NUMINCRBY JSON.STRAPPEND JSON.ARRAPPEND
      JSON.ARRINSERT JSON.ARRPOP JSON.ARRTRIM BF.RESERVE BF.ADD BF.MADD BF.INSERT CF.RESERVE CF.ADD CF.ADDNX CF.DEL CMS.INITBYDIM
      CMS.INITBYPROB CMS.INCRBY TOPK.RESERVE TOPK.ADD TOPK.INCRBY TS.CREATE TS.ALTER TS.ADD TS.INCRBY TS.DECRBY TS.DEL
      TDIGEST.CREATE TDIGEST.ADD VADD VREM VSETATTR`,
    '|Koo': 'JSON.MSET TS.MADD',
  },
};

const WHY_UNSENDABLE: [RegExp, string][] = [
  [/^(FLUSH|SWAPDB|FT\.DROP)/, 'wipes data'],
  [/^(AUTH|HELLO)$/, 'authenticates'],
  [/SUBSCRIBE$|^MONITOR$/, 'subscribes'],
  [/^(REPLICAOF|SLAVEOF|REPLCONF|P?SYNC|FAILOVER|MIGRATE|WAIT|WAITAOF)$/, 'replicates'],
  [
    /^(CONFIG|ACL|CLUSTER|MODULE|DEBUG|SHUTDOWN|SAVE|BG[A-Z]+|LASTSAVE|SCRIPT|FUNCTION|SLOWLOG|LATENCY|MEMORY|FT\.CONFIG)$/,
    'administers the server',
  ],
  [/^(CLIENT|COMMAND|QUIT|RESET|READONLY|READWRITE|ASKING|WATCH|UNWATCH)$/, 'sets up the connection'],
  [/^(MOVE|COPY)$/, 'reaches another database'],
];

export interface KnownCommand {
  /** In upper case, without any subcommand. */
  readonly name: string;
  readonly type: KeyType;
  /** Its only key is its first argument, and it has this role; otherwise empty. */
  readonly loneKey: string;
  readonly mayBlock: boolean;
  /** It does something though it may write no key. */
  readonly hasEffect: boolean;
  readonly signature: readonly string[];
  /** The place in KEY_TYPES of what it shows its keys to hold. */
  readonly shownType: number;
  /** The place of its one value, or 0. */
  readonly valueAt: number;
  /** It reads a member or a field of its key. */
  readonly namesMember: boolean;
}

const KNOWN = new Map<string, KnownCommand>();
for (const type of KEY_TYPES) {
  for (const [signature, names] of Object.entries(TABLE[type])) {
    for (const entry of names.split(/\s+/)) {
      const full = /^(SCRIPT|OBJECT|MEMORY|XINFO|XGROUP)_/.test(entry) ? entry.replace('_', ' ') : entry;
      const [name] = full.split(' ');
      const isLone = /^[kKU][^kKU#]*$/.test(signature) && !/^(SORT|GEORADIUS)/.test(name);
      const mayBlock = signature.includes('t') || name.startsWith('XREAD');
      const hasEffect = /PUBLISH$|^(EVAL|EVALSHA|FCALL|FT\.CREATE|SCRIPT)$/.test(name);
      KNOWN.set(full, {
        name,
        type,
        loneKey: isLone ? signature[0] : '',
        mayBlock,
        hasEffect,
        signature: signature.split('|'),
        shownType: KEY_TYPES.indexOf(name === 'MGET' ? 'any' : type),
        valueAt: signature.split('|')[0].indexOf('v') + 1,
        namesMember: /^k\|?m/.test(signature),
      });
      KNOWN.set(full.toLowerCase(), KNOWN.get(full) as KnownCommand);
    }
  }
}

/** Undefined for a command that is never sent. */
export function knownCommand(words: readonly string[]): KnownCommand | undefined {
  const [name] = words;
  const known = KNOWN.get(name) ?? KNOWN.get(name.toLowerCase()) ?? KNOWN.get(`${name} ${words[1]}`.toLowerCase());
  if (known?.loneKey) return known;
  const reachesAway = known?.name === 'COPY' && words.slice(3).some((word) => /^db$/i.test(word));
  return reachesAway || name.includes(' ') ? undefined : known;
}

export function whyUnsendable(words: readonly string[]): string | undefined {
  if (knownCommand(words)) return undefined;
  return WHY_UNSENDABLE.find(([pattern]) => pattern.test(words[0].toUpperCase()))?.[1] ?? 'no known data command';
}

/** A letter of a signature for each word, and `c` for the command's name and for counts. */
export function rolesOf({ name, signature }: KnownCommand, words: readonly string[]): string[] {
  const [head, repeated = 'o', tail = ''] = signature;
  const roles = ['c'];
  const fill = (end: number, letters: string): void => {
    for (let turn = 0; roles.length < Math.min(end, words.length); turn++) roles.push(letters[turn % letters.length]);
  };
  const placeOf = (pattern: RegExp, from: number): number => {
    const place = words.findIndex((word, index) => index >= from && pattern.test(word));
    return place === -1 ? words.length : place;
  };
  for (let at = 0; at < head.length; at++) {
    fill(roles.length + 1, head[at] === '#' ? 'c' : head[at]);
    if (head[at] === '#') fill(roles.length + Number(words[roles.length - 1]), head[++at]);
  }
  if (name.startsWith('XREAD')) {
    fill(placeOf(/^streams$/i, name === 'XREAD' ? 1 : 4) + 1, 'o');
    fill((words.length + roles.length) / 2, name === 'XREAD' ? 'k' : 'U');
    fill(words.length, 'i');
  } else if (name === 'XADD') {
    fill(placeOf(/^\*$|^\d+-(\d+|\*)$/, 2), 'o');
    fill(roles.length + 1, 'i');
    fill(words.length, 'mv');
  } else if (name === 'ZADD' || name === 'GEOADD') fill(placeOf(/^(?!(nx|xx|gt|lt|ch|incr)$)/i, 2), 'o');
  fill(words.length - tail.length, repeated);
  fill(words.length, tail);
  if (/^(SORT|GEORADIUS|FT\.CREATE)/.test(name)) markNamesInOptions(words, roles);
  return roles;
}

function markNamesInOptions(words: readonly string[], roles: string[]): void {
  for (let at = 2; at + 1 < words.length; at++) {
    if (roles[at] !== 'o') continue;
    if (/^schema$/i.test(words[at]) && roles[1] === 'p') return;
    if (/^store(dist)?$/i.test(words[at])) roles[at + 1] = 'K';
    else if (/^(by|get)$/i.test(words[at]) && words[at + 1].includes('*')) roles[at + 1] = 'p';
    else if (/^prefix$/i.test(words[at])) roles.fill('p', at + 2, at + 2 + Number(words[at + 1]));
  }
}

export function isKeyRole(role: string): boolean {
  return role === 'k' || role === 'K' || role === 'U';
}

export function onlyReads(command: KnownCommand, words: readonly string[]): boolean {
  if (command.loneKey) return command.loneKey === 'k';
  return !command.hasEffect && !rolesOf(command, words).some((role) => role === 'K' || role === 'U');
}

/** Where a blocking command says how long to wait, and how many of its units make a second; undefined if it will not wait. */
export function waitIn(
  command: KnownCommand,
  words: readonly string[],
): { place: number; perSecond: number } | undefined {
  const roles = rolesOf(command, words);
  if (roles.includes('t')) return { place: roles.indexOf('t'), perSecond: 1 };
  const option = words.findIndex(
    (word, at) => roles[at] === 'o' && /^block$/i.test(word) && (at > 3 || command.name === 'XREAD'),
  );
  return option === -1 || option + 1 === words.length ? undefined : { place: option + 1, perSecond: 1000 };
}
