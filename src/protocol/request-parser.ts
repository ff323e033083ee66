import Denque from 'denque';
import { readBytes } from './latin1.js';

const CR = 13;
const LF = 10;
const ZERO = 48;
const DOLLAR = 36;
const STAR = 42;
const NONE = -1;
const EMPTY = Buffer.alloc(0);
/** What the engine spends on a string and its place in an array. */
const ARGUMENT_OVERHEAD = 32;
const CHUNK_OVERHEAD = 128;

export interface RequestLimits {
  readonly valueBytes: number;
  readonly argumentCount: number;
  readonly lineBytes: number;
  /** When the limits apply, if not always, as in " before AUTH". */
  readonly condition?: string;
}

/** The bytes are not a request, or exceed a limit. Where the next request starts is unknown. */
export class RequestError extends Error {}

/** The arguments of a RESP array, or a line without its ending. All are latin1, one character a byte. */
export type Request = string[] | string;

/**
 * A streaming reader of requests. It takes time and memory in proportion to the bytes that have arrived, however they
 * are split and whatever their headers claim.
 */
export class RequestParser {
  /** They may change between requests. */
  limits: RequestLimits;
  private readonly acceptsArrays: boolean;

  private chunk: Buffer = EMPTY;
  private at = 0;
  /** Whether `chunk` is still the caller's. */
  private isBorrowed = false;
  /** Copies of the chunks that came while an earlier one was unfinished. */
  private readonly later = new Denque<Buffer>();
  private laterBytes = 0;
  /** What `readAhead` has read and `next` has not handed over, the last one first. */
  private ahead: string[][] = [];

  /** The start of a line or of an argument whose end has not arrived. */
  private partial: Buffer = EMPTY;
  private partialLength = 0;

  private args: string[] = [];
  private argsBytes = 0;
  private argsLeft = 0;
  private bodyLength = NONE;

  constructor(limits: RequestLimits, acceptsArrays: boolean) {
    this.limits = limits;
    this.acceptsArrays = acceptsArrays;
  }

  /** Memory held for requests that are incomplete, or have had to queue. */
  get heldBytes(): number {
    return this.argsBytes + this.partialLength + this.laterBytes;
  }

  get hasUnread(): boolean {
    return this.at < this.chunk.length || this.laterBytes > 0 || this.ahead.length > 0;
  }

  /** Gives the parser more bytes. It reads them in place, until `next` returns undefined or `copyRest` is called. */
  push(chunk: Buffer): void {
    if (this.hasUnread) {
      this.later.push(Buffer.from(chunk));
      this.laterBytes += chunk.length + CHUNK_OVERHEAD;
    } else this.begin(chunk, true);
  }

  /** Copies what `next` has not reached yet, so that the caller may reuse the chunk. */
  copyRest(): void {
    if (this.isBorrowed && this.at < this.chunk.length) this.begin(Buffer.from(this.chunk.subarray(this.at)), false);
  }

  /** The next request, or undefined when the bytes are used up. Throws RequestError. */
  next(): Request | undefined {
    if (this.ahead.length > 0) return this.ahead.pop();
    while (this.at < this.chunk.length || this.beginLater()) {
      const request = this.bodyLength === NONE ? (this.readWholeArray() ?? this.readLine()) : this.readBody();
      if (request !== undefined) return request;
    }
    this.begin(EMPTY, false);
    return undefined;
  }

  /**
   * A preview of up to `limit` of the requests that `next` is going to give, in reverse. It shows each at most once, and
   * only whole arrays that have arrived.
   */
  readAhead(limit: number): readonly string[][] | undefined {
    if (this.ahead.length > 0 || this.at === this.chunk.length) return undefined;
    const requests: string[][] = [];
    while (requests.length < limit && this.at < this.chunk.length) {
      const request = this.readWholeArray();
      if (request === undefined) break;
      requests.push(request);
    }
    this.ahead = requests.reverse();
    return requests;
  }

  private begin(chunk: Buffer, isBorrowed: boolean): void {
    this.chunk = chunk;
    this.at = 0;
    this.isBorrowed = isBorrowed;
  }

  private beginLater(): boolean {
    const chunk = this.later.shift();
    if (chunk === undefined) return false;
    this.laterBytes -= chunk.length + CHUNK_OVERHEAD;
    this.begin(chunk, false);
    return true;
  }

  /** The usual case, in one pass: a well-formed array that lies within the chunk. Otherwise it consumes nothing. */
  private readWholeArray(): string[] | undefined {
    const { chunk, at: start } = this;
    if (chunk[start] !== STAR || !this.acceptsArrays || this.argsLeft > 0 || this.partialLength > 0) return undefined;
    const count = this.readShortHeader(STAR);
    if (count > 0 && count <= this.limits.argumentCount && count < chunk.length - this.at) {
      const args = new Array<string>(count);
      for (let index = 0; index < count; index++) {
        const length = this.readShortHeader(DOLLAR);
        const end = this.at + length;
        if (length === NONE || length > this.limits.valueBytes || !isLineEnd(chunk, end)) break;
        args[index] = index === 0 ? commandName(chunk, this.at, end) : readBytes(chunk, this.at, end);
        this.at = end + 2;
        if (index === count - 1) return args;
      }
    }
    this.at = start;
    return undefined;
  }

  /** Consumes a marker, up to 8 digits and CRLF, and returns the number; NONE if anything else stands there. */
  private readShortHeader(marker: number): number {
    const { chunk, at: start } = this;
    if (start >= chunk.length || chunk[start] !== marker) return NONE;
    const stop = Math.min(start + 9, chunk.length);
    let number = 0;
    let at = start + 1;
    for (; at < stop; at++) {
      const digit = chunk[at] - ZERO;
      if (digit < 0 || digit > 9) break;
      number = number * 10 + digit;
    }
    if (at === start + 1 || !isLineEnd(chunk, at)) return NONE;
    this.at = at + 2;
    return number;
  }

  private readLine(): Request | undefined {
    const { lineBytes } = this.limits;
    const lineFeed = this.chunk.indexOf(LF, this.at);
    const end = lineFeed === NONE ? this.chunk.length : lineFeed;
    if (this.partialLength + end - this.at > lineBytes + 1) throw lineTooLong(lineBytes);
    if (lineFeed === NONE) return this.keep(end, lineBytes + 1);
    const text = this.take(end);
    this.at++;
    const line = text.endsWith('\r') ? text.slice(0, -1) : text;
    if (line.length > lineBytes) throw lineTooLong(lineBytes);
    if (this.argsLeft > 0) this.beginBody(line);
    else if (this.acceptsArrays && line.startsWith('*')) this.beginArray(line);
    else return line;
    return undefined;
  }

  private beginArray(header: string): void {
    if (!/^\*-?\d+$/.test(header)) throw new RequestError(`invalid multibulk length ${excerpt(header)}`);
    const count = Number(header.slice(1));
    if (count > this.limits.argumentCount) {
      throw new RequestError(
        `a command exceeds the limit of ${this.limits.argumentCount} arguments${this.limits.condition ?? ''}`,
      );
    }
    this.argsLeft = Math.max(0, count);
  }

  private beginBody(header: string): void {
    if (!header.startsWith('$')) throw new RequestError(`expected '$', got ${excerpt(header)}`);
    if (!/^\$\d+$/.test(header)) throw new RequestError(`invalid bulk length ${excerpt(header)}`);
    const length = Number(header.slice(1));
    if (length > this.limits.valueBytes) {
      const { valueBytes, condition = '' } = this.limits;
      const size = valueBytes < 2 ** 20 ? `${Math.ceil(valueBytes / 1024)} KiB` : `${valueBytes / 2 ** 20} MiB`;
      throw new RequestError(`a value exceeds the limit of ${size}${condition}`);
    }
    this.bodyLength = length;
  }

  private readBody(): string[] | undefined {
    const missing = this.bodyLength + 2 - this.partialLength;
    if (this.at + missing > this.chunk.length) return this.keep(this.chunk.length, this.bodyLength + 2);
    this.keep(this.at + missing, this.bodyLength + 2);
    if (!isLineEnd(this.partial, this.bodyLength)) throw new RequestError('a bulk string is longer than it declared');
    this.args.push(this.takePartial(this.bodyLength));
    this.argsBytes += this.bodyLength + ARGUMENT_OVERHEAD;
    this.bodyLength = NONE;
    if (--this.argsLeft > 0) return undefined;
    const { args } = this;
    this.args = [];
    this.argsBytes = 0;
    return args;
  }

  /** Moves the chunk's bytes before `end` to `partial`, which doubles as needed but never beyond `finalLength`. */
  private keep(end: number, finalLength: number): undefined {
    const length = this.partialLength + end - this.at;
    if (length > this.partial.length) {
      const grown = Buffer.allocUnsafe(Math.min(2 * length, finalLength));
      this.partial.copy(grown, 0, 0, this.partialLength);
      this.partial = grown;
    }
    this.chunk.copy(this.partial, this.partialLength, this.at, end);
    this.partialLength = length;
    this.at = end;
    return undefined;
  }

  /** What was kept, followed by the chunk's bytes before `end`. */
  private take(end: number): string {
    const text = this.takePartial(this.partialLength) + this.chunk.toString('latin1', this.at, end);
    this.at = end;
    return text;
  }

  private takePartial(length: number): string {
    const text = this.partial.toString('latin1', 0, length);
    this.partial = EMPTY;
    this.partialLength = 0;
    return text;
  }
}

function isLineEnd(bytes: Buffer, at: number): boolean {
  return at + 1 < bytes.length && bytes[at] === CR && bytes[at + 1] === LF;
}

const MAX_NAME_BYTES = 16;
const recentNames = new Array<string>(1024).fill('');

/** Clients repeat a few names. Reusing their strings saves making one, and hashing it for the command table. */
function commandName(chunk: Buffer, start: number, end: number): string {
  if (end - start > MAX_NAME_BYTES) return chunk.toString('latin1', start, end);
  let slot = 0;
  for (let at = start; at < end; at++) slot = (slot * 31 + chunk[at]) & (recentNames.length - 1);
  const recent = recentNames[slot];
  let isSame = recent.length === end - start;
  for (let at = start; isSame && at < end; at++) isSame = recent.charCodeAt(at - start) === chunk[at];
  if (!isSame) recentNames[slot] = chunk.toString('latin1', start, end);
  return recentNames[slot];
}

function lineTooLong(limit: number): RequestError {
  return new RequestError(`an inline line exceeds the limit of ${limit / 1024} KiB`);
}

function excerpt(line: string): string {
  return `'${line.slice(0, 20).replace(/[^ -~]/g, '?')}'`;
}
