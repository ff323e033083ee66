/**
 * What a command answers, before a dialect picks the bytes. A string is a bulk string in latin1, one character a
 * byte; so is every text below. A number or a bigint is an integer.
 */
export type ReplyValue =
  string | number | bigint | null | ReplyValue[] | Status | Failure | Double | Verbatim | NilArray | Aggregate;

export interface Status<Text extends string = string> {
  readonly kind: 'status';
  readonly text: Text;
}

export interface Failure {
  readonly kind: 'failure';
  readonly text: string;
}

export interface Double {
  readonly kind: 'double';
  readonly value: number;
}

/** Text for people, which RESP3 clients print without quoting. */
export interface Verbatim {
  readonly kind: 'verbatim';
  readonly text: string;
}

export interface NilArray {
  readonly kind: 'nil-array';
}

/** RESP2 has a flat array for each of these but `sequence`, which is several replies in a row. */
type AggregateKind = 'map' | 'pairs' | 'set' | 'push' | 'sequence';

/** The items of a map and of pairs alternate: first, second, first, second. */
export interface Aggregate<Kind extends AggregateKind = AggregateKind, Item = ReplyValue> {
  readonly kind: Kind;
  readonly items: Item[];
}

export const status = <Text extends string>(text: Text): Status<Text> => ({ kind: 'status', text });
export const failure = (text: string): Failure => ({ kind: 'failure', text });
export const double = (value: number): Double => ({ kind: 'double', value });
export const verbatim = (text: string): Verbatim => ({ kind: 'verbatim', text });

export function aggregate<Kind extends AggregateKind, Item extends ReplyValue>(
  kind: Kind,
  items: Item[],
): Aggregate<Kind, Item> {
  return { kind, items };
}

export const OK = status('OK');
export const NIL_ARRAY: NilArray = { kind: 'nil-array' };

const FRAMING_BYTES = 16;

/** About how many bytes a reply takes on the wire, found without building them. */
export function replySize(reply: ReplyValue): number {
  if (typeof reply === 'string') return FRAMING_BYTES + reply.length;
  if (typeof reply !== 'object' || reply === null) return FRAMING_BYTES;
  if (!Array.isArray(reply)) return 'items' in reply ? replySize(reply.items) : FRAMING_BYTES;
  let size = FRAMING_BYTES;
  for (const item of reply) size += replySize(item);
  return size;
}

/** C's `%.17g`, which is how Redis 7.0 prints a score. */
export function formatDouble(value: number): string {
  if (Number.isSafeInteger(value)) return Object.is(value, -0) ? '-0' : `${value}`;
  if (!Number.isFinite(value)) return value > 0 ? 'inf' : '-inf';
  const withoutZeros = (digits: string): string => (digits.includes('.') ? digits.replace(/\.?0*$/, '') : digits);
  const [mantissa, exponent] = value.toExponential(16).split('e');
  if (Number(exponent) >= -4 && Number(exponent) < 17) return withoutZeros(value.toPrecision(17));
  return `${withoutZeros(mantissa)}e${exponent[0]}${exponent.slice(1).padStart(2, '0')}`;
}
