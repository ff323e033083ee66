import { CommandError } from '../command-error.js';

/*
 * INCRBYFLOAT stores its sum as text, so its digits must be Redis's. Redis adds in C's `long double`, which on x86-64
 * has 64 significant bits, and prints 17 decimals. In doubles, 0.1 + 0.2 would come to 0.30000000000000004.
 */

const SIGNIFICANT_BITS = 64;
const OVERFLOW_BITS = 16_384;
const UNDERFLOW_BITS = -16_445;
const DECIMALS = 17;
const LONGEST_TEXT = 5119;

/** `significand` × 2 to the power of `exponent`. */
interface Finite {
  readonly significand: bigint;
  readonly exponent: number;
}

export type LongDouble = Finite | 'infinite';

const magnitude = (value: bigint): bigint => (value < 0n ? -value : value);
const bitLength = (value: bigint): number => magnitude(value).toString(2).length;
const highestBit = ({ significand, exponent }: Finite): number => bitLength(significand) + exponent;

/** `value` × 2 to the power of `bits`, rounded half to even. */
function shifted(value: bigint, bits: number): bigint {
  if (bits >= 0) return value << BigInt(bits);
  const dropped = BigInt(-bits);
  const isOdd = (value >> dropped) & 1n;
  return (value + (1n << (dropped - 1n)) - 1n + isOdd) >> dropped;
}

function rounded(significand: bigint, exponent: number): Finite {
  const excess = bitLength(significand) - SIGNIFICANT_BITS;
  return { significand: shifted(significand, -excess), exponent: exponent + excess };
}

function fromDecimal(digits: bigint, power: number): Finite {
  const scale = 10n ** BigInt(Math.abs(power));
  if (power >= 0) return rounded(digits * scale, 0);
  const extraBits = bitLength(scale) + SIGNIFICANT_BITS + 2;
  const dividend = digits << BigInt(extraBits);
  // A last bit for the remainder keeps an inexact quotient from looking like a tie.
  return rounded(2n * (dividend / scale) + BigInt(dividend % scale !== 0n), -extraBits - 1);
}

function readUnsigned(text: string): Finite | undefined {
  if (/^0x[\da-f]+$/i.test(text)) return rounded(BigInt(text), 0);
  const [, whole, fraction = '', power = '0'] = /^(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i.exec(text) ?? [];
  if (whole === undefined) return undefined;
  const digits = BigInt(whole + fraction);
  if (digits === 0n) return { significand: 0n, exponent: 0 };
  return Math.abs(Number(power)) > 2 * LONGEST_TEXT ? undefined : fromDecimal(digits, Number(power) - fraction.length);
}

export function parseLongDouble(text: string, complaint = 'ERR value is not a valid float'): LongDouble {
  if (/^[+-]?inf(?:inity)?$/i.test(text)) return 'infinite';
  const value = text.length > LONGEST_TEXT ? undefined : readUnsigned(text.replace(/^[+-]/, ''));
  if (value === undefined || highestBit(value) > OVERFLOW_BITS || highestBit(value) < UNDERFLOW_BITS) {
    throw new CommandError(complaint);
  }
  return text[0] === '-' ? { ...value, significand: -value.significand } : value;
}

function add(left: Finite, right: Finite): Finite {
  const exponent = Math.min(left.exponent, right.exponent);
  const aligned = (term: Finite): bigint => shifted(term.significand, term.exponent - exponent);
  return rounded(aligned(left) + aligned(right), exponent);
}

/** The sum in decimal, without an exponent or trailing zeros. */
export function sumAsText(left: LongDouble, right: LongDouble): string {
  const sum = left === 'infinite' || right === 'infinite' ? undefined : add(left, right);
  if (sum === undefined || highestBit(sum) > OVERFLOW_BITS) {
    throw new CommandError('ERR increment would produce NaN or Infinity');
  }
  const units = shifted(sum.significand * 10n ** BigInt(DECIMALS), sum.exponent);
  const digits = `${magnitude(units)}`.padStart(DECIMALS + 1, '0');
  const fraction = `.${digits.slice(-DECIMALS)}`.replace(/\.?0*$/, '');
  return `${units < 0n ? '-' : ''}${digits.slice(0, -DECIMALS)}${fraction}`;
}
