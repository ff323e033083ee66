import { CommandError, syntaxError } from '../command-error.js';
import { LIMITS, MIB } from '../limits.js';

/** A 64-bit integer: a number where that is exact, else a bigint. */
export type Int64 = number | bigint;

const INT64_MAX = 2n ** 63n - 1n;
export const INT64_MIN = -(2n ** 63n);
const NOT_AN_INTEGER = 'ERR value is not an integer or out of range';

const fitsInt64 = (value: bigint): boolean => value >= INT64_MIN && value <= INT64_MAX;
const narrow = (value: bigint): Int64 => (Number.isSafeInteger(Number(value)) ? Number(value) : value);

/** Reads an integer in its one plain spelling, as Redis does: no plus sign, leading zero or space. */
export function parseInt64(text: string, complaint = NOT_AN_INTEGER): Int64 {
  if (text.length > 20 || !/^(?:0|-?[1-9]\d*)$/.test(text)) throw new CommandError(complaint);
  if (text.length <= 15) return Number(text);
  if (!fitsInt64(BigInt(text))) throw new CommandError(complaint);
  return narrow(BigInt(text));
}

/** Radish commands also take `+5` and `007`, so that a counter still counts after S_LPAD. */
export function parseRadishInt64(text: string): Int64 {
  const isPlain = text[0] !== '+' && text[0] !== '0' && !text.startsWith('-0');
  return parseInt64(isPlain ? text : text.replace(/^(?:\+|(-))?0*(?=\d)/, '$1').replace(/^-0$/, '0'));
}

/** For positions and counts, where rounding beyond 2^53 changes nothing. */
export function parseInteger(text: string, complaint?: string): number {
  return Number(parseInt64(text, complaint));
}

export function parseRadishInteger(text: string): number {
  return Number(parseRadishInt64(text));
}

/** An integer of at least `least`. Redis has one complaint for all that can be wrong with it. */
export function parseAtLeast(least: number, text: string, complaint: string): number {
  const count = parseInteger(text, complaint);
  if (count < least) throw new CommandError(complaint);
  return count;
}

export const parseCount = (text: string): number =>
  parseAtLeast(0, text, 'ERR value is out of range, must be positive');

export const parseKeyCount = (text: string): number => parseAtLeast(1, text, 'ERR numkeys should be greater than 0');

/** An integer whose sign gives a direction, so that it must have an opposite. */
export function parseSigned(text: string): number {
  if (parseInt64(text) !== INT64_MIN) return Number(text);
  throw new CommandError(`ERR value is out of range, value must between -${INT64_MAX} and ${INT64_MAX}`);
}

/** The meaning of a keyword that must be one of a few. */
export function parseChoice<Meaning>(text: string, meanings: Record<string, Meaning>): Meaning {
  const meaning = meanings[keyword(text)];
  if (meaning === undefined) throw syntaxError();
  return meaning;
}

/** Hands each option's value to the reader of its name, in the order given. */
export function readOptions(options: string[], readers: Record<string, (value: string) => unknown>): void {
  for (let index = 0; index < options.length; index += 2) {
    if (index + 1 === options.length) throw syntaxError();
    parseChoice(options[index], readers)(options[index + 1]);
  }
}

/** `numkeys key [key ...] end [COUNT n]`, as LMPOP and ZMPOP take it. */
export function parseMultiPop<End>(
  args: string[],
  ends: Record<string, End>,
): { keys: string[]; end: End; count: number } {
  const keyCount = parseKeyCount(args[0]);
  if (keyCount + 1 >= args.length) throw syntaxError();
  const end = parseChoice(args[keyCount + 1], ends);
  let count: number | undefined;
  readOptions(args.slice(keyCount + 2), {
    COUNT(text) {
      if (count !== undefined) throw syntaxError();
      count = parseAtLeast(1, text, 'ERR count should be greater than 0');
    },
  });
  return { keys: args.slice(1, keyCount + 1), end, count: count ?? 1 };
}

/** The `[LIMIT n]` of SINTERCARD and ZINTERCARD, where 0 is none. */
export function parseCardinalityLimit(options: string[]): number {
  let limit = 0;
  readOptions(options, { LIMIT: (text) => (limit = parseAtLeast(0, text, "ERR LIMIT can't be negative")) });
  return limit || Number.POSITIVE_INFINITY;
}

export function addInt64(left: Int64, right: Int64): Int64 {
  if (typeof left === 'number' && typeof right === 'number' && Number.isSafeInteger(left + right)) return left + right;
  const sum = BigInt(left) + BigInt(right);
  if (!fitsInt64(sum)) throw new CommandError('ERR increment or decrement would overflow');
  return narrow(sum);
}

export const invalidExpiry = (command: string): CommandError =>
  new CommandError(`ERR invalid expire time in '${command.toLowerCase()}' command`);

/** The time `amount` units of `unitMs` after `now`. It must fit 64 bits. */
export function timeAfter(now: number, amount: Int64, unitMs: number, command: string): number {
  const time = now + Number(amount) * unitMs;
  if (Number.isSafeInteger(time)) return time;
  const span = BigInt(amount) * BigInt(unitMs);
  if (!fitsInt64(span) || !fitsInt64(span + BigInt(now))) throw invalidExpiry(command);
  // Rounding must not carry the time out of 64 bits, where PTTL could not report it.
  return Math.min(time, 2 ** 63 - 1024);
}

/** When a key with a Radish TTL, a positive number of seconds, expires. */
export function parseRadishTtl(now: number, text: string, command: string): number {
  if (!/^\+?0*[1-9]\d*$/.test(text.slice(0, 32))) {
    throw new CommandError(`${invalidExpiry(command).message}: a TTL must be a positive integer`);
  }
  return timeAfter(now, parseRadishInt64(text), 1000, command);
}

/** Offsets from 0, the end excluded. */
export type Span = readonly [start: number, end: number];

/** Redis's positions: from 0, both ends included, negative from the end. */
export function redisSpan(first: number, last: number, size: number): Span {
  const start = Math.min(size, Math.max(0, first < 0 ? size + first : first));
  return [start, Math.max(start, Math.min(size, (last < 0 ? size + last : last) + 1))];
}

/** Radish's positions: the same, but from 1. A start of 0 means 1. */
export function radishSpan(first: number, last: number, size: number): Span {
  return last === 0 ? [0, 0] : redisSpan(first > 0 ? first - 1 : first, last > 0 ? last - 1 : last, size);
}

/** A keyword in upper case. No keyword is long, so a huge argument is not worth converting. */
export function keyword(text: string): string {
  return text.length > 32 ? '' : text.replace(/[a-z]+/g, (letters) => letters.toUpperCase());
}

/** A client's text, cut to suit an error message: short, and ending before any zero byte. */
export function brief(text: string): string {
  return text.slice(0, 128).split('\0')[0];
}

export function assertValueSize(bytes: number, complaint = 'the value would exceed'): void {
  if (bytes > LIMITS.valueBytes) {
    throw new CommandError(`ERR ${complaint} the limit of ${LIMITS.valueBytes / MIB} MiB`);
  }
}

export function assertMemberCount(count: number): void {
  if (count > LIMITS.members) throw new CommandError(`ERR the key would exceed the limit of ${LIMITS.members} members`);
}

export function assertDatabaseZero(index: string): void {
  if (parseInteger(index) !== 0) throw new CommandError('ERR DB index is out of range');
}

export function parseRadishCount(text: string): number {
  const count = parseRadishInteger(text);
  if (count < 0) throw new CommandError('ERR the count must not be negative');
  return count;
}
