/** Twitter's and Meta's public cache traces. They give sizes in place of values. */
import { ANY_CLIENT, type Event, type Format, lineByLine, UNFINISHED } from './format.js';

const MAX_VALUE_BYTES = 512 * 2 ** 20;
const MAX_KEY_BYTES = 65_536;
const MAX_REPEATS = 1_000_000;
const META_COLUMNS = ['key', 'op', 'size', 'op_count', 'key_size'];

const get = (key: string): string[] => ['GET', key];
const set =
  (...options: string[]) =>
  (key: string, ttl: number): string[] => ['SET', key, '', ...options, ...(ttl > 0 ? ['EX', `${ttl}`] : [])];
const append = (key: string): string[] => ['APPEND', key, ''];

/** memcached's operations as Redis's commands. */
const OPERATIONS = new Map<string, (key: string, ttl: number) => string[]>(
  Object.entries({
    ...{ get, gets: get, get_lease: get, append, prepend: append },
    ...{ set: set(), set_lease: set(), cas: set(), add: set('NX'), replace: set('XX') },
    delete: (key: string) => ['DEL', key],
    incr: (key: string) => ['INCR', key],
    decr: (key: string) => ['DECR', key],
  }),
);

/** Timestamp, key, key size, value size, client, operation, TTL. */
export const twitter: Format = {
  name: 'Twitter cache trace',
  hasWholeSeconds: true,
  recognises: (start) => /^"?\d+"?([,;\t])[^\n]*\1 *"?[a-z]+"?\1 *"?\d+/i.test(start),
  read(lines) {
    const separator = /[,;\t]/.exec(lines.peek())?.[0] ?? ',';
    return lineByLine(lines, (line) => {
      const fields = fieldsOf(line, separator);
      if (!fields.some(Boolean)) return undefined;
      while (fields.length > 7 && fields.at(-1) === '') fields.pop();
      if (fields.length < 7) return UNFINISHED;
      // A key may hold commas.
      const [, size, client, operation, ttl] = fields.splice(-5);
      return eventOf({
        time: fields[0],
        key: fields.slice(1).join(separator),
        client: `#${client}`,
        operation,
        size,
        ttl,
      });
    });
  },
};

export const meta: Format = {
  name: 'Meta kvcache trace',
  hasWholeSeconds: true,
  recognises: (start) =>
    ['key', 'op'].every((name) => new RegExp(`^([^\\n]*[,;\\t"])? *${name} *[,;\\t"\\r\\n]`, 'i').test(start)),
  read(lines) {
    let header = '';
    while (header.trim() === '') header = lines.next() as string;
    const separator = /[,;\t]/.exec(header)?.[0] ?? ',';
    const names = fieldsOf(header.toLowerCase(), separator);
    const lacked = META_COLUMNS.filter((name) => !names.includes(name));
    if (lacked.length > 0) throw lines.mistake(`the header has no column ${lacked.join(', ')}`);
    const [key, operation, size, count, keySize, ttl, time] = [...META_COLUMNS, 'ttl', 'op_time'].map((name) =>
      names.indexOf(name),
    );
    let repeats = 0;
    const next = lineByLine(lines, (line) => {
      const fields = fieldsOf(line, separator);
      if (!fields.some(Boolean)) return undefined;
      if (fields.length !== names.length)
        return fields.length < names.length ? UNFINISHED : `expected ${names.length} columns`;
      const keyBytes = whole(fields[keySize], MAX_KEY_BYTES);
      repeats = whole(fields[count], MAX_REPEATS);
      if (Number.isNaN(repeats)) return `op_count must be a whole number up to ${MAX_REPEATS}`;
      if (Number.isNaN(keyBytes)) return `key_size must be a whole number up to ${MAX_KEY_BYTES}`;
      const name = fields[key].padEnd(keyBytes, '_');
      const row = {
        time: fields[time],
        key: name,
        client: ANY_CLIENT,
        operation: fields[operation],
        size: fields[size],
        ttl: fields[ttl] ?? '0',
      };
      return repeats > 0 ? eventOf(row) : undefined;
    });
    let last: ReturnType<typeof next>;
    return () => {
      if (--repeats <= 0 || typeof last !== 'object') last = next();
      return last;
    };
  },
};

function eventOf(
  row: Record<'key' | 'client' | 'operation' | 'size' | 'ttl', string> & { time: string | undefined },
): Event | string {
  const command = OPERATIONS.get(row.operation.toLowerCase());
  const time = row.time === undefined ? Number.NaN : whole(row.time, Number.MAX_SAFE_INTEGER);
  const valueBytes = whole(row.size, MAX_VALUE_BYTES);
  const ttl = whole(row.ttl, 2 ** 32);
  if (!command) return `unknown operation "${row.operation.slice(0, 40)}"`;
  if (row.time !== undefined && Number.isNaN(time)) return 'the time must be whole seconds';
  if (Number.isNaN(valueBytes)) return 'the size must be a whole number of bytes, up to 512 MiB';
  if (Number.isNaN(ttl)) return row.ttl === '' ? UNFINISHED : 'the TTL must be whole seconds';
  return { time, client: row.client, database: 0, words: command(row.key, ttl), valueBytes };
}

/** A spreadsheet may have put quotes or spaces around them. */
function fieldsOf(line: string, separator: string): string[] {
  const fields = line.split(separator);
  return /[" ]/.test(line) ? fields.map((field) => field.trim().replace(/^"|"$/g, '')) : fields;
}

function whole(text: string, max: number): number {
  const value = text === '' ? Number.NaN : Number(text);
  return Number.isInteger(value) && value >= 0 && value <= max ? value : Number.NaN;
}
