/** A seeded source of numbers in [0, 1). */
export function seededRandom(seed) {
  let state = seed >>> 0;
  return () => {
    state = (state + 0x9e3779b9) >>> 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32;
  };
}

const words = (text) => text.trim().split(/\s+/);

const EXTREME_INTEGERS = words(`
  9223372036854775807 -9223372036854775808 9223372036854775808 -9223372036854775809 9223372036854775806
  9007199254740993 -9007199254740993 9007199254740991 4294967296 2147483648 -2147483649 007 +5 -0 1.5 1e3 abc 0x10`);
const EXTREME_FLOATS = words('inf -inf +inf Infinity nan 1e308 -1e308 1e309 1e-320 1e-400 1e17 1e21 .5 5. 0x1f 1e 1,5');
const ODD_TEXTS = [
  '',
  ' ',
  ' 1',
  '1 ',
  'a\r\nb',
  '\0',
  '\xff\xfe\0\x80',
  'h\xc3\xa9llo',
  '$-1',
  '__proto__',
  'x'.repeat(70),
];
const PATTERNS = words('* s* ?1 [sl]? [^s]* [a-m]* [z-a]1 *1 \\s1 s[ [ *[0-9] **? s\\ [\\]s]* []');

/** Redis's digits depend on the processor's `long double`. */
const FLOAT_SHAPES = 'INCRBYFLOAT s f; INCRBYFLOAT s d; HINCRBYFLOAT h m f; HINCRBYFLOAT h m d';

/**
 * Each shape is a command with placeholders: a letter of `PLACEHOLDERS` in lower case. `a|b` is a choice, and a part
 * after `?` is optional, with commas for its spaces. TTLs are multiples of 100,000 s or not positive, so that no reply rests on timing.
 */
export const REDIS_SHAPES = `
  SET s v; SET s i; SET k v ?NX|XX ?GET ?EX,t|PX,T|KEEPTTL|EXAT,A|PXAT,4100000000000 ?NX|XX|GET|KEEPTTL|EX; SETNX s v; SETEX s t v
  MSET s v ?k,v; MSETNX s v ?k,v; GET s; MGET s k k; INCR s; DECR s; INCRBY s i; DECRBY s i; APPEND s v; STRLEN s
  GETRANGE s i i; SUBSTR s i i; LCS s s ?LEN; SET s w; SET s w
  LPUSH l v ?v ?v; RPUSH l v ?v ?v; RPUSH l v v v; LPOP l ?i; RPOP l ?i; LRANGE l i i; LRANGE l 0 -1; LLEN l; LINDEX l i
  LTRIM l i i; LMOVE l l LEFT|RIGHT|left|UP LEFT|RIGHT
  HSET h m v ?m,i; HSETNX h m v; HGET h m; HMGET h m m; HDEL h m ?m; HEXISTS h m; HKEYS h; HVALS h; HGETALL h; HLEN h
  HINCRBY h m i
  SADD e m ?m ?m; SADD e m m m; SREM e m ?m; SCARD e; SMEMBERS e; SISMEMBER e m; SMISMEMBER e m m; SINTER e ?e ?e
  SINTERSTORE e e ?e; SUNION e ?e ?e; SUNIONSTORE e e ?e; SPOP e 0|100|-1|abc; SRANDMEMBER e 0|100|abc|-9223372036854775808
  ZADD z f m ?f,m ?f,m; ZADD z f m f m; ZADD z ?NX|XX ?GT|LT|NX ?CH ?INCR f m ?f,m; ZREM z m ?m; ZRANGE z i i ?REV ?WITHSCORES
  ZRANGE z 0 -1 WITHSCORES; ZRANGE z b b BYSCORE ?REV ?LIMIT,i,i ?WITHSCORES; ZRANGE z i i LIMIT i i; ZPOPMAX z ?i; ZPOPMIN z ?i
  ZADD lex 0 m 0 m; ZREM lex m; ZRANGE lex x x BYLEX ?REV ?LIMIT,i,i ?WITHSCORES|BYSCORE; ZRANK z m; ZREVRANK z m
  ZINCRBY z f m; ZCARD z; ZSCORE z m; ZINTER 2 z z|e ?WEIGHTS,f,f ?AGGREGATE,SUM|AGGREGATE,MIN|AGGREGATE,max|AGGREGATE ?WITHSCORES
  ZINTER i z
  EXISTS k ?k; DEL k ?k; UNLINK k ?k; TYPE k; TTL k; PTTL k; PERSIST k; EXPIRE k t ?NX|XX ?XX|SOON; EXPIRE k u LT|GT|GT,LT
  PEXPIRE k T ?NX|XX; RENAME k k; KEYS p; SCAN 0 COUNT 1000 ?MATCH,p ?TYPE,list|TYPE,zset|COUNT,0|MATCH; DBSIZE
  MULTI; EXEC; EXEC; EXEC; DISCARD; WATCH k ?k; UNWATCH; PING ?v; ECHO v; SELECT 0|-1|99|abc; PUBLISH m v; NOSUCH ?m
  GETSET s v; GETDEL s; GETEX s ?EX,t|PX,T|EXAT,A|PERSIST|PXAT,1 ?PERSIST|EX|NX; PSETEX s T v; SETRANGE s 0|1|3|90|-1|abc v
  LCS s s IDX ?MINMATCHLEN,i ?WITHMATCHLEN ?WITHMATCHLEN|LEN|MINMATCHLEN
  LPUSHX l v ?v; RPUSHX l m ?m; RPUSH l m m m m; RPOPLPUSH l l; LSET l i v; LINSERT l BEFORE|after|AT m v; LREM l i m
  LPOS l m ?RANK,i ?COUNT,i ?MAXLEN,i; LMPOP 2 l l LEFT|RIGHT|MIN ?COUNT,i; LMPOP i l LEFT ?COUNT,1 ?COUNT,2
  HMSET h m v ?m,f; HSTRLEN h m; HRANDFIELD h 0|100|abc|4611686018427387904 ?WITHVALUES|WITHSCORES; HSCAN h 0|x COUNT 1000 ?MATCH,p|TYPE,hash
  SDIFF e ?e ?e; SDIFFSTORE e e ?e; SMOVE e e m; SINTERCARD 2 e e ?LIMIT,i; SINTERCARD i e; SSCAN e 0 COUNT 1000 ?MATCH,p
  ZCOUNT z b b; ZLEXCOUNT lex x x; ZMSCORE z m m; ZREVRANGE z i i ?WITHSCORES|REV; ZRANGEBYSCORE z b b ?WITHSCORES ?LIMIT,i,i|BYLEX
  ZREVRANGEBYSCORE z b b ?WITHSCORES ?LIMIT,i,i; ZRANGEBYLEX lex x x ?LIMIT,i,i|WITHSCORES; ZREVRANGEBYLEX lex x x ?LIMIT,i,i
  ZRANGESTORE z z i i ?REV|WITHSCORES; ZRANGESTORE z z b b BYSCORE ?REV ?LIMIT,i,i; ZREMRANGEBYRANK z i i; ZREMRANGEBYSCORE z b b
  ZREMRANGEBYLEX lex x x; ZUNION 2 z z|e ?WEIGHTS,f,f ?AGGREGATE,MIN|AGGREGATE,MAX ?WITHSCORES; ZDIFF 2 z|e z|e ?WITHSCORES|WEIGHTS,1,1
  ZUNIONSTORE z 2 z z|e ?WEIGHTS,f,f ?AGGREGATE,MIN|WITHSCORES; ZINTERSTORE z 2 z z|e ?WEIGHTS,f,f ?AGGREGATE,MAX; ZDIFFSTORE z 2|i z z|e
  ZINTERCARD 2|i z z|e ?LIMIT,i|WITHSCORES; ZMPOP 2|i z z MIN|MAX|LEFT ?COUNT,i; ZRANDMEMBER z 0|100|abc ?WITHSCORES; ZADD z f m f m f m
  ZSCAN z 0 COUNT 1000 ?MATCH,p; COPY k k ?DB,0|DB,99|DB ?REPLACE; RENAMENX k k; TOUCH k ?k; EXPIREAT k A ?NX|XX; PEXPIREAT k 4100000000000|1 ?GT|LT
  EXPIRETIME k; PEXPIRETIME k; RANDOMKEY; OBJECT REFCOUNT|ENCODING|IDLETIME k; MEMORY USAGE k ?SAMPLES,i; PUBSUB NUMSUB m; PUBSUB NUMPAT|CHANNELS; WAIT 0|abc 1|-1|x
  BLPOP l ?l o; BRPOP l ?l o; BLMOVE l l LEFT|RIGHT|UP LEFT|RIGHT o; BRPOPLPUSH l l o; BLMPOP o 2|i l l LEFT|RIGHT ?COUNT,i
  BZPOPMIN z ?z o; BZPOPMAX z ?z o; BZMPOP o 2 z z MIN|MAX ?COUNT,i
  ${process.arch === 'x64' ? FLOAT_SHAPES : ''}`;

/** How to read all of a value. */
export const READERS = {
  string: ['GET'],
  list: ['LRANGE', 0, -1],
  hash: ['HGETALL'],
  set: ['SMEMBERS'],
  zset: ['ZRANGE', 0, -1, 'WITHSCORES'],
};

export const RADISH_SHAPES = `
  S_SET s v ?t; S_SET s i; S_INCR s; S_GINCRBY s i; S_APPEND s v; S_RPAD s 9 -; S_LPAD s 12 0; L_ADD l v ?t
  L_PREPEND l v ?t; L_APPEND l v ?t; L_POP l; L_DEQUEUE l; L_TRIMR l i; L_TRIML l i; L_MOVE l l; SPOP e; SPOP e 2
  S_UPSERT s v ?t; L_MPOP l i; L_MDEQUEUE l i; SET_ADD e m ?t; SET_POP e ?i; SET_POP e 100; S_INCRBY s i; S_GINCR s; SET_DEL e m; SET_GETDEL e m`;

/** Returns a function that makes random commands, as arrays of latin1 strings. */
export function commandSource(seed, shapeText) {
  const random = seededRandom(seed);
  const pick = (items) => items[Math.floor(random() * items.length)];
  const mostly = (usual, rare, share = 0.12) => (random() < share ? pick(rare) : usual);
  const anyKey = () => mostly(`${pick('slhez')}${pick('123')}`, ['', '\xff\0k'], 0.03);
  const keyOf = (type) => () => mostly(`${type}${pick('123')}`, [anyKey()], 0.08);
  const integer = () => mostly(`${Math.floor(random() * 13) - 5}`, [...EXTREME_INTEGERS, '', ' 1']);
  const float = () =>
    mostly(`${(Math.floor(random() * 60) - 20) / pick([1, 1, 2, 10])}`, [...EXTREME_FLOATS, '', ' 1']);
  const member = () => mostly(pick('abcdefg12'), ODD_TEXTS, 0.08);
  const badTtls = ['0', '-1', 'abc', '', '9223372036854775807', '-9223372036854775808'];
  let uniqueTtls = 0;
  const PLACEHOLDERS = {
    ...Object.fromEntries([...'slhez'].map((type) => [type, keyOf(type)])),
    k: anyKey,
    i: integer,
    f: float,
    d: () => `${(random() - 0.5) * 10 ** Math.floor(random() * 40 - 20)}`,
    o: () => mostly('0.001', ['-1', 'abc', '', 'nan']),
    m: member,
    v: () => mostly(member(), [integer(), ...ODD_TEXTS], 0.3),
    w: () => Array.from({ length: random() * 90 }, () => pick('abcd')).join(''),
    b: () => `${pick(['', '', '('])}${mostly(float(), ['-inf', '+inf'], 0.3)}`,
    x: () => mostly(`${pick('[(')}${member()}`, ['-', '+', '-', '+', 'a', ''], 0.4),
    p: () => pick(PATTERNS),
    // Never twice the same, since two servers need not agree on which of two equal TTLs ends later.
    u: () => `${100_000 * (2 + ((++uniqueTtls * 7919) % 100_003))}`,
    t: () => mostly('100000', badTtls),
    T: () => mostly('100000000', badTtls),
    A: () => mostly('4000000000', badTtls),
  };
  const shapes = shapeText
    .trim()
    .split(/\s*[;\n]\s*/)
    .map(words);

  return () => {
    if (random() < 0.001) return [pick(['FLUSHDB', 'FLUSHALL'])];
    const [name, ...parts] = pick(shapes);
    const tokens = parts.flatMap((part) =>
      part[0] === '?' && random() < 0.5 ? [] : pick(part.replace('?', '').split('|')).split(','),
    );
    const args = tokens.map((token) => PLACEHOLDERS[token]?.() ?? token);
    const mishap = random();
    if (mishap < 0.03) args.pop();
    else if (mishap < 0.06) args.push(member());
    return [random() < 0.1 ? name.toLowerCase() : name, ...args];
  };
}
