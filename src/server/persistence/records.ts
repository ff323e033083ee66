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
const SPILL_AFTER_BYTES = 64 * 1024;

const numberBytes = Buffer.alloc(8);

function encodeLength(length: number): string {
  return length > 0x7f
    ? String.fromCharCode((length & 0x7f) | 0x80) + encodeLength(length >> 7)
    : String.fromCharCode(length);
}

/** A code and an operand, as latin1. The short parts are joined first, which V8 does by copying instead of linking. */
function encodeOperand(code: string, operand: string | number): string {
  if (typeof operand === 'string') return code + encodeLength(operand.length) + operand;
  numberBytes.writeDoubleLE(operand);
  return code + numberBytes.toString('latin1');
}

/**
 * Builds one frame at a time in a buffer that it reuses. Records gather in a string and reach the buffer together,
 * because one call that copies many short strings is cheaper than copying each.
 */
export class RecordWriter {
  private buffer = Buffer.allocUnsafe(INITIAL_BYTES);
  private end = FRAME_HEAD_BYTES;
  private recent = '';
  private key: string | undefined = undefined;

  get length(): number {
    return this.end - FRAME_HEAD_BYTES + this.recent.length;
  }

  record(change: Change, key: string, first?: string | number, second?: string | number): void {
    if (key !== this.key) this.mark(Mark.key, key);
    this.key = key;
    const code = String.fromCharCode(change);
    this.recent += first === undefined ? code : encodeOperand(code, first);
    if (second !== undefined) this.recent += encodeOperand('', second);
    if (this.recent.length > SPILL_AFTER_BYTES) this.spill();
  }

  mark(mark: (typeof Mark)[keyof typeof Mark], operand: string | number): void {
    this.recent += encodeOperand(String.fromCharCode(mark), operand);
  }

  /** The frame, which is valid until the next record. */
  takeFrame(): Buffer {
    this.spill();
    const frame = sealFrame(this.buffer.subarray(0, this.end + FRAME_TAIL_BYTES));
    if (this.buffer.length > KEPT_BYTES) this.buffer = Buffer.allocUnsafe(INITIAL_BYTES);
    this.end = FRAME_HEAD_BYTES;
    this.key = undefined;
    return frame;
  }

  private spill(): void {
    const needed = this.end + this.recent.length + FRAME_TAIL_BYTES;
    if (needed > this.buffer.length) {
      const grown = Buffer.allocUnsafe(Math.ceil(1.5 * needed));
      this.buffer.copy(grown, 0, 0, this.end);
      this.buffer = grown;
    }
    this.end += this.buffer.write(this.recent, this.end, 'latin1');
    this.recent = '';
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
    return this.records.toString('latin1', this.advance(length), this.at);
  }

  private advance(bytes: number): number {
    if (!(this.at + bytes <= this.records.length)) throw new RangeError('a record runs past its frame');
    this.at += bytes;
    return this.at - bytes;
  }
}
