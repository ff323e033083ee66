/** Parsers of the settings that shape the data. Each throws InputError. */
import { InputError } from '../../input/input-error.js';
import { withUnit } from '../../input/quantity.js';
import { expected, parseSeconds, parseWeight, rangeOf } from './values.js';

const MAX_VALUE_BYTES = 512 * 2 ** 20;
const SIZE_UNITS = { '': 1, b: 1, k: 1e3, m: 1e6, kb: 2 ** 10, kib: 2 ** 10, mb: 2 ** 20, mib: 2 ** 20 };
const MAX_NUMBER_WIDTH = 64;

export interface Span {
  readonly min: number;
  readonly max: number;
}

/** With `parts`, one of them is drawn by its weight first. */
export interface Size extends Span {
  readonly parts?: readonly (Span & { readonly weight: number })[];
}

const parseSpan = rangeOf((text) => {
  const size = Math.round(withUnit(text, SIZE_UNITS));
  const isWhole = /b\s*$/i.test(text) || size === withUnit(text, SIZE_UNITS);
  if (isWhole && size >= 1 && size <= MAX_VALUE_BYTES) return size;
  throw expected('a size from 1 to 512mb, such as 100, 1kb, 64..4kb or 100:90,16kb:10', text);
});

export function parseSize(text: string): Size {
  if (!/[:,]/.test(text)) return parseSpan(text);
  const mistake = expected('sizes with their weights, such as 100:90,16kb:9,1mb:1', text);
  const all = text.split(',').map((part) => {
    const [size, weight, ...rest] = part.split(':');
    if (!/^\s*[\d.]+\s*%?\s*$/.test(weight ?? '') || rest.length > 0) throw mistake;
    return { ...parseSpan(size), weight: parseWeight(weight.trim()) };
  });
  const parts = all.filter(({ weight }) => weight > 0);
  if (parts.length === 0) throw mistake;
  return { min: Math.min(...parts.map(({ min }) => min)), max: Math.max(...parts.map(({ max }) => max)), parts };
}

export const parseTtlSeconds = rangeOf((text) => {
  const seconds = parseSeconds(text);
  if (!Number.isInteger(seconds) || seconds > 2 ** 31) throw expected('whole seconds, such as 60s or 1m..1h', text);
  return seconds;
});

/** One TTL for every key, or `none`. */
export function parseTtl(text: string): { share?: number; seconds?: Span } {
  return text === 'none' ? { share: 0 } : { share: 1, seconds: parseTtlSeconds(text) };
}

export function parseValueKind(text: string): string {
  const ratio = Number(/^compressible:([\d.]+)$/.exec(text)?.[1]);
  if (['letters', 'random', 'json'].includes(text) || (ratio >= 1 && ratio <= 20)) return text;
  throw expected('letters, random, json, or compressible:N with N from 1 to 20, such as compressible:3', text);
}

/** A key's name is `before`, its number in at least `width` digits, and `after`. */
export function readKeyName(template: string, type: string): { before: string; width: number; after: string } {
  const texts = [''];
  let width = 0;
  for (const [piece, escaped, digits] of template.matchAll(
    /\{(\{[^{}]*\})\}|\{n(?::0?(\d+))?\}|\{[a-z]+(?::[^{}]*)?\}|./gs,
  )) {
    if (escaped === undefined && /^\{n(:\d+)?\}$/.test(piece)) {
      width = Number(digits ?? 0);
      texts.push('');
    } else if (escaped === undefined && piece.length > 2 && piece !== '{type}') {
      throw new InputError(`a key's name takes {n} and {type}, not ${piece}; for a hash tag write {${piece}}`);
    } else texts[texts.length - 1] += escaped ?? (piece === '{type}' ? type : piece);
  }
  if (texts.length !== 2 || width > MAX_NUMBER_WIDTH) {
    throw expected('a name with one {n} in it, such as user:{n}:profile or k{n:012}', template);
  }
  return { before: texts[0], width, after: texts[1] };
}

export function parseKeyName(text: string): string {
  readKeyName(text, '');
  return text;
}
