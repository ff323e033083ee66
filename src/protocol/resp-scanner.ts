import {
  OUTLINED_ELEMENTS,
  ProtocolError,
  type Reply,
  type ReplyScanner,
  type ReplySink,
  type ScannedReply,
  Shape,
} from './reply.js';

const CR = 13;
const LF = 10;
const ZERO = 48;
const MINUS = 45;
const PLUS = 43;
const COLON = 58;
const DOLLAR = 36;
const STAR = 42;
const MARKERS = '+-:$*_,#(=%~>';

const MAX_LINE_BYTES = 64 * 1024;
const MAX_LENGTH = 2 ** 32;
const MAX_USUAL_DIGITS = 6;
const MAX_DEPTH = 32;
const NOT_IN_BODY = -1;

interface RespScannerOptions {
  /** Build each reply's value. Without it bodies are skipped and only errors allocate. */
  keepValues?: boolean;
  /** Let a bulk string run past its declared length to the next CRLF, as the Julia server's do. */
  looseLengths?: boolean;
}

/** A streaming reader of RESP2 and RESP3 replies. Its time is linear in the bytes, however they are split. */
export class RespScanner implements ReplyScanner, ScannedReply {
  shape = 0;
  size = 0;
  errorText: string | undefined = undefined;
  value: Reply = null;
  readonly elementShapes = new Uint8Array(OUTLINED_ELEMENTS);
  readonly elementSizes = new Float64Array(OUTLINED_ELEMENTS);

  private readonly sink: ReplySink;
  private readonly keepValues: boolean;
  private readonly looseLengths: boolean;

  private chunkText = '';
  private partialLine = '';
  private bodyLength = 0;
  private bodyLeft = NOT_IN_BODY;
  private bodyText = '';
  private sawCarriageReturn = false;

  private depth = 0;
  private readonly lengths = new Float64Array(MAX_DEPTH);
  private readonly filled = new Float64Array(MAX_DEPTH);
  private readonly openArrays: Reply[][] = [];

  constructor(sink: ReplySink, options: RespScannerOptions = {}) {
    this.sink = sink;
    this.keepValues = options.keepValues ?? false;
    this.looseLengths = options.looseLengths ?? false;
  }

  feed(chunk: Buffer, end: number): void {
    // One conversion and many slices cost far less than a conversion for each value.
    if (this.keepValues) this.chunkText = chunk.toString('latin1', 0, end);
    let at = this.partialLine === '' ? 0 : this.readSplitLine(chunk, 0, end);
    if (this.bodyLeft !== NOT_IN_BODY) at = this.readBody(chunk, at, end);
    while (at < end) {
      const next = chunk[at] === DOLLAR ? this.readWholeBulk(chunk, at, end) : at;
      at = next > at ? next : this.readElement(chunk, at, end);
    }
  }

  takeElements(): Reply[] {
    return this.openArrays[0]?.splice(0) ?? [];
  }

  /** The usual bulk string: well formed, not huge, and all in this chunk. For any other it reads nothing. */
  private readWholeBulk(chunk: Buffer, start: number, end: number): number {
    const lastDigit = Math.min(start + MAX_USUAL_DIGITS, end - 1);
    let at = start + 1;
    let length = 0;
    for (; at <= lastDigit; at++) {
      const digit = chunk[at] - ZERO;
      if (digit < 0 || digit > 9) break;
      length = length * 10 + digit;
    }
    const bodyEnd = at + 2 + length;
    if (at === start + 1 || bodyEnd + 2 > end || !isLineEnd(chunk, at) || !isLineEnd(chunk, bodyEnd)) return start;
    this.finish(Shape.bulk, length, this.keepValues ? this.chunkText.slice(at + 2, bodyEnd) : null);
    return bodyEnd + 2;
  }

  /** Reads a line, and its body as far as the chunk goes. */
  private readElement(chunk: Buffer, start: number, end: number): number {
    let lineFeed = start + 1;
    while (lineFeed < end && chunk[lineFeed] !== LF) lineFeed++;
    if (lineFeed >= end) return this.readSplitLine(chunk, start, end);
    this.readLine(chunk, start, lineFeed);
    return this.bodyLeft === NOT_IN_BODY ? lineFeed + 1 : this.readBody(chunk, lineFeed + 1, end);
  }

  /** `chunk[start]` is the type marker and `chunk[lineFeed]` ends the line. */
  private readLine(chunk: Buffer, start: number, lineFeed: number): void {
    const end = lineFeed - 1;
    if (chunk[end] !== CR || end - start > MAX_LINE_BYTES) throw malformed(chunk, start, lineFeed);
    switch (chunk[start]) {
      case DOLLAR:
        this.beginBulk(readLength(chunk, start, end));
        break;
      case PLUS:
        this.finish(Shape.status, 0, this.keepValues ? { status: chunk.toString('utf8', start + 1, end) } : null);
        break;
      case COLON: {
        const integer = readInteger(chunk, start, end);
        const isRounded = this.keepValues && !Number.isSafeInteger(integer);
        this.finish(Shape.integer, integer, isRounded ? BigInt(chunk.toString('latin1', start + 1, end)) : integer);
        break;
      }
      case STAR:
        this.beginArray(readLength(chunk, start, end));
        break;
      default:
        this.readRareLine(chunk, start, end);
    }
  }

  /** Errors and the types that RESP3 adds. */
  private readRareLine(chunk: Buffer, start: number, end: number): void {
    const text = chunk.toString('utf8', start + 1, end);
    const marker = String.fromCharCode(chunk[start]);
    if (marker === '-') {
      this.errorText ??= text;
      this.finish(Shape.error, 0, { error: text });
    } else if (marker === '_') this.finish(Shape.nil, 0, null);
    else if (marker === ',' || marker === '(') this.finish(Shape.bulk, text.length, text);
    else if (marker === '#') this.finish(Shape.integer, Number(text === 't'), Number(text === 't'));
    else if (marker === '=') this.beginBulk(readLength(chunk, start, end));
    else if (marker === '%') this.beginArray(2 * Math.max(0, readLength(chunk, start, end)));
    else if (marker === '~' || marker === '>') this.beginArray(readLength(chunk, start, end));
    else throw malformed(chunk, start, end);
  }

  /** Collects a line that straddles chunks, and returns where reading goes on. */
  private readSplitLine(chunk: Buffer, start: number, end: number): number {
    const lineFeed = chunk.subarray(0, end).indexOf(LF, start);
    const stop = lineFeed === -1 ? end : lineFeed + 1;
    this.partialLine += chunk.toString('latin1', start, stop);
    const isHopeless = !MARKERS.includes(this.partialLine[0]) || this.partialLine.length > MAX_LINE_BYTES + 2;
    if (lineFeed === -1 && !isHopeless) return stop;
    const line = Buffer.from(this.partialLine, 'latin1');
    if (isHopeless) throw malformed(line, 0, line.length);
    this.partialLine = '';
    this.readLine(line, 0, line.length - 1);
    return stop;
  }

  private beginBulk(length: number): void {
    if (length < 0) this.finish(Shape.nil, 0, null);
    else this.bodyLength = this.bodyLeft = length;
  }

  private readBody(chunk: Buffer, start: number, end: number): number {
    const bodyEnd = Math.min(start + this.bodyLeft, end);
    if (this.keepValues) this.bodyText += this.chunkText.slice(start, bodyEnd);
    this.bodyLeft -= bodyEnd - start;
    if (bodyEnd + 2 <= end && isLineEnd(chunk, bodyEnd) && !this.sawCarriageReturn) {
      this.finishBulk();
      return bodyEnd + 2;
    }
    return this.readBodyEnd(chunk, bodyEnd, end);
  }

  /** The slow way to a body's CRLF: it is split between chunks, or lies past the declared length. */
  private readBodyEnd(chunk: Buffer, start: number, end: number): number {
    for (let at = start; at < end; at++) {
      const byte = chunk[at];
      if (this.sawCarriageReturn && byte === LF) {
        this.sawCarriageReturn = false;
        this.finishBulk();
        return at + 1;
      }
      const surplus = (this.sawCarriageReturn ? '\r' : '') + (byte === CR ? '' : String.fromCharCode(byte));
      if (surplus !== '' && !this.looseLengths) throw new ProtocolError('a bulk string is longer than it declared');
      if (this.keepValues) this.bodyText += surplus;
      this.sawCarriageReturn = byte === CR;
    }
    return end;
  }

  private finishBulk(): void {
    const text = this.bodyText;
    this.bodyText = '';
    this.bodyLeft = NOT_IN_BODY;
    this.finish(Shape.bulk, this.bodyLength, text);
  }

  private beginArray(length: number): void {
    if (length < 0) this.finish(Shape.nil, 0, null);
    else if (length === 0) this.finish(Shape.array, 0, this.keepValues ? [] : null);
    else {
      if (this.depth === MAX_DEPTH) throw new ProtocolError(`arrays are nested more than ${MAX_DEPTH} deep`);
      this.lengths[this.depth] = length;
      this.filled[this.depth] = 0;
      if (this.keepValues) this.openArrays.push([]);
      this.depth++;
    }
  }

  /** Ends one element, then every array that it completes, and hands a whole reply to the sink. */
  private finish(shape: number, size: number, value: Reply): void {
    if (this.depth > 0) {
      this.finishElement(shape, size, value);
      return;
    }
    this.shape = shape;
    this.size = size;
    if (this.keepValues) this.value = value;
    this.sink.onReply(this);
    this.errorText = undefined;
  }

  private finishElement(shape: number, size: number, value: Reply): void {
    const level = this.depth - 1;
    const index = this.filled[level]++;
    if (level === 0 && index < OUTLINED_ELEMENTS) {
      this.elementShapes[index] = shape;
      this.elementSizes[index] = size;
    }
    if (this.keepValues) this.openArrays[level].push(value);
    if (index + 1 < this.lengths[level]) return;
    this.depth = level;
    this.finish(Shape.array, this.lengths[level], this.openArrays.pop() ?? null);
  }
}

function isLineEnd(chunk: Buffer, at: number): boolean {
  return chunk[at] === CR && chunk[at + 1] === LF;
}

function readInteger(chunk: Buffer, start: number, end: number): number {
  const isNegative = chunk[start + 1] === MINUS;
  let at = start + (isNegative ? 2 : 1);
  if (at >= end) throw malformed(chunk, start, end);
  let magnitude = 0;
  for (; at < end; at++) {
    const digit = chunk[at] - ZERO;
    if (digit < 0 || digit > 9) throw malformed(chunk, start, end);
    magnitude = magnitude * 10 + digit;
  }
  return isNegative ? 0 - magnitude : magnitude;
}

/** A length, or -1 for nil. */
function readLength(chunk: Buffer, start: number, end: number): number {
  const length = readInteger(chunk, start, end);
  if (length < -1 || length > MAX_LENGTH) throw malformed(chunk, start, end);
  return length;
}

function malformed(chunk: Buffer, start: number, end: number): ProtocolError {
  const excerpt = JSON.stringify(chunk.toString('latin1', start, Math.min(end, start + 40)));
  return new ProtocolError(`not a RESP reply: ${excerpt}`);
}
