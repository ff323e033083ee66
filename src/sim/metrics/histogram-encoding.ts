/**
 * HdrHistogram's compressed base64 form ("HISTF…"), which every HdrHistogram library reads. Encoding, and decoding once
 * the timeline is full, run each second between timed operations, so both visit only the buckets in use.
 */
import { deflateSync, inflateSync } from 'node:zlib';
import { InputError } from '../../input/input-error.js';
import { BUCKET_COUNT, type Histogram, MAX_MICROSECONDS } from './histogram.js';

const ENCODING_COOKIE = 0x1c849313;
const COMPRESSION_COOKIE = 0x1c849314;
const FRAME_BYTES = 8;
const HEADER_BYTES = 40;
const MAX_BYTES_PER_BUCKET = 12;
const SIGNIFICANT_DIGITS = 3;

export function encodeHistogram({ buckets, counts }: Histogram): string {
  const plain = Buffer.alloc(HEADER_BYTES + 1 + buckets.length * MAX_BYTES_PER_BUCKET);
  // Counts and runs of empty buckets are zig-zag numbers: a count n is 2n, a run of n is 2n - 1.
  let end = buckets.length === 0 ? HEADER_BYTES + 1 : HEADER_BYTES;
  for (let index = 0, next = 0; index < buckets.length; next = buckets[index++] + 1) {
    const gap = buckets[index] - next;
    if (gap > 0) end = writeVarint(plain, end, gap === 1 ? 0 : 2 * gap - 1);
    end = writeVarint(plain, end, 2 * counts[index]);
  }
  plain.writeInt32BE(ENCODING_COOKIE, 0);
  plain.writeInt32BE(end - HEADER_BYTES, 4);
  plain.writeInt32BE(SIGNIFICANT_DIGITS, 12);
  plain.writeBigInt64BE(1n, 16);
  plain.writeBigInt64BE(BigInt(MAX_MICROSECONDS), 24);
  plain.writeDoubleBE(1, 32);

  const compressed = deflateSync(plain.subarray(0, end));
  const frame = Buffer.alloc(FRAME_BYTES);
  frame.writeInt32BE(COMPRESSION_COOKIE, 0);
  frame.writeInt32BE(compressed.length, 4);
  return Buffer.concat([frame, compressed]).toString('base64');
}

/** Throws InputError for text that is not one of our histograms. */
export function decodeHistogram(text: string): Histogram {
  const plain = unpack(text);
  if (plain.readInt32BE(12) !== SIGNIFICANT_DIGITS || plain.readBigInt64BE(16) !== 1n) throw foreign();
  const buckets = new Uint16Array(plain.length - HEADER_BYTES);
  const counts = new Float64Array(buckets.length);
  let used = 0;
  for (let at = HEADER_BYTES, bucket = 0; at < plain.length; ) {
    let zigZag = 0;
    let scale = 1;
    for (; plain[at] >= 128; scale *= 128) zigZag += (plain[at++] - 128) * scale;
    zigZag += plain[at++] * scale;
    if (!Number.isSafeInteger(zigZag)) throw damaged();
    if (zigZag % 2 === 1) bucket += (zigZag + 1) / 2;
    else if (zigZag === 0) bucket++;
    else {
      if (bucket >= BUCKET_COUNT) throw foreign();
      buckets[used] = bucket++;
      counts[used++] = zigZag / 2;
    }
  }
  return { buckets: buckets.slice(0, used), counts: counts.slice(0, used) };
}

/** The header and the counts, as long as the header says. */
function unpack(text: string): Buffer {
  const packed = Buffer.from(text, 'base64');
  try {
    const maxOutputLength = HEADER_BYTES + BUCKET_COUNT * MAX_BYTES_PER_BUCKET;
    const plain = inflateSync(packed.subarray(FRAME_BYTES), { maxOutputLength });
    const isOurs = packed.readInt32BE(0) === COMPRESSION_COOKIE && plain.readInt32BE(0) === ENCODING_COOKIE;
    if (isOurs && plain.readUInt32BE(4) === plain.length - HEADER_BYTES) return plain;
  } catch {
    throw damaged();
  }
  throw damaged();
}

function damaged(): InputError {
  return new InputError('the report holds a damaged histogram');
}

function foreign(): InputError {
  return new InputError('the report holds a histogram of another precision or range');
}

function writeVarint(bytes: Buffer, start: number, value: number): number {
  let at = start;
  let rest = value;
  for (; rest >= 128; rest = Math.floor(rest / 128)) bytes[at++] = (rest % 128) + 128;
  bytes[at] = rest;
  return at + 1;
}
