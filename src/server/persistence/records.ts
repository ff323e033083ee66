import { readBytes, writeBytes } from '../../protocol/latin1.js';
import type { Change } from '../store/journal.js';
import { FRAME_HEAD_BYTES, FRAME_TAIL_BYTES, sealFrame } from './frames.js';

/*
 * A record is one byte, a Change or a Mark, and then its operands. A text is its length, 7 bits a byte with the lowest
 * first, and then its bytes. A number is a little-endian double.
 */

/** Records that change nothing. The numbers are part of the disk format. */
export const Mark = {
  /** Text: the key that the following changes of this frame are about. */
  key: 64,
  /** Number: how many write commands the frame holds. */
  writes: 65,
  /** Number: when the snapshot, which is complete here, was taken. */
  snapshotEnd: 66,
} as const;

const INITIAL_BYTES = 256 * 1024;
const KEPT_BYTES = 16 * 2 ** 20;
/** Room for a code, a number or a length, and the frame's tail. */
const SLACK_BYTES = 16 + FRAME_TAIL_BYTES;

/** Builds one frame at a time in a buffer that it reuses. */
export class RecordWriter {
  private buffer = Buffer.allocUnsafe(INITIAL_BYTES);
  private end = FRAME_HEAD_BYTES;
  private key: string | undefined = undefined;

  get length(): number {
    return this.end - FRAME_HEAD_BYTES;
  }

  record(change: Change, key: string, first?: string | number, second?: string | number): void {
    if (key !== this.key) this.mark(Mark.key, key);
    this.key = key;
    this.putCode(change);
    if (first !== undefined) this.putOperand(first);
    if (second !== undefined) this.putOperand(second);
  }

  mark(mark: (typeof Mark)[keyof typeof Mark], operand: string | number): void {
    this.putCode(mark);
    this.putOperand(operand);
  }

  /** The frame, which is valid until the next record. */
  takeFrame(): Buffer {
    const frame = sealFrame(this.buffer.subarray(0, this.end + FRAME_TAIL_BYTES));
    if (this.buffer.length > KEPT_BYTES) this.buffer = Buffer.allocUnsafe(INITIAL_BYTES);
    this.end = FRAME_HEAD_BYTES;
    this.key = undefined;
    return frame;
  }

  private putCode(code: number): void {
    this.withRoomFor(0)[this.end++] = code;
  }

  private putOperand(operand: string | number): void {
    if (typeof operand === 'string') this.putText(operand);
    else this.end = this.withRoomFor(0).writeDoubleLE(operand, this.end);
  }

  private putText(text: string): void {
    const { length } = text;
    const buffer = this.withRoomFor(length);
    let at = this.end;
    let rest = length;
    for (; rest > 0x7f; rest >>= 7) buffer[at++] = (rest & 0x7f) | 0x80;
    buffer[at++] = rest;
    writeBytes(buffer, at, text);
    this.end = at + length;
  }

  private withRoomFor(bytes: number): Buffer {
    const needed = this.end + bytes + SLACK_BYTES;
    if (needed > this.buffer.length) {
      const grown = Buffer.allocUnsafe(Math.ceil(1.5 * needed));
      this.buffer.copy(grown, 0, 0, this.end);
      this.buffer = grown;
    }
    return this.buffer;
  }
}

/** Reads the parts of one frame's records. Throws RangeError past their end. */
export class RecordReader {
  private readonly records: Buffer;
  private at = 0;

  constructor(records: Buffer) {
    this.records = records;
  }

  get isDone(): boolean {
    return this.at === this.records.length;
  }

  byte(): number {
    return this.records[this.advance(1)];
  }

  number(): number {
    return this.records.readDoubleLE(this.advance(8));
  }

  text(): string {
    let length = 0;
    for (let scale = 1, byte = 0x80; byte > 0x7f; scale *= 0x80) {
      byte = this.byte();
      length += (byte & 0x7f) * scale;
    }
    return readBytes(this.records, this.advance(length), this.at);
  }

  private advance(bytes: number): number {
    if (!(this.at + bytes <= this.records.length)) throw new RangeError('a record runs past its frame');
    this.at += bytes;
    return this.at - bytes;
  }
}
