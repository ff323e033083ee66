import { deflateSync, inflateSync } from 'node:zlib';
import fc from 'fast-check';
import { build, decodeFromCompressedBase64, encodeIntoCompressedBase64 } from 'hdr-histogram-js';
import { describe, expect, test } from 'vitest';
import { bucketOf, latencyFigures, mergeHistograms, sampleCount, Tally } from '../../../src/sim/metrics/histogram.js';
import { decodeHistogram, encodeHistogram } from '../../../src/sim/metrics/histogram-encoding.js';
import { driftOf, outcomesOf, Timeline } from '../../../src/sim/metrics/timeline.js';
import { total } from '../../support/simulator.js';
import { histogramOf, pointOf } from '../../support/synthetic.js';

const microseconds = fc.oneof(fc.integer({ min: 1, max: 5000 }), fc.integer({ min: 1, max: 3_600_000_000 }));
const samples = fc.array(fc.tuple(microseconds, fc.constantFrom(1, 2, 300, 5e9)), { minLength: 1, maxLength: 200 });

function ours(list) {
  const tally = new Tally();
  for (const [value, count] of list) tally.add(bucketOf(value / 1000), count);
  return tally.take();
}

test('figures and encoding agree with hdr-histogram-js', () => {
  const property = fc.property(samples, (list) => {
    const theirs = build({
      bitBucketSize: 64,
      highestTrackableValue: 3_600_000_000,
      numberOfSignificantValueDigits: 3,
    });
    for (const [value, count] of list) theirs.recordValueWithCount(value, count);
    const figures = latencyFigures(ours(list));
    const decoded = decodeFromCompressedBase64(encodeHistogram(ours(list)), 64);
    for (const [field, percent] of Object.entries({ p50: 50, p90: 90, p99: 99, p999: 99.9, max: 100 })) {
      expect(figures[field]).toBe(theirs.getValueAtPercentile(percent) / 1000);
      expect(figures[field]).toBe(decoded.getValueAtPercentile(percent) / 1000);
    }
    expect(figures.mean).toBeCloseTo(theirs.mean / 1000, 2);
    expect(decoded.totalCount).toBe(theirs.totalCount);
    expect(decodeHistogram(encodeHistogram(ours(list)))).toEqual(ours(list));
    expect(decodeHistogram(encodeIntoCompressedBase64(theirs))).toEqual(ours(list));
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

describe('decoding refuses', () => {
  const sound = encodeHistogram(histogramOf([1, 2, 300]));

  /** The sound header with other counts, and a checksum that fits. */
  function withCounts(bytes, declaredLength = bytes.length) {
    const packed = Buffer.from(sound, 'base64');
    const plain = Buffer.concat([inflateSync(packed.subarray(8)).subarray(0, 40), Buffer.from(bytes)]);
    plain.writeInt32BE(declaredLength, 4);
    return Buffer.concat([packed.subarray(0, 8), deflateSync(plain)]).toString('base64');
  }

  function ofLibrary(options, value) {
    const histogram = build(options);
    histogram.recordValue(value);
    return encodeIntoCompressedBase64(histogram);
  }

  test('nothing that is sound', () => {
    expect(decodeHistogram(withCounts([3, 10]))).toEqual({ buckets: Uint16Array.of(2), counts: Float64Array.of(5) });
  });

  test.each([
    ['no text', '', /damaged/],
    ['text that is cut short', sound.slice(0, -8), /damaged/],
    ['another cookie', `A${sound.slice(1)}`, /damaged/],
    ['a wrong length', withCounts([3, 10], 3), /damaged/],
    ['a number with no end', withCounts([3, 200]), /damaged/],
    ['a count beyond a double', withCounts([...Array(8).fill(254), 2]), /damaged/],
    ['more bytes than any histogram has', withCounts(Buffer.alloc(1_000_000)), /damaged/],
    ['other digits', ofLibrary({ numberOfSignificantValueDigits: 2 }, 5), /another precision/],
    [
      'another unit',
      ofLibrary({ lowestDiscernibleValue: 1000, highestTrackableValue: 1e6 }, 5000),
      /another precision/,
    ],
    ['a value far beyond an hour', ofLibrary({}, 1e11), /another precision or range/],
  ])('%s', (_name, text, message) => {
    expect(() => decodeHistogram(text)).toThrow(message);
  });
});

test('merging is recording both', () => {
  const property = fc.property(samples, samples, (a, b) => {
    expect(mergeHistograms([ours(a), ours(b)])).toEqual(ours([...a, ...b]));
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test('no samples give nulls, and more than an hour counts as an hour', () => {
  const empty = decodeHistogram(encodeHistogram(histogramOf([])));
  expect(Object.values(latencyFigures(empty))).toEqual(Array(7).fill(null));
  expect(latencyFigures(histogramOf([1e9])).max / 3_600_000).toBeCloseTo(1, 2);
});

describe('the timeline', () => {
  test('stays within its limit, loses nothing, and keeps its points about equally long', () => {
    const timeline = new Timeline(16);
    for (let t = 0; t < 200; t++) timeline.add(t, 1, outcomesOf([pointOf(t, [1, 2, t + 1])]), {});
    timeline.add(200, 0, outcomesOf([pointOf(200, [5])]), {});
    const { points } = timeline;
    expect(points.length).toBe(16);
    expect([total(points.map((point) => point.seconds)), sampleCount(outcomesOf(points).latency)]).toEqual([200, 601]);
    expect(points.slice(1).map((point) => point.t)).toEqual(
      points.slice(0, -1).map((point) => point.t + point.seconds),
    );
    expect(Math.max(...points.map((point) => point.seconds))).toBeLessThanOrEqual(32);
  });

  test('shows a server that slows down and leaks, once a run lasts a minute', () => {
    const slowing = (t) =>
      pointOf(t, Array(t < 30 ? 100 : 50).fill(t < 30 ? 1 : 2), { serverMemoryBytes: t < 30 ? 1e6 : 3e6 });
    const points = Array.from({ length: 60 }, (_, t) => slowing(t));
    expect(driftOf(points)).toEqual({
      throughput: { first: 100, last: 50, change: -0.5 },
      p99: { first: 1, last: 2, change: 1 },
      serverMemory: { first: 1e6, last: 3e6, change: 2 },
    });
    expect(driftOf(points.slice(0, 50))).toBeNull();
  });
});
