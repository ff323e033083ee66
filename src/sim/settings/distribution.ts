import { InputError } from '../../input/input-error.js';
import { suggestName } from '../../input/nearest-name.js';

const DEFAULT_EXPONENT = 0.99;
const PLAIN = ['uniform', 'gaussian', 'sequential', 'partitioned'] as const;
const NUMBER = String.raw`(\d+(?:\.\d*)?|\.\d+)`;

export type DistributionSpec =
  | { readonly name: (typeof PLAIN)[number] }
  | { readonly name: 'zipf' | 'latest'; readonly exponent: number }
  | { readonly name: 'hotspot'; readonly keyShare: number; readonly opShare: number };

/** Throws InputError. */
export function readDistribution(text: string): DistributionSpec {
  const plain = PLAIN.find((name) => name === text);
  if (plain) return { name: plain };
  if (text === 'latest') return { name: text, exponent: DEFAULT_EXPONENT };
  const [name] = text.split(':');
  if (name === 'zipf') {
    const match = new RegExp(`^zipf(?::${NUMBER})?$`).exec(text);
    if (!match) throw new InputError(`expected zipf or zipf:S with S of 0 or more, not "${text}"`);
    return { name, exponent: Number(match[1] ?? DEFAULT_EXPONENT) };
  }
  if (name === 'hotspot') {
    const [, keys, ops] = new RegExp(`^hotspot:${NUMBER}%?:${NUMBER}%?$`).exec(text)?.map(Number) ?? [];
    if (keys > 0 && keys <= 100 && ops <= 100) return { name, keyShare: keys / 100, opShare: ops / 100 };
    throw new InputError(`expected hotspot:KEYS%:OPS%, such as hotspot:20%:80%, not "${text}"`);
  }
  throw new InputError(`unknown distribution "${text}"${suggestName(name, [...PLAIN, 'zipf', 'hotspot', 'latest'])}`);
}

/** A report keeps the text, so the setting is only checked. */
export function parseDistribution(text: string): string {
  readDistribution(text);
  return text;
}
