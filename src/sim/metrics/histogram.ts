/**
 * Latencies in HdrHistogram's bucket layout: whole microseconds, 3 significant digits, up to an hour.
 *
 * Recording and summarising happen on the thread that times operations, where hdr-histogram-js would cost 100 ns an
 * operation and pause it for milliseconds each second. The tests hold every figure here to the library's.
 */

export const MAX_MICROSECONDS = 3_600_000_000;
/** Values below twice this are exact; each doubling above is cut into this many buckets. */
const SUB_BUCKETS = 1024;
export const BUCKET_COUNT = 23 * SUB_BUCKETS;

/** The buckets in use, ascending, and their counts. Small enough to pass between threads. */
export interface Histogram {
  readonly buckets: Uint16Array;
  readonly counts: Float64Array;
}

/** In milliseconds. Every figure is null when there is no sample. */
interface LatencyFigures {
  min: number | null;
  mean: number | null;
  p50: number | null;
  p90: number | null;
  p99: number | null;
  p999: number | null;
  max: number | null;
}

export function bucketOf(milliseconds: number): number {
  const microseconds = Math.min(Math.max(milliseconds * 1000 + 0.5, 0), MAX_MICROSECONDS) >>> 0;
  const shift = 21 - Math.clz32(microseconds | (2 * SUB_BUCKETS - 1));
  return shift * SUB_BUCKETS + (microseconds >>> shift);
}

function widthOf(bucket: number): number {
  return 1 << Math.max(0, (bucket >> 10) - 1);
}

function lowestOf(bucket: number): number {
  return bucket < SUB_BUCKETS ? bucket : (SUB_BUCKETS + (bucket % SUB_BUCKETS)) * widthOf(bucket);
}

function highestOf(bucket: number): number {
  return lowestOf(bucket) + widthOf(bucket) - 1;
}

/** A histogram being filled. */
export class Tally {
  private readonly counts = new Float64Array(BUCKET_COUNT);
  private highest = 0;

  add(bucket: number, count: number): void {
    this.counts[bucket] += count;
    if (bucket > this.highest) this.highest = bucket;
  }

  peek(): Histogram {
    const used: number[] = [];
    for (let bucket = 0; bucket <= this.highest; bucket++) if (this.counts[bucket] > 0) used.push(bucket);
    const counts = new Float64Array(used.length);
    for (let index = 0; index < used.length; index++) counts[index] = this.counts[used[index]];
    return { buckets: new Uint16Array(used), counts };
  }

  /** Returns what was added, and starts again from nothing. */
  take(): Histogram {
    const histogram = this.peek();
    this.counts.fill(0, 0, this.highest + 1);
    this.highest = 0;
    return histogram;
  }
}

const scratch = new Tally();

export function mergeHistograms(histograms: readonly Histogram[]): Histogram {
  if (histograms.length === 1) return histograms[0];
  for (const { buckets, counts } of histograms) {
    for (let index = 0; index < buckets.length; index++) scratch.add(buckets[index], counts[index]);
  }
  return scratch.take();
}

export function sampleCount({ counts }: Histogram): number {
  let total = 0;
  for (let index = 0; index < counts.length; index++) total += counts[index];
  return total;
}

/** How many samples are surely longer than `milliseconds`. */
export function countAbove({ buckets, counts }: Histogram, milliseconds: number): number {
  const bucket = bucketOf(milliseconds);
  return counts.reduce((total, count, index) => (buckets[index] > bucket ? total + count : total), 0);
}

/** The smallest latency, in milliseconds, that at least `percent` of the samples do not exceed. */
export function percentile(histogram: Histogram, percent: number, total = sampleCount(histogram)): number | null {
  const { buckets, counts } = histogram;
  // The margin keeps a product such as 0.99 × 100 from rounding up to the next sample.
  let wanted = Math.max(1, Math.ceil((percent / 100) * total * (1 - 1e-14)));
  for (let index = 0; index < buckets.length; index++) {
    wanted -= counts[index];
    if (wanted <= 0) return highestOf(buckets[index]) / 1000;
  }
  return null;
}

export function latencyFigures(histogram: Histogram): LatencyFigures {
  const { buckets, counts } = histogram;
  const total = sampleCount(histogram);
  let sum = 0;
  for (let index = 0; index < buckets.length; index++) {
    sum += counts[index] * (lowestOf(buckets[index]) + (widthOf(buckets[index]) >> 1));
  }
  return {
    min: total > 0 ? lowestOf(buckets[0]) / 1000 : null,
    mean: total > 0 ? Math.round(sum / total) / 1000 : null,
    p50: percentile(histogram, 50, total),
    p90: percentile(histogram, 90, total),
    p99: percentile(histogram, 99, total),
    p999: percentile(histogram, 99.9, total),
    max: total > 0 ? highestOf(buckets[buckets.length - 1]) / 1000 : null,
  };
}
