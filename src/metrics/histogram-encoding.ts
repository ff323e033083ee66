/** HdrHistogram's compressed base64 form ("HISTF…"), which every HdrHistogram library reads. */
import { createRequire } from 'node:module';
import { deflateSync } from 'node:zlib';
import type * as Hdr from 'hdr-histogram-js';
import { InputError } from '../text/input-error.js';
import { BUCKET_COUNT, type Histogram, MAX_MICROSECONDS, Tally } from './histogram.js';

const ENCODING_COOKIE = 0x1c849313;
const COMPRESSION_COOKIE = 0x1c849314;
const HEADER_BYTES = 40;
const MAX_BYTES_PER_BUCKET = 12;
const SIGNIFICANT_DIGITS = 3;

let library: typeof Hdr | undefined;
const decoded = new Tally();

/** hdr-histogram-js, loaded on first use: it takes longer to load than a run takes to start. */
export function hdrLibrary(): typeof Hdr {
  library ??= createRequire(import.meta.url)('hdr-histogram-js') as typeof Hdr;
  return library;
}

/** Runs once a second between timed operations, so it visits only the buckets in use. */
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
  const frame = Buffer.alloc(8);
  frame.writeInt32BE(COMPRESSION_COOKIE, 0);
  frame.writeInt32BE(compressed.length, 4);
  return Buffer.concat([frame, compressed]).toString('base64');
}

/** Throws InputError for text that is not one of our histograms. */
export function decodeHistogram(text: string): Histogram {
  let source: Hdr.JsHistogram;
  try {
    source = hdrLibrary().decodeFromCompressedBase64(text, 64) as Hdr.JsHistogram;
  } catch {
    throw new InputError('the report holds a damaged histogram');
  }
  const last = source.countsArrayIndex(source.maxValue);
  if (source.numberOfSignificantValueDigits !== SIGNIFICANT_DIGITS || last >= BUCKET_COUNT) {
    throw new InputError('the report holds a histogram of another precision or range');
  }
  for (let bucket = 0; bucket <= last; bucket++) decoded.add(bucket, source.getCountAtIndex(bucket));
  return decoded.take();
}

function writeVarint(bytes: Buffer, start: number, value: number): number {
  let at = start;
  let rest = value;
  for (; rest >= 128; rest = Math.floor(rest / 128)) bytes[at++] = (rest % 128) + 128;
  bytes[at] = rest;
  return at + 1;
}
