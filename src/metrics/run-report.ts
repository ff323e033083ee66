/** Measurements to report sections, and back. */
import { CATEGORIES } from '../workload/config.js';
import { latencyFigures } from './histogram.js';
import { decodeHistogram, encodeHistogram } from './histogram-encoding.js';
import { type Counts, type Measurement, type ScheduleMeasurement, sum, totalOutcomes } from './measurement.js';
import type { LoadReport, RunReport, TimelinePoint, VerifyReport } from './report-schema.js';
import { driftOf, round, successRate } from './timeline.js';

/** A thread that works this much of the time is setting the pace itself. */
const SATURATED = 0.95;
const MIN_SECONDS_TO_JUDGE_GENERATOR = 0.9;
const NOTABLE_PAUSE = 0.05;
const RATE_TOLERANCE = 0.01;
const SENDING_GRACE_SECONDS = 0.05;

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
  const { seconds, unsent } = measurement;
  const total = totalOutcomes(measurement);
  const latencyMs = latencyFigures(total.latency);
  const schedule = measurement.schedule && toScheduleReport(measurement.schedule, total.count, unsent);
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
    unsent,
    reconnects: measurement.reconnects,
    unaskedReplies: measurement.unaskedReplies,
    redirects: measurement.redirects,
    bytesSent: measurement.bytesSent,
    bytesReceived: measurement.bytesReceived,
    latencyMs,
    serviceTimeMs: measurement.schedule ? latencyFigures(measurement.schedule.serviceTime) : { ...latencyMs },
    histogram: encodeHistogram(total.latency),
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
    pool: {
      pruned: measurement.pruned,
      refreshes: measurement.refreshes,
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
    pruned: run.pool.pruned,
    refreshes: run.pool.refreshes,
    pausedSeconds: run.pool.pausedSeconds,
    generatorBusy: run.generator.busy,
    schedule: run.schedule && {
      ...run.schedule,
      serviceTime: decodeHistogram(run.schedule.serviceTimeHistogram),
      lateness: decodeHistogram(run.schedule.latenessHistogram),
    },
  };
}

export function mergeVerifyReports(parts: readonly VerifyReport[]): VerifyReport | null {
  if (parts.length === 0) return null;
  return {
    checked: sum(parts, (part) => part.checked),
    unchecked: parts[0].unchecked,
    violations: parts.flatMap((part) => part.violations),
  };
}

/** What a reader must know before trusting the run's figures. */
export function warningsAbout(run: RunReport): string[] {
  const warnings: string[] = [];
  if (run.schedule && !run.schedule.met) {
    const offered = `${Math.round(run.schedule.offeredPerSecond)} operations a second were due`;
    warnings.push(
      `The rate was not met: ${offered}, ${round(run.opsPerSecond, 1)} succeeded, ${run.unsent} were never sent.`,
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
    warnings.push(`The generator, not the server, was the limit: ${busy}. Raise --threads if cores are free.`);
  }
  return warnings;
}

function toScheduleReport(schedule: ScheduleMeasurement, sent: number, unsent: number): RunReport['schedule'] {
  const { plannedSeconds, sendingSeconds } = schedule;
  const isOnTime = sendingSeconds <= plannedSeconds * (1 + RATE_TOLERANCE) + SENDING_GRACE_SECONDS;
  return {
    offeredPerSecond: plannedSeconds > 0 ? round((sent + unsent) / plannedSeconds, 2) : 0,
    met: isOnTime && unsent <= (sent + unsent) * RATE_TOLERANCE,
    plannedSeconds: round(plannedSeconds, 6),
    sendingSeconds: round(sendingSeconds, 6),
    latenessMs: latencyFigures(schedule.lateness),
    latenessHistogram: encodeHistogram(schedule.lateness),
    serviceTimeHistogram: encodeHistogram(schedule.serviceTime),
  };
}

function commandsOf(measurement: Measurement): number {
  return sum(measurement.commandCounts.values(), Number) + measurement.discardedCommands;
}

function listCauses(causes: Counts): RunReport['errorCauses'] {
  return [...causes].map(([cause, count]) => ({ cause, count })).sort((a, b) => b.count - a.count);
}
