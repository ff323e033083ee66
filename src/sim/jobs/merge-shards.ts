import { InputError } from '../../input/input-error.js';
import { assertSameWorkload } from '../gate/workload-difference.js';
import { messagesOf, withDelivery } from '../metrics/delivery.js';
import { allWarningsAbout, withGroups } from '../metrics/group-report.js';
import { mergeCounts, mergeMeasurements, mergeMessages, sum } from '../metrics/measurement.js';
import type { GroupReport, LoadReport, Report, RunReport, TimelinePoint } from '../metrics/report-schema.js';
import { mergeVerifyReports, toMeasurement, toRunReport } from '../metrics/run-report.js';
import { outcomesOf, timelinePoint } from '../metrics/timeline.js';
import { explain } from '../report/findings.js';
import type { WorkloadConfig } from '../workload/config.js';

const MAX_START_SPREAD_SECONDS = 1;

/** A report and where it came from. */
export type NamedReport = readonly [string, Report];

/** Joins the reports of every shard of one run. It is not judged yet. Throws InputError for a set that is not one. */
export function mergeShards(named: readonly NamedReport[]): Report {
  checkShards(named);
  const reports = named.map(([, report]) => report);
  const runs = reports.flatMap((report) => report.run ?? []);
  const config = unsharded(reports[0].config);
  const run = runs.length > 0 ? mergeWithGroups(runs, config) : null;
  const worst = (['aborted', 'interrupted'] as const).find((status) =>
    reports.some((report) => report.status === status),
  );
  const ownWarnings = reports.flatMap((report) => {
    const aboutItsShare = report.run ? allWarningsAbout(report.run, report.config) : [];
    return report.warnings.filter((warning) => !aboutItsShare.includes(warning));
  });
  const thresholds = reports.flatMap((report) => report.thresholds);
  // Every shard watched the same server, so the first one's figures stand for all.
  const merged: Report = {
    ...reports[0],
    status: worst ?? 'passed',
    reasons: named.flatMap(([, { status, reasons, config }]) =>
      status === worst ? reasons.map((reason) => `shard ${config.shard?.index}: ${reason}`) : [],
    ),
    config,
    load: mergeLoads(reports.flatMap((report) => report.load ?? [])),
    run,
    verify: mergeVerifyReports(reports.flatMap((report) => report.verify ?? [])),
    thresholds: [...new Map(thresholds.map((result) => [result.expression, result])).values()],
    // Each shard was compared with a baseline of its own, so the whole has failed if one of them did.
    comparison: reports.find(({ comparison }) => comparison?.passed === false)?.comparison ?? null,
    warnings: [
      ...new Set([
        ...ownWarnings,
        ...targetWarning(reports),
        ...spreadWarning(runs),
        ...(run ? allWarningsAbout(run, reports[0].config) : []),
      ]),
    ],
  };
  return merged.findings ? explain(merged) : merged;
}

function checkShards(named: readonly NamedReport[]): void {
  const [[firstName, first]] = named;
  const count = first.config.shard?.count ?? 0;
  const seen = new Map<number, string>();
  const hasRuns = named.some(([, report]) => report.run);
  for (const [name, { config, run, status }] of named) {
    if (!config.shard) throw new InputError(`${name} is not a shard's report: its run had no --shard`);
    const { index } = config.shard;
    if (config.shard.count !== count) {
      throw new InputError(`${name} is one of ${config.shard.count} shards, and ${firstName} one of ${count}`);
    }
    if (seen.has(index))
      throw new InputError(`shard ${index}/${count} is doubled: in ${seen.get(index)} and in ${name}`);
    if (hasRuns && !run && status === 'passed') throw new InputError(`${name} has only a load, and other shards a run`);
    seen.set(index, name);
    assertSameWorkload([firstName, first.config], [name, config], ['seed', 'shard', 'threads']);
  }
  const missing = Array.from({ length: count }, (_, index) => index).filter((index) => !seen.has(index));
  if (missing.length > 0)
    throw new InputError(`missing shard ${missing.map((index) => `${index}/${count}`).join(', ')}`);
}

function unsharded({ groups, ...config }: WorkloadConfig): WorkloadConfig {
  const all = groups && Object.fromEntries(Object.entries(groups).map(([name, group]) => [name, unsharded(group)]));
  return { ...config, shard: null, ...(all && { groups: all }) };
}

function mergeWithGroups(runs: readonly RunReport[], config: WorkloadConfig): RunReport {
  const starts = runs.map((run) => Date.parse(run.startedAt));
  const groups = Object.entries(config.groups ?? {}).map(([name, own]) => {
    const parts = runs.map((run) => run.groups?.[name] as GroupReport);
    return {
      name,
      run: mergeRuns(parts, starts),
      messages: mergeMessages(parts.map((part) => messagesOf(part.delivery, own))),
    };
  });
  const whole = withGroups(mergeRuns(runs, starts), Object.fromEntries(groups.map(({ name, run }) => [name, run])));
  const replays = runs.flatMap((run) => run.replay ?? []);
  if (replays.length > 0) {
    const skipped = Object.fromEntries(mergeCounts(replays.map((replay) => new Map(Object.entries(replay.skipped)))));
    whole.replay = { read: sum(replays, ({ read }) => read), sent: sum(replays, ({ sent }) => sent), skipped };
  }
  return withDelivery(whole, config, new Map(groups.map(({ name, messages }) => [name, messages])));
}

/** `starts` has the time that each one's timeline counts from. */
function mergeRuns(runs: readonly GroupReport[], starts: readonly number[]): RunReport {
  const measurement = mergeMeasurements(runs.map(toMeasurement));
  const origin = Math.min(...starts);
  const points = runs.flatMap(({ timeline }, shard) =>
    timeline.map((point) => ({ ...point, t: point.t + (starts[shard] - origin) / 1000 })),
  );
  return toRunReport(measurement, alignPoints(points, (measurement.startedAt - origin) / 1000 + measurement.seconds));
}

/** Adds up the points whose middles fall in one slot of the common clock. A slot is as long as the longest point. */
function alignPoints(points: readonly TimelinePoint[], end: number): TimelinePoint[] {
  const width = points.reduce((longest, point) => Math.max(longest, Math.floor(point.seconds)), 1);
  const slotCount = points.length === 0 ? 0 : Math.max(1, Math.round(end / width));
  const slots = new Map<number, TimelinePoint[]>();
  for (const point of points) {
    const slot = Math.min(slotCount - 1, Math.floor((point.t + point.seconds / 2) / width));
    slots.set(slot, [...(slots.get(slot) ?? []), point]);
  }
  return [...slots]
    .sort(([a], [b]) => a - b)
    .map(([slot, parts]) =>
      timelinePoint(slot * width, slot === slotCount - 1 ? end - slot * width : width, outcomesOf(parts), {
        ...parts[0],
        generatorMemoryBytes: sum(parts, (part) => part.generatorMemoryBytes ?? 0) || null,
      }),
    );
}

function mergeLoads(loads: readonly LoadReport[]): LoadReport | null {
  if (loads.length === 0) return null;
  return {
    keys: sum(loads, (load) => load.keys),
    commands: sum(loads, (load) => load.commands),
    seconds: Math.max(...loads.map((load) => load.seconds)),
    errors: sum(loads, (load) => load.errors),
    errorCauses: loads.flatMap((load) => load.errorCauses),
  };
}

function targetWarning(reports: readonly Report[]): string[] {
  const urls = [...new Set(reports.map((report) => report.target.url))];
  return urls.length > 1 ? [`The shards named different targets: ${urls.join(', ')}.`] : [];
}

function spreadWarning(runs: readonly RunReport[]): string[] {
  const starts = runs.map((run) => Date.parse(run.startedAt) / 1000);
  const spread = Math.max(...starts) - Math.min(...starts);
  if (!(spread > MAX_START_SPREAD_SECONDS)) return [];
  return [
    `The shards started up to ${spread.toFixed(1)} s apart, which lowers the joint throughput. Give them a --start-at that leaves time to load.`,
  ];
}
