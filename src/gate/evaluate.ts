import { percentile } from '../metrics/histogram.js';
import { decodeHistogram } from '../metrics/histogram-encoding.js';
import type { RunReport, ThresholdResult } from '../metrics/report-schema.js';
import { round } from '../metrics/timeline.js';
import { COMPARE, isOneOf, percentOf, SUMMARIES, type Threshold } from './threshold.js';

/** A threshold on something with no samples fails. */
export function evaluateThreshold(threshold: Threshold, run: RunReport | null): ThresholdResult {
  const { expression, operator, limit, unit } = threshold;
  const actual = run && measure(threshold, run);
  const passed = actual !== null && COMPARE[operator](actual, limit);
  return { expression, actual: actual === null ? null : round(actual, 6), unit, passed };
}

/** The row of a report that a threshold speaks of. */
export function rowOf({ operation }: Threshold, run: RunReport): RunReport['operations'][string] | undefined {
  if (operation === undefined) return { ...run, count: run.ops };
  return Object.entries(run.operations).find(([label]) => label.toUpperCase() === operation)?.[1];
}

function measure(threshold: Threshold, run: RunReport): number | null {
  const { metric, unit } = threshold;
  const row = rowOf(threshold, run);
  if (row === undefined || row.count === 0) return null;
  if (metric === 'throughput') return run.seconds > 0 ? round((row.count - row.errors) / run.seconds, 2) : null;
  if (metric === 'unsent') return unit === '%' ? (100 * run.unsent) / (run.ops + run.unsent) : run.unsent;
  if (metric === 'errors' || metric === 'misses') return unit === '%' ? (100 * row[metric]) / row.count : row[metric];
  if (isOneOf(metric, SUMMARIES)) return row.latencyMs[metric];
  const field = metric === 'p99.9' ? 'p999' : metric;
  if (isOneOf(field, ['p50', 'p90', 'p99', 'p999'])) return row.latencyMs[field];
  return percentile(decodeHistogram(row.histogram), percentOf(metric));
}
