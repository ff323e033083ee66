const INITIAL_BYTES = 64 * 1024;
/** Room past every reservation for a length header, a line end and the overshoot of a word-wide copy. */
const SLACK_BYTES = 32;
/** From this length on a native copy repays its call. */
const NATIVE_COPY_BYTES = 256;
const NATIVE_WRITE_BYTES = 48;
const CRLF = 0x0a0d;
const ZERO = 48;
const DOLLAR = 36;

/** Two digits at a time halve the divisions. */
const DIGIT_PAIRS = Uint16Array.from(
  { length: 100 },
  (_, pair) => (ZERO + Math.floor(pair / 10)) | ((ZERO + (pair % 10)) << 8),
);

/**
 * Text prepared once, and padded so that it can be copied eight bytes at a time, as doubles. No eight bytes of UTF-8
 * are a NaN, the only double that a copy might alter.
 */
export class Bytes {
  readonly length: number;
  readonly buffer: Buffer;
  readonly view: DataView;

  constructor(text: string) {
    this.length = Buffer.byteLength(text);
    this.buffer = Buffer.alloc(this.length + 8);
    this.buffer.write(text);
    this.view = viewOf(this.buffer);
  }
}

/** Text with a number in it, which can be replaced by any other of as many digits. */
export class Form {
  readonly length: number;
  readonly digitsEnd: number;
  /** The text, eight bytes at a time, as in `Bytes`. */
  readonly words: number[] = [];

  constructor(text: string, digitsEnd: number) {
    const { length, view } = new Bytes(text);
    this.length = length;
    this.digitsEnd = digitsEnd;
    for (let at = 0; at < length; at += 8) this.words.push(view.getFloat64(at, true));
  }
}

/** A command's name in both framings. */
export class CommandName {
  readonly text: string;
  readonly resp: Bytes;
  readonly line: Bytes;

  constructor(name: string) {
    this.text = name;
    this.resp = new Bytes(`*1\r\n$${Buffer.byteLength(name)}\r\n${name}\r\n`);
    this.line = new Bytes(name);
  }
}

/**
 * Encodes RESP commands into one reusable buffer without allocating. An argument is `openArgument(length)`, content
 * from the `put` methods, then `closeArgument()`.
 */
export class CommandBuffer {
  bytes: Buffer = Buffer.allocUnsafeSlow(INITIAL_BYTES);
  length = 0;
  view: DataView = viewOf(this.bytes);
  private commandStart = 0;
  private argumentCount = 0;

  beginCommand(name: CommandName): void {
    this.commandStart = this.length;
    this.argumentCount = 1;
    this.put(name.resp, 0, name.resp.length);
  }

  /** Fills in the argument count, for which `beginCommand` left room for one digit. */
  endCommand(): void {
    const countAt = this.commandStart + 1;
    if (this.argumentCount < 10) {
      this.bytes[countAt] = ZERO + this.argumentCount;
      return;
    }
    const width = digitCount(this.argumentCount);
    this.makeRoom(countAt, width - 1);
    writeDigits(this.view, countAt + width, this.argumentCount);
  }

  openArgument(length: number): void {
    this.reserve(length);
    this.argumentCount++;
    this.length = this.writeHeader(this.length, length);
  }

  closeArgument(): void {
    this.view.setUint16(this.length, CRLF, true);
    this.length += 2;
  }

  /** Makes an argument of everything put since `start`, for content whose length was not known beforehand. */
  wrapArgument(start: number): void {
    const length = this.length - start;
    this.argumentCount++;
    this.makeRoom(start, digitCount(length) + 3);
    this.writeHeader(start, length);
    this.closeArgument();
  }

  putArgument(text: Bytes): void {
    this.openArgument(text.length);
    this.put(text, 0, text.length);
    this.closeArgument();
  }

  /** A whole command, whose arguments are the latin1 `words` from `first` on. */
  putCommand(name: CommandName, words: readonly string[], first: number): void {
    this.beginCommand(name);
    for (let index = first; index < words.length; index++) {
      this.openArgument(words[index].length);
      this.putLatin1(words[index]);
      this.closeArgument();
    }
    this.endCommand();
  }

  put(source: Bytes, offset: number, length: number): void {
    this.reserve(length);
    const at = this.length;
    this.length = at + length;
    if (length >= NATIVE_COPY_BYTES) {
      source.buffer.copy(this.bytes, at, offset, offset + length);
      return;
    }
    const from = source.view;
    const to = this.view;
    for (let done = 0; done < length; done += 8) to.setFloat64(at + done, from.getFloat64(offset + done, true), true);
  }

  /** Adds bytes for the caller to fill, and says where they start. A few more may be written past them. */
  skip(length: number): number {
    this.reserve(length);
    this.length += length;
    return this.length - length;
  }

  /** Puts a whole number that is not negative and has `width` digits. */
  putDigits(value: number, width: number): void {
    this.reserve(width);
    this.length += width;
    writeDigits(this.view, this.length, value);
  }

  /** `putDigits` with zeros in front, if the number has fewer than `width` digits. */
  putPadded(value: number, width: number): void {
    const digits = digitCount(value);
    for (let left = width - digits; left > 0; left--) this.putLatin1('0');
    this.putDigits(value, digits);
  }

  putNumbered({ length, digitsEnd, words }: Form, value: number): void {
    this.reserve(length);
    const { view, length: start } = this;
    for (let index = 0; index < words.length; index++) view.setFloat64(start + 8 * index, words[index], true);
    writeDigits(view, start + digitsEnd, value);
    this.length = start + length;
  }

  /** Puts a string whose characters are bytes. */
  putLatin1(text: string): void {
    this.reserve(text.length);
    const { bytes, length: start } = this;
    this.length += text.length;
    if (text.length >= NATIVE_WRITE_BYTES) bytes.write(text, start, 'latin1');
    else for (let index = 0; index < text.length; index++) bytes[start + index] = text.charCodeAt(index);
  }

  putBuffer(source: Buffer): void {
    const at = this.skip(source.length);
    source.copy(this.bytes, at);
  }

  putFloat32(value: number): void {
    this.reserve(4);
    this.view.setFloat32(this.length, value, true);
    this.length += 4;
  }

  /** Moves everything from `at` on by `gap` bytes. */
  protected makeRoom(at: number, gap: number): void {
    this.reserve(gap);
    this.bytes.copyWithin(at + gap, at, this.length);
    this.length += gap;
  }

  protected reserve(extra: number): void {
    if (this.length + extra + SLACK_BYTES > this.bytes.length) this.grow(extra);
  }

  private grow(extra: number): void {
    const larger = Buffer.allocUnsafeSlow(2 * this.bytes.length + extra);
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
    this.view = viewOf(larger);
  }

  private writeHeader(at: number, length: number): number {
    if (length < 10) {
      this.view.setInt32(at, DOLLAR | ((ZERO + length) << 8) | (CRLF << 16), true);
      return at + 4;
    }
    const end = at + 1 + digitCount(length);
    this.bytes[at] = DOLLAR;
    writeDigits(this.view, end, length);
    this.view.setUint16(end, CRLF, true);
    return end + 2;
  }
}

export function digitCount(value: number): number {
  if (value < 1000) return value < 10 ? 1 : value < 100 ? 2 : 3;
  if (value < 1_000_000) return value < 10_000 ? 4 : value < 100_000 ? 5 : 6;
  let count = 7;
  for (let bound = 10_000_000; bound <= value; bound *= 10) count++;
  return count;
}

/** Writes `value` so that its last digit is just before `end`. */
function writeDigits(view: DataView, end: number, value: number): void {
  let at = end;
  let large = value;
  while (large > 0x7fffffff) {
    const hundredth = Math.floor(large / 100);
    at -= 2;
    view.setUint16(at, DIGIT_PAIRS[large - hundredth * 100], true);
    large = hundredth;
  }
  let small = large | 0;
  while (small >= 100) {
    const hundredth = (small / 100) | 0;
    at -= 2;
    view.setUint16(at, DIGIT_PAIRS[small - hundredth * 100], true);
    small = hundredth;
  }
  if (small >= 10) view.setUint16(at - 2, DIGIT_PAIRS[small], true);
  else view.setUint8(at - 1, ZERO + small);
}

function viewOf(buffer: Buffer): DataView {
  return new DataView(buffer.buffer, buffer.byteOffset, buffer.length);
}
