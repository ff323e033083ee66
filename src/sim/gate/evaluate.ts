import { type Histogram, latencyFigures, mergeHistograms, percentile } from '../metrics/histogram.js';
import { decodeHistogram, encodeHistogram } from '../metrics/histogram-encoding.js';
import { mergeOutcomes } from '../metrics/measurement.js';
import type { RunReport, ThresholdResult } from '../metrics/report-schema.js';
import { overdueOf } from '../metrics/run-report.js';
import { round } from '../metrics/timeline.js';
import {
  COMPARE,
  DELIVERY,
  isNamedBy,
  isOneOf,
  MESSAGE_COUNTS,
  percentOf,
  SUMMARIES,
  scopeOf,
  type Threshold,
} from '../settings/threshold.js';

/** A threshold on something with no samples fails. */
export function evaluateThreshold(threshold: Threshold, run: RunReport | null): ThresholdResult {
  const { expression, operator, limit, unit } = threshold;
  const { group, operation } = scopeOf(threshold, Object.keys(run?.groups ?? {}));
  const part = group === undefined ? run : run?.groups?.[group];
  const actual = part ? (operation === DELIVERY ? measureDelivery : measure)({ ...threshold, operation }, part) : null;
  const passed = actual !== null && COMPARE[operator](actual, limit);
  return { expression, actual: actual === null ? null : round(actual, 6), unit, passed };
}

/** The row of a report that a threshold speaks of. */
function rowOf({ operation }: Threshold, run: RunReport): RunReport['operations'][string] | undefined {
  if (operation === undefined) return { ...run, count: run.ops };
  const rows = Object.entries(run.operations).flatMap(([label, row]) => (isNamedBy(label, operation) ? row : []));
  if (rows.length < 2) return rows[0];
  const { latency, ...counts } = mergeOutcomes(
    rows.map((row) => ({ ...row, latency: decodeHistogram(row.histogram) })),
  );
  return { ...counts, latencyMs: latencyFigures(latency), histogram: encodeHistogram(latency) };
}

function measure(threshold: Threshold, run: RunReport): number | null {
  const { metric, unit } = threshold;
  const row = rowOf(threshold, run);
  if (row === undefined || row.count === 0) return null;
  if (metric === 'hitratio') return run.lookups ? (100 * (run.hits ?? 0)) / run.lookups : null;
  if (metric === 'vanished') {
    const { vanished = null, keysAtStart } = run.pool;
    return unit !== '%' || vanished === null ? vanished : keysAtStart ? (100 * vanished) / keysAtStart : null;
  }
  if (metric === 'throughput') return run.seconds > 0 ? round((row.count - row.errors) / run.seconds, 2) : null;
  if (metric === 'unsent') return unit === '%' ? (100 * run.unsent) / (run.ops + run.unsent) : run.unsent;
  if (metric === 'errors' || metric === 'misses') return unit === '%' ? (100 * row[metric]) / row.count : row[metric];
  const hasOverdue = threshold.operation !== undefined && run.unsent > 0;
  const histogram = hasOverdue ? withShareOfOverdue(row, run) : decodeHistogram(row.histogram);
  const figures = hasOverdue ? latencyFigures(histogram) : row.latencyMs;
  const field = metric === 'p99.9' ? 'p999' : metric;
  if (isOneOf(field, [...SUMMARIES, 'p50', 'p90', 'p99', 'p999'])) return figures[field];
  return percentile(histogram, percentOf(metric));
}

function measureDelivery({ metric, unit }: Threshold, { delivery, seconds }: RunReport): number | null {
  if (!delivery || delivery.published + delivery.delivered === 0) return null;
  if (metric === 'throughput') return round(delivery.delivered / seconds, 2);
  if (metric !== 'published' && delivery.expected === 0) return null;
  if (isOneOf(metric, MESSAGE_COUNTS))
    return unit === '%' ? (100 * delivery[metric]) / delivery.expected : delivery[metric];
  return isOneOf(metric, SUMMARIES)
    ? delivery.latencyMs[metric]
    : percentile(decodeHistogram(delivery.histogram), percentOf(metric));
}

/** An operation that was never sent was never drawn either, so each kind answers for its share of them. */
function withShareOfOverdue(row: RunReport['operations'][string], run: RunReport): Histogram {
  const { buckets, counts } = overdueOf(run);
  const share = { buckets, counts: counts.map((count) => (count * row.count) / run.ops) };
  return mergeHistograms([decodeHistogram(row.histogram), share]);
}
