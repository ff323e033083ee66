import {
  ProtocolError,
  type Reply,
  type ReplyScanner,
  type ReplySink,
  type ScannedReply,
  Shape,
} from '../../protocol/reply.js';
import { SplitLine } from './split-line.js';

const LF = 10;
const SPACE = 32;
const ZERO = 48;
const MAX_LINE_BYTES = 64 * 1024;
const [V, A, E, N] = Buffer.from('VAEN');

/** A streaming reader of memcached's replies. A `get` is a bulk string or nil, and `stats` one bulk string. */
export class MemcachedScanner implements ReplyScanner, ScannedReply {
  shape = 0;
  size = 0;
  nils = 0;
  errorText: string | undefined = undefined;
  value: Reply = null;
  readonly elementShapes = new Uint8Array(0);
  readonly elementSizes = new Float64Array(0);
  readonly nilsThrough = new Float64Array(0);

  private readonly sink: ReplySink;
  private readonly keepValues: boolean;
  private readonly splitLine = new SplitLine(MAX_LINE_BYTES);
  /** Of a block of data and its line end. */
  private dataLeft = 0;
  /** What has come since the last reply. */
  private found = 0;
  private text = '';

  constructor(sink: ReplySink, keepValues: boolean) {
    this.sink = sink;
    this.keepValues = keepValues;
  }

  feed(chunk: Buffer, end: number): void {
    for (let at = 0; at < end; ) {
      if (this.dataLeft > 0) {
        const taken = Math.min(this.dataLeft, end - at);
        if (this.keepValues)
          this.text += chunk.toString('latin1', at, at + Math.max(0, Math.min(taken, this.dataLeft - 2)));
        this.dataLeft -= taken;
        at += taken;
        if (this.dataLeft === 0 && chunk[at - 1] !== LF) throw new ProtocolError('a value is longer than it declared');
        continue;
      }
      let lineFeed = at;
      while (lineFeed < end && chunk[lineFeed] !== LF) lineFeed++;
      if (lineFeed < end && this.splitLine.isEmpty) this.readLine(chunk, at, lineFeed - 1);
      else {
        const line = this.splitLine.add(chunk, at, lineFeed, lineFeed < end);
        if (line) this.readLine(line, 0, line.length - 1);
      }
      at = lineFeed + 1;
    }
  }

  /** The two lines of nearly every read are told by their first bytes, with no string made. */
  private readLine(chunk: Buffer, start: number, end: number): void {
    if (chunk[start] === V && chunk[start + 1] === A) this.beginData(chunk, start, end);
    else if (chunk[start] === E && chunk[start + 1] === N && end - start === 3) this.endRetrieval();
    else this.readWords(chunk.toString('latin1', start, end));
  }

  /** `VALUE key flags length`, and perhaps a version. */
  private beginData(chunk: Buffer, start: number, end: number): void {
    let at = start;
    for (let spaces = 0; spaces < 3 && at < end; at++) if (chunk[at] === SPACE) spaces++;
    let length = at < end ? 0 : Number.NaN;
    for (; at < end && chunk[at] !== SPACE; at++)
      length = chunk[at] >= ZERO && chunk[at] <= ZERO + 9 ? 10 * length + chunk[at] - ZERO : Number.NaN;
    if (!(length < 2 ** 31)) throw malformed(chunk.toString('latin1', start, end));
    this.found++;
    this.size = length;
    this.dataLeft = length + 2;
  }

  private endRetrieval(): void {
    const asked = this.sink.keysAwaited?.() ?? 0;
    if (asked > 0) {
      this.nils = Math.max(0, asked - this.found);
      this.finish(Shape.array, asked, null);
    } else if (this.found > 0) this.finish(Shape.bulk, this.size, this.text);
    else this.finish(Shape.nil, 0, null);
  }

  private readWords(line: string): void {
    if (/^(STORED|DELETED|TOUCHED|OK)$/.test(line))
      this.finish(Shape.status, 0, this.keepValues ? { status: line } : null);
    else if (/^(NOT_STORED|NOT_FOUND|EXISTS)$/.test(line)) this.finish(Shape.nil, 0, null);
    else if (/^\d+ *$/.test(line)) this.finish(Shape.integer, Number(line), Number(line));
    else if (line.startsWith('VERSION ')) this.finish(Shape.bulk, line.length, line);
    else if (line.startsWith('STAT ')) {
      this.found++;
      if (this.keepValues) this.text += `${line}\n`;
    } else if (/^((CLIENT|SERVER)_)?ERROR\b/.test(line)) {
      this.errorText = line;
      this.finish(Shape.error, 0, { error: line });
    } else throw malformed(line);
  }

  private finish(shape: number, size: number, value: Reply): void {
    this.shape = shape;
    this.size = size;
    this.value = value;
    this.sink.onReply(this);
    this.found = this.nils = 0;
    this.text = '';
    this.errorText = undefined;
  }
}

function malformed(line: string): ProtocolError {
  return new ProtocolError(`not a memcached reply: ${JSON.stringify(line.slice(0, 40))}`);
}
