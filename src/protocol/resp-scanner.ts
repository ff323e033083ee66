import { bytesToText } from './bytes.js';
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
const MARKERS = '+-:$*_,#(=%~>|!';

const MAX_LINE_BYTES = 64 * 1024;
const MAX_LENGTH = 2 ** 32;
const MAX_USUAL_LENGTH = 1 << 20;
const SHORTEST_BULK = '$0\r\n\r\n'.length;
const NOT_USUAL = -1;
const MAX_DEPTH = 32;
const NOT_IN_BODY = -1;

interface RespScannerOptions {
  /** Build each reply's value. Without it bodies are skipped and only errors allocate. */
  keepValues?: boolean;
  /** Let a bulk string run past its declared length to the next CRLF, as the Julia server's do. */
  looseLengths?: boolean;
  /** Drop RESP3's pushed messages, which answer no command. */
  skipsPushes?: boolean;
}

/** A streaming reader of RESP2 and RESP3 replies. Its time is linear in the bytes, however they are split. */
export class RespScanner implements ReplyScanner, ScannedReply {
  shape = 0;
  size = 0;
  errorText: string | undefined = undefined;
  value: Reply = null;
  readonly elementShapes = new Uint8Array(OUTLINED_ELEMENTS);
  readonly elementSizes = new Float64Array(OUTLINED_ELEMENTS);
  nils = 0;
  readonly nilsThrough = new Float64Array(OUTLINED_ELEMENTS);

  private readonly sink: ReplySink;
  private readonly keepValues: boolean;
  private readonly looseLengths: boolean;
  private readonly skipsPushes: boolean;

  private chunkText = '';
  private partialLine = '';
  private bodyLength = 0;
  private bodyLeft = NOT_IN_BODY;
  private bodyText = '';
  private isErrorBody = false;
  private sawCarriageReturn = false;

  private depth = 0;
  /** How many elements of the open top-level array are outlined. */
  private outlined = 0;
  private readonly lengths = new Float64Array(MAX_DEPTH);
  private readonly filled = new Float64Array(MAX_DEPTH);
  /** For each open array that is an attribute or a dropped push, the count of nils before it; else -1. */
  private readonly asides = new Float64Array(MAX_DEPTH);
  private readonly openArrays: Reply[][] = [];

  constructor(sink: ReplySink, options: RespScannerOptions = {}) {
    this.sink = sink;
    this.keepValues = options.keepValues ?? false;
    this.looseLengths = options.looseLengths ?? false;
    this.skipsPushes = options.skipsPushes ?? false;
  }

  feed(chunk: Buffer, end: number): void {
    // One conversion and many slices cost far less than a conversion for each value.
    if (this.keepValues) this.chunkText = chunk.toString('latin1', 0, end);
    let at = this.partialLine === '' ? 0 : this.readSplitLine(chunk, 0, end);
    if (this.bodyLeft !== NOT_IN_BODY) at = this.readBody(chunk, at, end);
    while (at < end) {
      const next = chunk[at] === DOLLAR ? this.readBulks(chunk, at, end) : at;
      at = next > at ? next : this.readElement(chunk, at, end);
    }
  }

  takeElements(): Reply[] {
    return this.openArrays[0]?.splice(0) ?? [];
  }

  /** Reads usual bulk strings, if any come next: as many in a row as need no attention of their own, or else one. */
  private readBulks(chunk: Buffer, start: number, end: number): number {
    const most = this.keepValues || this.depth === 0 ? 0 : this.unoutlinedElements();
    if (most === 0) return this.readOneBulk(chunk, start, end);
    let at = start;
    let count = 0;
    for (let next = 0; count < most; count++, at = next) {
      next = endOfUsualBulk(chunk, at, end);
      if (next === NOT_USUAL) break;
    }
    this.filled[this.depth - 1] += count;
    return at;
  }

  private readOneBulk(chunk: Buffer, start: number, end: number): number {
    const next = endOfUsualBulk(chunk, start, end);
    if (next === NOT_USUAL) return start;
    let bodyStart = start + 4;
    while (chunk[bodyStart - 1] !== LF) bodyStart++;
    this.finish(Shape.bulk, next - 2 - bodyStart, this.keepValues ? this.chunkText.slice(bodyStart, next - 2) : null);
    return next;
  }

  /** How many of the open array's next elements are neither outlined nor its last. */
  private unoutlinedElements(): number {
    const level = this.depth - 1;
    return level === 0 && this.filled[0] < this.outlined ? 0 : this.lengths[level] - this.filled[level] - 1;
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
    else if (marker === '~') this.beginArray(readLength(chunk, start, end));
    else if (marker === '>') this.beginArray(readLength(chunk, start, end), this.skipsPushes);
    else if (marker === '|') this.beginArray(2 * Math.max(0, readLength(chunk, start, end)), true);
    else if (marker === '!') {
      this.isErrorBody = true;
      this.beginBulk(Math.min(Math.max(0, readLength(chunk, start, end)), MAX_LINE_BYTES));
    } else throw malformed(chunk, start, end);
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
    else if (this.isErrorBody) this.bodyText += chunk.toString('latin1', start, bodyEnd);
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
    if (this.isErrorBody) {
      const error = bytesToText(text);
      this.isErrorBody = false;
      this.errorText ??= error;
      this.finish(Shape.error, 0, { error });
    } else this.finish(Shape.bulk, this.bodyLength, text);
  }

  private beginArray(length: number, isAside = false): void {
    if (isAside && length <= 0) return;
    if (length < 0) this.finish(Shape.nil, 0, null);
    else if (length === 0) this.finish(Shape.array, 0, this.keepValues ? [] : null);
    else {
      if (this.depth === MAX_DEPTH) throw new ProtocolError(`arrays are nested more than ${MAX_DEPTH} deep`);
      if (this.depth === 0) this.outlined = isAside || this.sink.needsOutline?.() === false ? 0 : OUTLINED_ELEMENTS;
      this.lengths[this.depth] = length;
      this.filled[this.depth] = 0;
      this.asides[this.depth] = isAside ? this.nils : -1;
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
    this.nils = 0;
  }

  private finishElement(shape: number, size: number, value: Reply): void {
    const level = this.depth - 1;
    const index = this.filled[level]++;
    if (shape === Shape.nil) this.nils++;
    if (level === 0 && index < this.outlined) {
      this.nilsThrough[index] = this.nils;
      this.elementShapes[index] = shape;
      this.elementSizes[index] = size;
    }
    if (this.keepValues) this.openArrays[level].push(value);
    if (index + 1 < this.lengths[level]) return;
    this.depth = level;
    const elements = this.openArrays.pop() ?? null;
    if (this.asides[level] >= 0) this.nils = this.asides[level];
    else this.finish(Shape.array, this.lengths[level], elements);
  }
}

/** Where the bulk string at `start` ends, if it is usual: well formed, not nil, not huge, and all in this chunk. */
function endOfUsualBulk(chunk: Buffer, start: number, end: number): number {
  if (start + SHORTEST_BULK > end || chunk[start] !== DOLLAR) return NOT_USUAL;
  let at = start + 1;
  let length = 0;
  for (let digit = chunk[at] - ZERO; digit >= 0 && digit <= 9; digit = chunk[at] - ZERO) {
    length = length * 10 + digit;
    if (++at === end || length > MAX_USUAL_LENGTH) return NOT_USUAL;
  }
  const next = at + length + 4;
  return at > start + 1 && next <= end && isLineEnd(chunk, at) && isLineEnd(chunk, next - 2) ? next : NOT_USUAL;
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
