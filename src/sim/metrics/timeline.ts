import { type Histogram, latencyFigures, sampleCount } from './histogram.js';
import { decodeHistogram, encodeHistogram } from './histogram-encoding.js';
import { mergeOutcomes, type Outcomes, sum } from './measurement.js';
import type { Drift, TimelinePoint } from './report-schema.js';

const MAX_POINTS = 3600;
/** A last point shorter than this holds only the final replies, and alone would show a wild rate. */
const MIN_LAST_POINT_SECONDS = 0.5;
const MIN_DRIFT_SECONDS = 60;
const DRIFT_SHARE = 1 / 5;

export type Gauges = Pick<
  TimelinePoint,
  'serverMemoryBytes' | 'serverKeys' | 'generatorMemoryBytes' | 'serverBusy' | 'generatorBusy'
>;

export function round(value: number, decimals: number): number {
  return Math.round(value * 10 ** decimals) / 10 ** decimals;
}

export function successRate({ count, errors }: Outcomes, seconds: number): number {
  return seconds > 0 ? round((count - errors) / seconds, 2) : 0;
}

export function timelinePoint(t: number, seconds: number, outcomes: Outcomes, gauges: Gauges): TimelinePoint {
  const { deliveries } = outcomes;
  return {
    t: round(t, 3),
    seconds: round(seconds, 6),
    ops: outcomes.count,
    errors: outcomes.errors,
    misses: outcomes.misses,
    opsPerSecond: successRate(outcomes, seconds),
    latencyMs: latencyFigures(outcomes.latency),
    histogram: encodeHistogram(outcomes.latency),
    ...(deliveries?.buckets.length && {
      delivery: {
        delivered: sampleCount(deliveries),
        latencyMs: latencyFigures(deliveries),
        histogram: encodeHistogram(deliveries),
      },
    }),
    serverMemoryBytes: gauges.serverMemoryBytes,
    serverKeys: gauges.serverKeys,
    generatorMemoryBytes: gauges.generatorMemoryBytes,
    serverBusy: gauges.serverBusy ?? null,
    generatorBusy: gauges.generatorBusy ?? null,
  };
}

export function outcomesOf(points: readonly TimelinePoint[]): Outcomes {
  return mergeOutcomes(
    points.map(({ ops, errors, misses, histogram, delivery }) => ({
      count: ops,
      errors,
      misses,
      latency: decodeHistogram(histogram),
      deliveries: delivery && decodeHistogram(delivery.histogram),
    })),
  );
}

/** One point for a stretch of neighbours, with the gauges of the last. */
export function joinPoints(points: readonly TimelinePoint[]): TimelinePoint {
  const seconds = sum(points, (point) => point.seconds);
  return timelinePoint(points[0].t, seconds, outcomesOf(points), points[points.length - 1]);
}

/** The points with some waits added to the last, where the operations that were never sent are given up. */
export function withOverdue(points: readonly TimelinePoint[], overdue: Histogram | undefined): TimelinePoint[] {
  const last = points.at(-1);
  if (!last || !overdue?.buckets.length) return [...points];
  const outcomes = mergeOutcomes([outcomesOf([last]), { count: 0, errors: 0, misses: 0, latency: overdue }]);
  return points.with(-1, timelinePoint(last.t, last.seconds, outcomes, last));
}

/** Points in order of time. Past its limit each new point joins the two shortest neighbours, so memory stays flat. */
export class Timeline {
  readonly points: TimelinePoint[] = [];
  private previous: Outcomes | undefined;
  private readonly maxPoints: number;

  constructor(maxPoints = MAX_POINTS) {
    this.maxPoints = maxPoints;
  }

  /** Adds the point that follows the last, and returns it. */
  add(t: number, seconds: number, outcomes: Outcomes, gauges: Gauges): TimelinePoint {
    const point = timelinePoint(t, seconds, outcomes, gauges);
    const { points, previous } = this;
    this.previous = outcomes;
    if (seconds < MIN_LAST_POINT_SECONDS && previous) {
      const last = points.pop() as TimelinePoint;
      points.push(timelinePoint(last.t, last.seconds + seconds, mergeOutcomes([previous, outcomes]), last));
    } else if (points.push(point) > this.maxPoints) this.joinShortest();
    return point;
  }

  /** The last point is left alone, as a short one may yet be folded into it. */
  private joinShortest(): void {
    const { points } = this;
    const spanAt = (index: number): number => points[index].seconds + points[index + 1].seconds;
    let shortest = 0;
    for (let index = 1; index < points.length - 2; index++) if (spanAt(index) < spanAt(shortest)) shortest = index;
    points.splice(shortest, 2, joinPoints(points.slice(shortest, shortest + 2)));
  }
}

/** The last fifth of a run against the first; null for a run under a minute. */
export function driftOf(points: readonly TimelinePoint[]): Drift | null {
  const last = points.at(-1);
  const end = last ? last.t + last.seconds : 0;
  if (end < MIN_DRIFT_SECONDS - MIN_LAST_POINT_SECONDS) return null;
  const middleOf = (point: TimelinePoint): number => point.t + point.seconds / 2;
  const early = points.filter((point) => middleOf(point) <= end * DRIFT_SHARE);
  const late = points.filter((point) => middleOf(point) >= end * (1 - DRIFT_SHARE));
  if (early.length === 0 || late.length === 0) return null;
  const [before, after] = [joinPoints(early), joinPoints(late)];
  return {
    throughput: driftLine(before.opsPerSecond, after.opsPerSecond),
    p99: driftLine(before.latencyMs.p99, after.latencyMs.p99),
    serverMemory: driftLine(meanMemory(early), meanMemory(late)),
  };
}

function driftLine(first: number | null, last: number | null): Drift['p99'] {
  return { first, last, change: first && last !== null ? round(last / first - 1, 4) : null };
}

function meanMemory(points: readonly TimelinePoint[]): number | null {
  const samples = points.flatMap((point) => point.serverMemoryBytes ?? []);
  return samples.length > 0 ? Math.round(sum(samples, Number) / samples.length) : null;
}
