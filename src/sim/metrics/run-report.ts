/** Measurements to report sections, and back. */
import { plural } from '../../display/counts.js';
import { CATEGORIES } from '../workload/config.js';
import { type Histogram, latencyFigures, mergeHistograms } from './histogram.js';
import { decodeHistogram, encodeHistogram } from './histogram-encoding.js';
import {
  type Counts,
  type Measurement,
  type Outcomes,
  type ScheduleMeasurement,
  sum,
  totalOutcomes,
} from './measurement.js';
import type { LoadReport, RunReport, TimelinePoint, VerifyReport } from './report-schema.js';
import { driftOf, round, successRate } from './timeline.js';

/** A thread that works this much of the time is setting the pace itself. */
const SATURATED = 0.95;
const MIN_SECONDS_TO_JUDGE_GENERATOR = 0.9;
const NOTABLE_PAUSE = 0.05;
const RATE_TOLERANCE = 0.01;
const SENDING_GRACE_SECONDS = 0.05;

export const GENERATOR_WAS_LIMIT = 'The generator, not the server, was the limit';
export const CROSS_SLOT =
  'On a cluster, the keys of one command or transaction must share a slot. Only the part of a name in braces, its hash tag, decides the slot, so give them the same one. The default names have tags: build others on them, as in {key}:cart, or write {{tag}} in a name.';

export function toLoadReport(measurement: Measurement, leftovers: number): LoadReport {
  const { count, errors } = totalOutcomes(measurement);
  return {
    keys: Math.max(0, count - errors - leftovers),
    commands: commandsOf(measurement),
    seconds: round(measurement.seconds, 6),
    errors,
    errorCauses: listCauses(measurement.errorCauses),
  };
}

export function toRunReport(measurement: Measurement, timeline: TimelinePoint[]): RunReport {
  const { seconds, unsent, lookups, hits, vanished, keysAtStart, connectTimes } = measurement;
  const total = totalOutcomes(measurement);
  const latency = measurement.schedule ? mergeHistograms([total.latency, measurement.schedule.overdue]) : total.latency;
  const latencyMs = latencyFigures(latency);
  const schedule = measurement.schedule && toScheduleReport(measurement.schedule, total, unsent);
  const byCount = [...measurement.operations].sort(([, a], [, b]) => b.count - a.count);
  const categories = CATEGORIES.map((name) => [name, measurement.categories.get(name) ?? 0]);
  return {
    startedAt: new Date(Math.round(measurement.startedAt)).toISOString(),
    seconds: round(seconds, 6),
    ops: total.count,
    commands: commandsOf(measurement),
    opsPerSecond: successRate(total, seconds),
    errors: total.errors,
    misses: total.misses,
    hitRatio: lookups > 0 ? round(hits / lookups, 6) : null,
    lookups,
    hits,
    unsent,
    reconnects: measurement.reconnects,
    unaskedReplies: measurement.unaskedReplies,
    redirects: measurement.redirects,
    bytesSent: measurement.bytesSent,
    bytesReceived: measurement.bytesReceived,
    latencyMs,
    serviceTimeMs: measurement.schedule ? latencyFigures(measurement.schedule.serviceTime) : { ...latencyMs },
    histogram: encodeHistogram(latency),
    categories: Object.fromEntries(categories) as RunReport['categories'],
    operations: Object.fromEntries(
      byCount.map(([label, { count, errors, misses, latency }]) => [
        label,
        { count, errors, misses, latencyMs: latencyFigures(latency), histogram: encodeHistogram(latency) },
      ]),
    ),
    commandCounts: Object.fromEntries(measurement.commandCounts),
    discardedCommands: measurement.discardedCommands,
    errorCauses: listCauses(measurement.errorCauses),
    longestOutageSeconds: round(measurement.longestOutageSeconds, 3),
    outages: measurement.outages.map(({ node, t, seconds }) => ({ node, t: round(t, 3), seconds: round(seconds, 3) })),
    ...(connectTimes.buckets.length > 0 && {
      connectMs: latencyFigures(connectTimes),
      connectHistogram: encodeHistogram(connectTimes),
    }),
    pool: {
      pruned: measurement.pruned,
      ...(!Number.isNaN(vanished) && { vanished, keysAtStart }),
      refreshes: measurement.refreshes,
      refreshesPutOff: measurement.refreshesPutOff,
      pausedSeconds: round(measurement.pausedSeconds, 3),
      keys: Object.fromEntries(measurement.keys),
    },
    nodes: Object.fromEntries(measurement.nodes),
    generator: {
      busy: round(measurement.generatorBusy, 3),
      wasLimit: measurement.generatorBusy >= SATURATED && seconds >= MIN_SECONDS_TO_JUDGE_GENERATOR,
    },
    schedule,
    drift: driftOf(timeline),
    timeline,
  };
}

/** The inverse of `toRunReport`, but for the timeline. */
export function toMeasurement(run: RunReport): Measurement {
  const counts = (record: Record<string, number>): Counts => new Map(Object.entries(record));
  return {
    ...run,
    startedAt: Date.parse(run.startedAt),
    unaskedReplies: run.unaskedReplies ?? 0,
    outages: run.outages ?? [],
    connectTimes: run.connectHistogram ? decodeHistogram(run.connectHistogram) : mergeHistograms([]),
    operations: new Map(
      Object.entries(run.operations).map(([label, row]) => [
        label,
        { ...row, latency: decodeHistogram(row.histogram) },
      ]),
    ),
    categories: counts(run.categories),
    commandCounts: counts(run.commandCounts),
    errorCauses: new Map(run.errorCauses.map(({ cause, count }) => [cause, count])),
    nodes: counts(run.nodes),
    keys: counts(run.pool.keys),
    keysAtStart: run.pool.keysAtStart ?? 0,
    vanished: run.pool.vanished ?? Number.NaN,
    lookups: run.lookups ?? 0,
    hits: run.hits ?? 0,
    refreshesPutOff: run.pool.refreshesPutOff ?? 0,
    pruned: run.pool.pruned,
    refreshes: run.pool.refreshes,
    pausedSeconds: run.pool.pausedSeconds,
    generatorBusy: run.generator.busy,
    schedule: run.schedule && {
      ...run.schedule,
      serviceTime: decodeHistogram(run.schedule.serviceTimeHistogram),
      lateness: decodeHistogram(run.schedule.latenessHistogram),
      overdue: overdueOf(run),
    },
  };
}

/** The waits of the operations that were never sent; empty in a report that did not keep them. */
export function overdueOf({ schedule }: RunReport): Histogram {
  return schedule?.unsentHistogram ? decodeHistogram(schedule.unsentHistogram) : mergeHistograms([]);
}

export function mergeVerifyReports(parts: readonly VerifyReport[]): VerifyReport | null {
  if (parts.length === 0) return null;
  const uncheckedKeys = sum(parts, (part) => part.uncheckedKeys ?? 0);
  return {
    checked: sum(parts, (part) => part.checked),
    unchecked: [...unmodelledTypes(parts[0]), ...(uncheckedKeys > 0 ? [plural(uncheckedKeys, 'key')] : [])],
    uncheckedKeys,
    lostWrites: sum(parts, (part) => part.lostWrites ?? 0),
    violations: parts.flatMap((part) => part.violations),
  };
}

export function unmodelledTypes({ unchecked, uncheckedKeys = 0 }: VerifyReport): string[] {
  return unchecked.filter((entry) => entry !== plural(uncheckedKeys, 'key'));
}

/** What a reader must know before trusting the run's figures. */
export function warningsAbout(run: RunReport): string[] {
  const warnings: string[] = [];
  if (run.schedule && !run.schedule.met) {
    const offered = `${Math.round(run.schedule.offeredPerSecond)} operations a second were due`;
    warnings.push(
      `The rate was not met: ${offered}, ${round(run.opsPerSecond, 1)} succeeded; ${run.unsent} were never sent${run.errors > 0 ? ` and ${run.errors} failed` : ''}.`,
    );
  }
  if (run.errorCauses.some(({ cause }) => cause.startsWith('CROSSSLOT'))) warnings.push(CROSS_SLOT);
  if (run.pool.refreshesPutOff) {
    warnings.push(
      `Listing the keys is costly on this target, so listings were spaced out to about 2% of the run: ${run.pool.refreshes} made, ${run.pool.refreshesPutOff} left out. Raise --refresh-every, or set it to 0.`,
    );
  }
  if (run.pool.pausedSeconds > NOTABLE_PAUSE * run.seconds) {
    const share = `${Math.round((100 * run.pool.pausedSeconds) / run.seconds)}%`;
    warnings.push(
      `The lone client spent ${share} of the run waiting for key listings. Raise --refresh-every, or set it to 0.`,
    );
  }
  if (run.generator.wasLimit) {
    const busy = `a thread was busy ${Math.round(100 * run.generator.busy)}% of the time`;
    warnings.push(`${GENERATOR_WAS_LIMIT}: ${busy}. Raise --threads if cores are free.`);
  }
  return warnings;
}

/** Whether all but 1% of the operations that were due went out, within the planned time. */
export function wasSentOnTime(
  { plannedSeconds, sendingSeconds }: Pick<ScheduleMeasurement, 'plannedSeconds' | 'sendingSeconds'>,
  sent: number,
  unsent: number,
): boolean {
  const isOnTime = sendingSeconds <= plannedSeconds * (1 + RATE_TOLERANCE) + SENDING_GRACE_SECONDS;
  return isOnTime && unsent <= (sent + unsent) * RATE_TOLERANCE;
}

function toScheduleReport(
  schedule: ScheduleMeasurement,
  { count, errors }: Outcomes,
  unsent: number,
): RunReport['schedule'] {
  const { plannedSeconds, sendingSeconds } = schedule;
  return {
    offeredPerSecond: plannedSeconds > 0 ? round((count + unsent) / plannedSeconds, 2) : 0,
    met: wasSentOnTime(schedule, count - errors, unsent + errors),
    plannedSeconds: round(plannedSeconds, 6),
    sendingSeconds: round(sendingSeconds, 6),
    latenessMs: latencyFigures(schedule.lateness),
    latenessHistogram: encodeHistogram(schedule.lateness),
    serviceTimeHistogram: encodeHistogram(schedule.serviceTime),
    unsentHistogram: encodeHistogram(schedule.overdue),
  };
}

function commandsOf(measurement: Measurement): number {
  return sum(measurement.commandCounts.values(), Number) + measurement.discardedCommands;
}

export function listCauses(causes: Counts): RunReport['errorCauses'] {
  return [...causes].map(([cause, count]) => ({ cause, count })).sort((a, b) => b.count - a.count);
}
