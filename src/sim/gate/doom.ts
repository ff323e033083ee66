/** Tells, while a run goes on, that it can no longer pass. */
import { opsDueBy, stagesOf } from '../engine/pacing/schedule.js';
import { countAbove } from '../metrics/histogram.js';
import { decodeHistogram } from '../metrics/histogram-encoding.js';
import type { TimelinePoint } from '../metrics/report-schema.js';
import { COMPARE, percentOf, type Threshold } from '../settings/threshold.js';
import type { WorkloadConfig } from '../workload/config.js';

/** What Poisson arrivals could add to a schedule, in standard deviations. */
const SIGMAS = 6;

/** It follows the thresholds on the whole run. Give what it returns each second; that gives the one which is lost, if any. */
export function watchForDoom(
  thresholds: readonly Threshold[],
  config: WorkloadConfig,
): (point: TimelinePoint) => string | undefined {
  const mostOps = mostOpsOf(config);
  const watched = thresholds
    .filter(({ operation }) => operation === undefined)
    .map((threshold) => ({ threshold, bad: 0 }));
  const allowsErrors = thresholds.some(({ metric }) => metric === 'errors');
  return (point) => {
    if (point.errors > 0 && !allowsErrors) return 'no threshold allows errors';
    for (const entry of watched) {
      const { metric, operator, limit, unit, expression } = entry.threshold;
      const lost = `"${expression}" could no longer hold`;
      if (metric === 'throughput' && operator[0] === '>' && mostOps / (point.t + point.seconds) < limit) return lost;
      if (operator[0] !== '<' && !(operator === '==' && limit === 0)) continue;
      if (metric === 'errors' || metric === 'misses') {
        entry.bad += point[metric];
        const least = unit === '%' ? (100 * entry.bad) / mostOps : entry.bad;
        if (entry.bad > 0 && (!COMPARE[operator](least, limit) || limit === 0)) return lost;
      } else if (metric === 'max' || percentOf(metric) >= 0) {
        entry.bad += countAbove(decodeHistogram(point.histogram), limit);
        if (entry.bad > (metric === 'max' || percentOf(metric) === 100 ? 0 : mostOps * (1 - percentOf(metric) / 100)))
          return lost;
      }
    }
    return undefined;
  };
}

/** Infinity where it depends on the server. */
function mostOpsOf(config: WorkloadConfig): number {
  const { ops, clients, durationSeconds, replay, groups } = config;
  if (groups) return Object.values(groups).reduce((total, group) => total + mostOpsOf(group), 0);
  const stages = stagesOf({ ...config, warmupSeconds: 0 });
  const due = stages && durationSeconds ? opsDueBy(stages, durationSeconds) : Number.POSITIVE_INFINITY;
  const spare = config.arrival === 'poisson' ? SIGMAS * Math.sqrt(due) : config.threads;
  return Math.min(due + spare, ops ? ops * clients : (replay?.steps ?? Number.POSITIVE_INFINITY));
}
