import { getHeapStatistics } from 'node:v8';
import { formatBytes, heapLimit, MIB } from '../limits.js';

/** V8 gives up before its heap is quite full. */
const FULL_BYTES = 0.95 * heapLimit;
/** Data whose estimate is below this fits, however much garbage lies in the heap. */
const SAFE_BYTES = 0.9 * (heapLimit - 8 * MIB);
const LOOK_EVERY_BYTES = 64 * 1024;

let lookedAt = 0;

export class HeapTooSmallError extends Error {
  constructor() {
    super(
      `the data does not fit the JavaScript heap, whose limit is ${formatBytes(heapLimit)}. Nothing was changed; ` +
        `raise the limit, as in NODE_OPTIONS=--max-old-space-size=${2 * Math.ceil(heapLimit / MIB)}`,
    );
  }
}

/** Stops a load that V8 would abort. */
export function assertHeapHolds(estimatedBytes: number): void {
  if (estimatedBytes < SAFE_BYTES || Math.abs(estimatedBytes - lookedAt) < LOOK_EVERY_BYTES) return;
  lookedAt = estimatedBytes;
  if (getHeapStatistics().used_heap_size > FULL_BYTES) throw new HeapTooSmallError();
}
