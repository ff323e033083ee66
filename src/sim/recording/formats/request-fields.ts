/** The named fields of a JSON request, as a command's arguments. */
import { InputError } from '../../../input/input-error.js';
import { suggestName } from '../../../input/nearest-name.js';
import { whyUnsendable } from '../commands.js';

type Fields = Record<string, unknown>;

/**
 * For commands of one shape, their fields in the order in which they are sent.
 *   name        must be there; `a|b` may have either name, and a list gives an argument for each item
 *   name?       may be left out
 *   name=WORD   optional, and sent after that word. If it is true or false, it says whether the word alone is sent
 *   #name       the number of items in that list
 */
const LAYOUTS: [commands: string, fields: string][] = [
  ['MULTI EXEC DISCARD UNWATCH DBSIZE TIME RANDOMKEY', ''],
  ['PING ECHO', 'message?'],
  [
    'GET GETDEL STRLEN INCR DECR TTL PTTL TYPE PERSIST EXPIRETIME PEXPIRETIME DUMP LLEN SCARD SMEMBERS ZCARD XLEN',
    'key',
  ],
  [
    'HGETALL HKEYS HVALS HLEN TS.GET TS.INFO BF.INFO BF.CARD TOPK.INFO TDIGEST.MIN TDIGEST.MAX TDIGEST.INFO VCARD VDIM',
    'key',
  ],
  ['DEL UNLINK EXISTS TOUCH MGET WATCH SINTER SUNION SDIFF PFCOUNT', 'keys|key'],
  ['SET', 'key value rule? options? get=GET'],
  ['SETNX GETSET APPEND TDIGEST.ADD', 'key value'],
  ['SETEX PSETEX', 'key seconds|milliseconds value'],
  ['EXPIRE PEXPIRE', 'key seconds|milliseconds rule?'],
  ['INCRBY DECRBY INCRBYFLOAT', 'key increment|decrement'],
  ['SUBSTR GETRANGE LRANGE LTRIM ZREMRANGEBYRANK', 'key start end|stop'],
  ['HSET HMSET', 'key fields'],
  ['HGET HEXISTS HSTRLEN HDEL HMGET', 'key field|fields'],
  ['HSETNX', 'key field value'],
  ['HINCRBY HINCRBYFLOAT', 'key field increment'],
  ['RPUSH LPUSH RPUSHX LPUSHX PFADD', 'key element|elements'],
  ['SADD SREM SISMEMBER SMISMEMBER ZREM ZSCORE ZMSCORE GEOPOS GEOHASH', 'key member|members'],
  ['SUNIONSTORE SINTERSTORE SDIFFSTORE PFMERGE', 'destination keys'],
  ['SRANDMEMBER SPOP LPOP RPOP ZPOPMIN ZPOPMAX ZRANDMEMBER HRANDFIELD', 'key count?'],
  ['ZADD', 'key rule? scores'],
  ['ZRANGE ZREVRANGE', 'key start stop with_scores=WITHSCORES'],
  ['ZRANK ZREVRANK', 'key member with_score=WITHSCORE'],
  ['ZINCRBY', 'key increment member'],
  ['ZINTER ZUNION ZDIFF', '#keys keys weights=WEIGHTS aggregate=AGGREGATE with_scores=WITHSCORES'],
  ['ZINTERSTORE ZUNIONSTORE ZDIFFSTORE', 'destination #keys keys weights=WEIGHTS aggregate=AGGREGATE'],
  ['XADD', 'key id entries'],
  ['XRANGE', 'key start end count=COUNT'],
  ['XREVRANGE', 'key end start count=COUNT'],
  ['XREAD', 'count=COUNT block=BLOCK keys=STREAMS ids'],
  ['XREADGROUP', 'group=GROUP consumer count=COUNT block=BLOCK no_ack=NOACK keys=STREAMS ids'],
  ['XGROUP_CREATE XGROUP_SETID', 'key group id mk_stream=MKSTREAM'],
  ['XACK', 'key group ids'],
  ['PUBLISH SPUBLISH', 'channel message'],
  ['GEOADD', 'key position'],
  ['GEODIST', 'key member1 member2 unit?'],
  ['WAIT', 'num_replicas timeout'],
  ['SELECT', 'index'],
  ['INFO', 'section?'],
  ['JSON.SET JSON.MERGE JSON.NUMINCRBY JSON.ARRAPPEND JSON.STRAPPEND', 'key path value rule?'],
  ['JSON.GET JSON.DEL JSON.TYPE JSON.STRLEN JSON.ARRLEN JSON.OBJLEN JSON.OBJKEYS', 'key path?'],
  [
    'BF.ADD BF.EXISTS BF.MADD BF.MEXISTS CF.ADD CF.ADDNX CF.EXISTS CF.DEL CF.COUNT TOPK.ADD TOPK.QUERY CMS.QUERY',
    'key item|items',
  ],
  ['TS.ADD', 'key timestamp value retention=RETENTION labels=LABELS'],
  ['TS.RANGE TS.REVRANGE', 'key from_timestamp to_timestamp count=COUNT align=AGGREGATION'],
  ['TS.MRANGE TS.MREVRANGE', 'from_timestamp to_timestamp count=COUNT align=AGGREGATION filter=FILTER'],
  ['TS.CREATE TS.ALTER', 'key retention=RETENTION labels=LABELS'],
  ['TOPK.RESERVE', 'key topk params?'],
  ['TOPK.LIST', 'key with_count=WITHCOUNT'],
  ['TDIGEST.CREATE', 'key compression=COMPRESSION'],
  ['TDIGEST.QUANTILE', 'key quantile'],
  ['VADD', 'key vector:value element'],
  ['VSIM', 'key vector:value count:element? count=COUNT with_scores=WITHSCORES'],
  ['FT.CREATE', 'index schema=SCHEMA'],
  ['FT.SEARCH', 'index query limit=LIMIT'],
];

const FIELDS_OF = new Map(
  LAYOUTS.flatMap(([commands, fields]) =>
    commands.split(' ').map((name) => [name.replace('_', ' '), fields.split(' ').filter(Boolean)] as const),
  ),
);

/** The same, for fields that are objects or lists of them. */
const PARTS: Record<string, string> = {
  options: 'NX=NX XX=XX GET=GET EX=EX PX=PX EXAT=EXAT PXAT=PXAT KEEPTTL=KEEPTTL',
  id: 'ID',
  fields: 'field value',
  entries: 'field value',
  scores: 'score member',
  position: 'longitude latitude member',
  labels: 'label value',
  align: 'aggregator bucket_duration',
  params: 'width depth decay',
  limit: 'offset num',
  schema: 'column:fields',
  column: 'name type weight=WEIGHT sortable=SORTABLE',
  vector: '#VALUES VALUES',
  count: 'Vector=COUNT',
};

/** Throws InputError. A command that is never sent is not looked into. */
export function wordsOfRequest({ kind = 'redis', type, args, ...fields }: Fields): string[] {
  if (kind !== 'redis') throw new InputError('"kind" must be "redis"');
  if (typeof type !== 'string' || type.trim() === '') throw new InputError('a request needs its command in "type"');
  const name = type.trim().toUpperCase().split(/\s+/);
  if (args !== undefined) {
    const [other] = Object.keys(fields);
    if (other !== undefined || !Array.isArray(args))
      throw new InputError(`"args" must be a list, and stand alone${other ? `, without "${other}"` : ''}`);
    return [...name, ...args.map((item) => textOf('args', item))];
  }
  const layout = FIELDS_OF.get(name.join(' '));
  // A sorted-set operation says how many keys it has, and a vector how many dimensions. Both are counted here.
  const counted = layout?.includes('#keys') ? 'numkeys' : layout?.includes('vector:value') ? 'vector' : '';
  const { [counted]: _, ...rest } = fields;
  if (layout) return [...name, ...wordsOf(name.join(' '), layout, rest)];
  if (whyUnsendable(name) !== undefined) return name;
  throw new InputError(`${name.join(' ')} has no named fields here; give its arguments as "args": [...]`);
}

function wordsOf(owner: string, layout: readonly string[], fields: Fields): string[] {
  const known: string[] = [];
  const words = layout.flatMap((entry) => {
    const [, count, part, choices, optional, word] = /^(#)?(?:(\w+):)?([\w|]+)(\?)?(?:=(\w+))?$/.exec(
      entry,
    ) as RegExpExecArray;
    const names = choices.split('|');
    const name = names.find((choice) => fields[choice] != null) ?? names[0];
    const value = fields[name] ?? undefined;
    known.push(name);
    if (value === undefined && !optional && !word) return { lacked: name };
    if (value === undefined || (word && value === false)) return [];
    if (word && value === true) return word;
    const items = [value].flat();
    if (count) return [...(name === 'VALUES' ? [name] : []), `${items.length}`];
    return [...(word ? [word] : []), ...items.flatMap((item) => wordsOfItem(part ?? name, item))];
  });
  const unknown = Object.keys(fields).find((name) => !known.includes(name) && fields[name] !== null);
  if (unknown !== undefined)
    throw new InputError(`${owner} has no field "${unknown.slice(0, 40)}"${suggestName(unknown.slice(0, 40), known)}`);
  return words.map((word) => {
    if (typeof word !== 'string') throw new InputError(`${owner} needs the field "${word.lacked}"`);
    return word;
  });
}

function wordsOfItem(name: string, item: unknown): string[] {
  const isObject = typeof item === 'object' && item !== null && !Array.isArray(item);
  return isObject && Object.hasOwn(PARTS, name)
    ? wordsOf(`"${name}"`, PARTS[name].split(' '), item as Fields)
    : [textOf(name, item)];
}

function textOf(name: string, value: unknown): string {
  if (typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean') return String(value);
  throw new InputError(`"${name}" must hold text or numbers`);
}
