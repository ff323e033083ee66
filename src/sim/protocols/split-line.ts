import { ProtocolError } from '../../protocol/reply.js';

/** Collects a reply's line that straddles chunks. */
export class SplitLine {
  private text = '';
  private readonly maxBytes: number;

  constructor(maxBytes: number) {
    this.maxBytes = maxBytes;
  }

  get isEmpty(): boolean {
    return this.text === '';
  }

  /** Gives the whole line with its last piece. Throws ProtocolError if it gets too long. */
  add(chunk: Buffer, start: number, end: number, isLast: boolean): Buffer | undefined {
    this.text += chunk.toString('latin1', start, end);
    if (this.text.length > this.maxBytes) throw new ProtocolError('a reply line has no end');
    if (!isLast) return undefined;
    const line = Buffer.from(this.text, 'latin1');
    this.text = '';
    return line;
  }
}
