/** Redis's commands on strings, as memcached takes them. */
export const MEMCACHED_COMMANDS = [
  'GET',
  'MGET',
  'SET',
  'SETEX',
  'SETNX',
  'APPEND',
  'DEL',
  'INCR',
  'DECR',
  'INCRBY',
  'DECRBY',
  'EXPIRE',
];

const THIRTY_DAYS = 30 * 86_400;

/** A value comes last. Of several keys to delete, only the first is. */
export function memcachedWords(name: string, words: readonly string[]): string[] {
  const [, key, value] = words;
  const options = words.slice(3).map((word) => word.toUpperCase());
  const after = (option: string): number =>
    options.includes(option) ? Number(options[options.indexOf(option) + 1]) : 0;
  if (name === 'GET' || name === 'MGET') return [name, ...words.slice(1)];
  if (name === 'DEL') return ['DELETE', key];
  if (name === 'EXPIRE') return ['TOUCH', key, expiry(Number(value))];
  if (name === 'SETEX') return ['SET', key, '0', expiry(Number(value)), words[3] ?? ''];
  if (/^(INCR|DECR)/.test(name)) return [name.slice(0, 4), key, `${Math.abs(Number(value ?? 1))}`];
  const store = name === 'SETNX' || options.includes('NX') ? 'ADD' : options.includes('XX') ? 'REPLACE' : name;
  return [store, key, '0', expiry(after('EX') || after('PX') / 1000), value ?? ''];
}

/** memcached reads more than 30 days as a Unix time. */
function expiry(seconds: number): string {
  return `${Math.min(2 ** 31 - 1, Math.ceil(seconds > THIRTY_DAYS ? Date.now() / 1000 + seconds : seconds || 0))}`;
}
