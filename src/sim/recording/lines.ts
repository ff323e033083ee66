/** A file's lines, a piece at a time. Text is latin1, one character a byte, as keys and values are everywhere. */
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { Gunzip } from 'fflate';
import { describeCause, InputError } from '../../input/input-error.js';
import { detectEncoding } from '../../input/text-file.js';
import { textToBytes } from '../../protocol/bytes.js';

export const MAX_LINE_BYTES = 32 * 2 ** 20;
const CHUNK_BYTES = 64 * 1024;
/** It may unpack to a thousand times as much. */
const PACKED_CHUNK_BYTES = 4096;
const UTF8_MARK = '\xef\xbb\xbf';

/** Throws InputError. */
export class LineReader {
  /** Of the line given last, from 1. */
  number = 0;
  /** The line given last had no line end. */
  isUnended = false;
  readonly path: string;
  private readonly descriptor: number;
  private readonly size: number;
  private readonly buffer = Buffer.allocUnsafeSlow(CHUNK_BYTES);
  private readonly gunzip: Gunzip | undefined;
  private decode: ((bytes: Buffer) => string) | undefined;
  private position = 0;
  private text = '';
  private at = 0;
  private lineEnd = '\n';
  private isClosed = false;

  constructor(path: string) {
    this.path = path;
    try {
      this.descriptor = openSync(path, 'r');
      const stats = fstatSync(this.descriptor);
      if (!stats.isFile())
        throw new Error(stats.isDirectory() ? 'it is a directory' : 'it is read twice, so it cannot be a pipe');
      this.size = stats.size;
      const isPacked = readSync(this.descriptor, this.buffer, 0, 2, 0) === 2 && this.buffer.readUInt16BE() === 0x1f8b;
      this.gunzip = isPacked
        ? new Gunzip((data) => this.add(Buffer.from(data.buffer, data.byteOffset, data.length)))
        : undefined;
    } catch (error) {
      throw new InputError(`cannot read ${path}: ${describeCause(error)}`);
    }
    while (this.text.length < CHUNK_BYTES && this.readMore());
    if (this.text.startsWith(UTF8_MARK)) this.at = UTF8_MARK.length;
    if (!this.text.includes('\n') && this.text.includes('\r')) this.lineEnd = '\r';
  }

  /** How much of the file has been read, from 0 to 1. */
  get fraction(): number {
    return this.position / (this.size || 1);
  }

  /** Some of what comes next, which stays unread. */
  peek(): string {
    return this.text.slice(this.at, this.at + 4096);
  }

  /** Without its line end; undefined after the last. */
  next(): string | undefined {
    let end = this.text.indexOf(this.lineEnd, this.at);
    if (end === -1) end = this.readToLineEnd();
    const { text, at } = this;
    if (at >= text.length) return undefined;
    this.number++;
    this.at = end + 1;
    this.isUnended = end === text.length;
    while (end > at && text.charCodeAt(end - 1) === 13) end--;
    return text.slice(at, end);
  }

  /** Whatever comes next, for a format that is not made of lines; undefined at the end. */
  nextPiece(): string | undefined {
    while (this.at >= this.text.length) {
      this.text = '';
      this.at = 0;
      if (!this.readMore()) return undefined;
    }
    const piece = this.text.slice(this.at);
    this.at = this.text.length;
    return piece;
  }

  mistake(what: string, line = this.number): InputError {
    return new InputError(`${this.path}:${line}: ${what}`);
  }

  close(): void {
    if (!this.isClosed) closeSync(this.descriptor);
    this.isClosed = true;
  }

  /** Gives the length of the text if the file ends first. */
  private readToLineEnd(): number {
    let begun = this.text.slice(this.at);
    for (this.at = 0, this.text = ''; this.readMore(); this.text = '') {
      const end = this.text.indexOf(this.lineEnd);
      if (end !== -1) {
        this.text = begun + this.text;
        return begun.length + end;
      }
      begun += this.text;
      if (begun.length > MAX_LINE_BYTES)
        throw this.mistake(`the line is longer than the limit of ${MAX_LINE_BYTES / 2 ** 20} MiB`, this.number + 1);
    }
    this.text = begun;
    return begun.length;
  }

  /** A packed file that was cut short ends where it stops, like any other. */
  private readMore(): boolean {
    const { gunzip, buffer } = this;
    try {
      const length = this.isClosed
        ? 0
        : readSync(this.descriptor, buffer, 0, gunzip ? PACKED_CHUNK_BYTES : CHUNK_BYTES, this.position);
      this.position += length;
      if (length > 0 && gunzip) gunzip.push(Buffer.from(buffer.subarray(0, length)));
      else if (length > 0) this.add(buffer.subarray(0, length));
      return length > 0;
    } catch (error) {
      throw new InputError(
        `cannot read ${this.path}: ${gunzip ? 'its gzip data is damaged: ' : ''}${describeCause(error)}`,
      );
    }
  }

  private add(bytes: Buffer): void {
    if (bytes.length === 0) return;
    if (!this.decode) {
      const decoder = new TextDecoder(detectEncoding(bytes));
      const isUtf8 = decoder.encoding === 'utf-8';
      this.decode = (some) => (isUtf8 ? some.toString('latin1') : textToBytes(decoder.decode(some, { stream: true })));
    }
    this.text += this.decode(bytes);
  }
}
