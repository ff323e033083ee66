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

export const parsePort = countBetween(1, 65_535);

export function parseRate(text: string): number {
  const value = withUnit(text, MULTIPLIERS);
  if (!(value > 0 && Number.isFinite(value))) throw expected('operations a second, more than 0', text);
  return value;
}

export function parseSpeed(text: string): number | 'max' {
  const value = text === 'max' ? text : withUnit(text, { '': 1, x: 1 });
  if (value !== 'max' && !(value > 0 && Number.isFinite(value)))
    throw expected('a number above 0, such as 2 or 0.5, or max', text);
  return value;
}

export function parseSecondsOrZero(text: string): number {
  const parts = /^(\s*[\d.]+[a-z]+){2,5}\s*$/i.test(text) ? (text.match(/[\d.]+[a-z]+/gi) as string[]) : [text];
  const value = parts.reduce((total, part) => total + withUnit(part, SECONDS), 0);
  if (!Number.isFinite(value)) throw expected('a time such as 60, 0.5, 90s, 1m30s or 2h', text);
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
  if (!(value <= 1)) throw expected('a percentage from 0% to 100%, with its sign, such as 90%', text);
  return value;
}

/** `10%` or `10` as 0.1. */
export function parsePercentage(text: string): number {
  const value = withUnit(text, { '': 0.01, '%': 0.01 });
  if (!Number.isFinite(value)) throw expected('a percentage such as 10%', text);
  return value;
}

export function parseWeight(text: string): number {
  const value = withUnit(text.replace(/\s*%$/, ''), MULTIPLIERS);
  if (!Number.isFinite(value)) throw expected('a number that is not negative, such as 10', text);
  return value;
}

/** `W:COMMAND`, or a command alone. */
export function parseWeighted(text: string): { weight: number; command: string } {
  const [, weight = '1', command] = /^(?:\s*([^\s:]*):)?(.*)$/s.exec(text) as RegExpExecArray;
  const value = withUnit(weight, { '': 1, '%': 1 });
  if (!(value > 0)) throw expected('a weight above 0 before the colon, as in "9:GET {key}"', text);
  return { weight: value, command };
}

export function parseAssignment(text: string): string {
  if (!/^[\w-]+(\.[\w-]+)*=/.test(text)) throw expected('PATH=VALUE, such as types.hash.size=100', text);
  return text;
}

export function parseVariation(text: string): string {
  if (!/^-*[\w-]+(\.[\w-]+)*=./.test(text)) throw expected('SETTING=A,B,C, such as clients=1,10,50', text);
  return text;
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
