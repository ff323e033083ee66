import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { HeapTooSmallError } from './heap-guard.js';

/*
 * A log or snapshot is one line, "RADISH-LOG 2" or "RADISH-SNAPSHOT 1", and then frames:
 *
 *     length (4 bytes)   CRC-32 of the length (4)   records (length bytes)   CRC-32 of the records (4)
 *
 * The length has a checksum of its own so that a damaged one cannot pass for a frame that the end of the file cut off.
 */

type FileKind = 'LOG' | 'SNAPSHOT';

/** Each version only adds kinds of record to the one before, so a file of an older one is read the same way. */
const FORMAT_VERSIONS = { LOG: 2, SNAPSHOT: 1 } as const;
export const FRAME_HEAD_BYTES = 8;
export const FRAME_TAIL_BYTES = 4;
const READ_AHEAD_BYTES = 4 * 2 ** 20;

export class DamagedFileError extends Error {
  constructor(path: string, offset: number, problem: string) {
    super(`${path} is damaged at offset ${offset}: ${problem}. Nothing was changed; restore the file from a backup`);
  }
}

export function fileHeader(kind: FileKind): Buffer {
  return Buffer.from(`RADISH-${kind} ${FORMAT_VERSIONS[kind]}\n`);
}

/** Fills in the head and tail of a frame whose records are in place. */
export function sealFrame(frame: Buffer): Buffer {
  const recordsEnd = frame.length - FRAME_TAIL_BYTES;
  frame.writeUInt32LE(recordsEnd - FRAME_HEAD_BYTES, 0);
  frame.writeUInt32LE(crc32(frame.subarray(0, 4)), 4);
  frame.writeUInt32LE(crc32(frame.subarray(FRAME_HEAD_BYTES, recordsEnd)), recordsEnd);
  return frame;
}

export interface FileExtent {
  /** Where the last whole frame ends; 0 if even the first line is cut off. */
  readonly soundBytes: number;
  readonly totalBytes: number;
}

/** A file read from front to back in large pieces. */
class FileWindow {
  readonly size: number;
  private readonly descriptor: number;
  private buffer = Buffer.alloc(0);
  private start = 0;

  constructor(descriptor: number) {
    this.descriptor = descriptor;
    this.size = fstatSync(descriptor).size;
  }

  /** Fewer bytes than asked for if the file ends first. */
  read(offset: number, length: number): Buffer {
    const end = Math.min(offset + length, this.size);
    if (offset < this.start || end > this.start + this.buffer.length) {
      this.buffer = Buffer.allocUnsafe(Math.min(Math.max(length, READ_AHEAD_BYTES), this.size - offset));
      this.start = offset;
      for (let filled = 0; filled < this.buffer.length; ) {
        const count = readSync(this.descriptor, this.buffer, filled, this.buffer.length - filled, offset + filled);
        if (count === 0) throw new Error('the file shrank while it was being read');
        filled += count;
      }
    }
    return this.buffer.subarray(offset - this.start, end - this.start);
  }

  /** After a power cut, a file can have its new length and zeros where its last bytes should be. */
  isZeroFrom(offset: number): boolean {
    for (let at = offset; at < this.size; at += READ_AHEAD_BYTES) {
      if (this.read(at, READ_AHEAD_BYTES).some((byte) => byte !== 0)) return false;
    }
    return true;
  }
}

/** The length of the first line, or 0 if it is cut off. */
function readHeader(file: FileWindow, path: string, kind: FileKind): number {
  const expected = fileHeader(kind);
  const actual = file.read(0, expected.length);
  const offset = expected.findIndex((byte, index) => byte !== actual[index]);
  if (offset === -1) return expected.length;
  const version = Number(new RegExp(`^RADISH-${kind} ([1-9]\\d*)\n`).exec(file.read(0, 32).toString('latin1'))?.[1]);
  const newest = FORMAT_VERSIONS[kind];
  if (version < newest) return expected.length;
  // An older version's line may be cut off just before its end.
  if (file.isZeroFrom(offset === expected.length - 2 ? offset + 1 : offset)) return 0;
  if (version > newest) {
    throw new Error(`${path} has format version ${version} (offset ${offset}); this server reads up to ${newest}`);
  }
  throw new DamagedFileError(path, offset, `it does not start like a Radish ${kind.toLowerCase()}`);
}

/** The records of the frame at `offset`, or undefined if the file's end has torn it. */
function readFrame(file: FileWindow, path: string, offset: number): Buffer | undefined {
  const head = file.read(offset, FRAME_HEAD_BYTES);
  if (head.length < FRAME_HEAD_BYTES) return undefined;
  if (crc32(head.subarray(0, 4)) !== head.readUInt32LE(4)) {
    if (file.isZeroFrom(offset + FRAME_HEAD_BYTES)) return undefined;
    throw new DamagedFileError(path, offset, "a frame's length does not match its checksum");
  }
  const length = head.readUInt32LE(0);
  const start = offset + FRAME_HEAD_BYTES;
  if (start + length + FRAME_TAIL_BYTES > file.size) return undefined;
  const body = file.read(start, length + FRAME_TAIL_BYTES);
  const records = body.subarray(0, length);
  const wrongBits = crc32(records) ^ body.readUInt32LE(length);
  if (wrongBits === 0) return records;
  // The tear may lie within the checksum, after bytes that are right.
  const rightBytes = (31 - Math.clz32(wrongBits & -wrongBits)) >> 3;
  if (file.isZeroFrom(start + length + rightBytes)) return undefined;
  throw new DamagedFileError(path, offset, `the frame of ${length} bytes there does not match its checksum`);
}

/** Hands over the records of each whole frame, and stops at a torn end. Throws DamagedFileError for anything worse. */
export function readFrames(path: string, kind: FileKind, onRecords: (records: Buffer) => void): FileExtent {
  const descriptor = openSync(path, 'r');
  try {
    const file = new FileWindow(descriptor);
    let offset = readHeader(file, path, kind);
    while (offset > 0) {
      const records = readFrame(file, path, offset);
      if (records === undefined) break;
      try {
        onRecords(records);
      } catch (error) {
        if (error instanceof HeapTooSmallError) throw error;
        throw new DamagedFileError(path, offset, `its records make no sense (${(error as Error).message})`);
      }
      offset += FRAME_HEAD_BYTES + records.length + FRAME_TAIL_BYTES;
    }
    return { soundBytes: offset, totalBytes: file.size };
  } finally {
    closeSync(descriptor);
  }
}
