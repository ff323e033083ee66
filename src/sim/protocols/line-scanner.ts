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
const MAX_LINE_BYTES = 256 * 1024 * 1024;
/** A line has no type marker, so a successful one passes for any value. */
const ANY_VALUE = Shape.status | Shape.integer | Shape.bulk | Shape.array;

/** What a dialect's reply line says. `success` is undefined where any other line is one. */
export interface LineGrammar {
  readonly nil: string;
  readonly error: string;
  readonly success?: string;
}

/** A streaming reader of replies that take one line each. */
export class LineScanner implements ReplyScanner, ScannedReply {
  shape = 0;
  readonly size = Number.NaN;
  errorText: string | undefined = undefined;
  value: Reply = null;
  readonly elementShapes = new Uint8Array(0);
  readonly elementSizes = new Float64Array(0);
  readonly nils = 0;
  readonly nilsThrough = new Float64Array(0);

  private readonly sink: ReplySink;
  private readonly grammar: LineGrammar;
  private readonly keepValues: boolean;
  private readonly splitLine = new SplitLine(MAX_LINE_BYTES);

  constructor(sink: ReplySink, grammar: LineGrammar, keepValues: boolean) {
    this.sink = sink;
    this.grammar = grammar;
    this.keepValues = keepValues;
  }

  feed(chunk: Buffer, end: number): void {
    for (let start = 0; start < end; ) {
      let lineFeed = start;
      while (lineFeed < end && chunk[lineFeed] !== LF) lineFeed++;
      if (lineFeed < end && this.splitLine.isEmpty) this.readLine(chunk, start, lineFeed);
      else {
        const line = this.splitLine.add(chunk, start, lineFeed, lineFeed < end);
        if (line) this.readLine(line, 0, line.length);
      }
      start = lineFeed + 1;
    }
  }

  private readLine(chunk: Buffer, start: number, lineFeed: number): void {
    const end = lineFeed > start && chunk[lineFeed - 1] === 13 ? lineFeed - 1 : lineFeed;
    const { nil, error, success = '' } = this.grammar;
    this.errorText = undefined;
    this.value = null;
    if (end - start === nil.length && startsWith(chunk, start, end, nil)) this.shape = Shape.nil;
    else if (startsWith(chunk, start, end, error)) {
      this.shape = Shape.error;
      this.errorText = chunk.toString('utf8', start + error.length, end);
      this.value = { error: this.errorText };
    } else if (startsWith(chunk, start, end, success)) {
      this.shape = ANY_VALUE;
      if (this.keepValues) this.value = chunk.toString('latin1', start + success.length, end);
    } else {
      const excerpt = JSON.stringify(chunk.toString('latin1', start, Math.min(end, start + 40)));
      throw new ProtocolError(`not a reply of this dialect: ${excerpt}`);
    }
    this.sink.onReply(this);
  }
}

function startsWith(chunk: Buffer, start: number, end: number, prefix: string): boolean {
  if (end - start < prefix.length) return false;
  for (let index = 0; index < prefix.length; index++) {
    if (chunk[start + index] !== prefix.charCodeAt(index)) return false;
  }
  return true;
}
