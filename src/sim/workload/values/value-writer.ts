import { type CommandBuffer, digitCount } from '../../../protocol/command-buffer.js';
import { Random, Stream } from '../chance/random.js';
import type { ValueKind } from './value-kinds.js';
import { letters } from './value-kinds.js';

const MILLIONTHS = 1_000_000;
const NOT_JOINING = -1;

/** The half of `Send` that knows nothing of keys: numbers and text, written without allocating. */
export class ValueWriter {
  /** The source of the operation being written. */
  protected random: Random;
  protected readonly out: CommandBuffer;
  private joinStart = NOT_JOINING;

  constructor(out: CommandBuffer, seed: number) {
    this.out = out;
    this.random = new Random(seed, Stream.text);
  }

  between(min: number, max: number): number {
    return this.random.between(min, max);
  }

  word(text: string): this {
    this.open(text.length);
    this.out.putLatin1(text);
    return this.close();
  }

  number(value: number): this {
    if (!Number.isSafeInteger(value)) return this.word(String(value));
    return value < 0 ? this.numbered('-', -value) : this.numbered('', value);
  }

  int(min: number, max: number): this {
    return this.number(this.random.between(min, max));
  }

  numbered(prefix: string, value: number): this {
    const width = digitCount(value);
    this.open(prefix.length + width);
    this.out.putLatin1(prefix);
    this.out.putDigits(value, width);
    return this.close();
  }

  decimal(min: number, max: number): this {
    const scaled = this.random.between(Math.ceil(min * MILLIONTHS), Math.floor(max * MILLIONTHS));
    const whole = Math.floor(Math.abs(scaled) / MILLIONTHS);
    const width = digitCount(whole);
    this.open((scaled < 0 ? 1 : 0) + width + 7);
    if (scaled < 0) this.out.putLatin1('-');
    this.out.putDigits(whole, width);
    // A leading 1 keeps the fraction's zeros; the point then takes its place.
    this.out.putDigits(MILLIONTHS + (Math.abs(scaled) % MILLIONTHS), 7);
    this.out.bytes[this.out.length - 7] = 46;
    return this.close();
  }

  text(minLength: number, maxLength = minLength): this {
    return this.fill(letters, this.random.between(minLength, maxLength));
  }

  vector(dimensions: number): this {
    this.open(4 * dimensions);
    for (let index = 0; index < dimensions; index++) this.out.putFloat32(2 * this.random.fraction() - 1);
    return this.close();
  }

  beginJoin(): this {
    this.joinStart = this.out.length;
    return this;
  }

  endJoin(): this {
    this.out.wrapArgument(this.joinStart);
    this.joinStart = NOT_JOINING;
    return this;
  }

  protected fill(kind: ValueKind, length: number): this {
    this.open(length);
    kind(this.out, length, this.random);
    return this.close();
  }

  protected padded(value: number, width: number): this {
    this.open(Math.max(width, digitCount(value)));
    this.out.putPadded(value, width);
    return this.close();
  }

  protected get isJoining(): boolean {
    return this.joinStart !== NOT_JOINING;
  }

  protected close(): this {
    if (!this.isJoining) this.out.closeArgument();
    return this;
  }

  private open(length: number): void {
    if (!this.isJoining) this.out.openArgument(length);
  }
}
