/** Parsers of the values that flags and scenarios share. Each throws InputError, and leaves naming the setting to its caller. */

import { InputError } from '../../input/input-error.js';
import { withUnit } from '../../input/quantity.js';

export type Parser<Value> = (text: string) => Value;

const MULTIPLIERS: Record<string, number> = { '': 1, k: 1e3, m: 1e6 };
const SECONDS: Record<string, number> = { '': 1, ms: 0.001, s: 1, m: 60, h: 3600, d: 86_400 };
/** Longer than this overflows a timer. */
const MAX_TIMEOUT_SECONDS = 24 * 86_400;

export function expected(what: string, text: string): InputError {
  return new InputError(`expected ${what}, not "${text}"`);
}

export function parseNumber(text: string): number {
  const value = withUnit(text, MULTIPLIERS);
  if (!Number.isFinite(value)) throw expected('a number that is not negative', text);
  return value;
}

/** Whole numbers, written like 10000, 10_000, 10k or 1m. */
export function countBetween(min: number, max = Number.MAX_SAFE_INTEGER): Parser<number> {
  return (text) => {
    const value = withUnit(text, MULTIPLIERS);
    if (Number.isInteger(value) && value >= min && value <= max) return value;
    const isCapped = max < Number.MAX_SAFE_INTEGER || value > max;
    throw expected(`a whole number ${isCapped ? `from ${min} to ${max}` : `of ${min} or more`}`, text);
  };
}

/** A pool indexes its keys in a Map, which holds no more. */
export const parseKeys = countBetween(1, 15_000_000);
export const parsePort = countBetween(1, 65_535);

export function parseRate(text: string): number {
  const value = withUnit(text, MULTIPLIERS);
  if (!(value > 0 && Number.isFinite(value))) throw expected('operations a second, more than 0', text);
  return value;
}

export function parseSecondsOrZero(text: string): number {
  const value = withUnit(text, SECONDS);
  if (!Number.isFinite(value)) throw expected('a time such as 60, 0.5, 90s, 5m or 2h', text);
  return value;
}

export function parseSeconds(text: string): number {
  const value = parseSecondsOrZero(text);
  if (value === 0) throw expected('a time of more than 0', text);
  return value;
}

export function parseTimeout(text: string): number {
  const value = parseSeconds(text);
  if (value > MAX_TIMEOUT_SECONDS) throw expected('at most 24 days', text);
  return value;
}

/** `30%` as 0.3. The sign is required, since a bare 0.3 could mean either. */
export function parseShare(text: string): number {
  const value = text.trim() === '0' ? 0 : withUnit(text, { '%': 0.01 });
  if (!(value <= 1)) throw expected('a percentage from 0% to 100%, with its sign', text);
  return value;
}

/** `10%` or `10` as 0.1. */
export function parsePercentage(text: string): number {
  const value = withUnit(text, { '': 0.01, '%': 0.01 });
  if (!Number.isFinite(value)) throw expected('a percentage such as 10%', text);
  return value;
}

export function parseWeight(text: string): number {
  return parseNumber(text.replace(/\s*%$/, ''));
}

/** The two ends of `a..b`, or one value twice. */
export function endsOf(text: string, parseEnd: Parser<number>): [number, number] {
  const ends = text.split('..');
  if (ends.length > 2) throw expected('one value, or a range such as 5..500', text);
  return [parseEnd(ends[0]), parseEnd(ends[1] ?? ends[0])];
}

export function rangeOf(parseEnd: Parser<number>): Parser<{ min: number; max: number }> {
  return (text) => {
    const [min, max] = endsOf(text, parseEnd);
    if (min > max) throw expected('the smaller end first', text);
    return { min, max };
  };
}

export function oneOf<const Name extends string>(names: readonly Name[]): Parser<Name> {
  return (text) => {
    if (!names.includes(text as Name)) throw expected(`one of ${names.join(', ')}`, text);
    return text as Name;
  };
}

export function parseNames(text: string): readonly string[] {
  const names = text.split(',').map((name) => name.trim());
  if (names.includes('')) throw expected('names with commas between them', text);
  return names;
}

export function parseShard(text: string): { index: number; count: number } {
  const [, index, count] = /^(\d+)\/(\d+)$/.exec(text)?.map(Number) ?? [];
  if (!(index < count)) throw expected('I/N with I from 0 to N-1, such as 0/4', text);
  return { index, count };
}

/** ISO 8601 or seconds since the epoch, as milliseconds since the epoch. */
export function parseInstant(text: string): number {
  const iso = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d/.test(text) ? Date.parse(text) : Number.NaN;
  const value = /^\d{1,10}(\.\d+)?$/.test(text) ? 1000 * Number(text) : iso;
  if (Number.isNaN(value)) throw expected('a time such as 2030-01-31T12:00:00Z, or seconds since the epoch', text);
  return value;
}
