import type { Dialect } from './dialect.js';
import { jsonLine } from './json-line.js';
import { radish } from './radish.js';
import { radishOriginal } from './radish-original.js';
import { redis } from './redis.js';
import { text } from './text.js';

export const DIALECTS = {
  radish,
  redis,
  'radish-original': radishOriginal,
  text,
  'json-line': jsonLine,
} as const satisfies Record<string, Dialect>;

export type DialectName = keyof typeof DIALECTS;
