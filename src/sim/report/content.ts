/** What a report says, as plain text and tables. Each renderer decides how to lay it out, and escapes all of it. */

import { formatCount, plural } from '../../display/counts.js';
import { DRIFT_CAVEAT } from '../gate/compare.js';
import { sum } from '../metrics/measurement.js';
import type {
  Capacity,
  CapacityStep,
  Comparison,
  Delivery,
  Report,
  RunReport,
  TimelinePoint,
  VerifyReport,
  Violation,
} from '../metrics/report-schema.js';
import { GENERATOR_WAS_LIMIT, unmodelledTypes } from '../metrics/run-report.js';
import { round } from '../metrics/timeline.js';
import { CATEGORIES, type WorkloadConfig } from '../workload/config.js';
import {
  formatActual,
  formatBytes,
  formatChange,
  formatInterval,
  formatLatency,
  formatMs,
  formatRate,
  formatSeconds,
  formatShare,
} from './format.js';
import { sweepFacts } from './sweep.js';

const MAX_OUTAGES_SHOWN = 6;

export interface Table {
  readonly headers: readonly string[];
  readonly rows: readonly (readonly string[])[];
  /** Columns that hold words, not figures. The first always does. */
  readonly textColumns?: readonly number[];
}

export type Fact = readonly [label: string, text: string];

export function isTextColumn(table: Table, column: number): boolean {
  return column === 0 || (table.textColumns?.includes(column) ?? false);
}

export function describeTarget({ target }: Report): string {
  return (
    target.url +
    (target.embedded
      ? ` (${target.dialect}, bundled)`
      : target.url.startsWith(`${target.dialect}:`)
        ? ''
        : ` (${target.dialect})`)
  );
}

export function describeWorkload(config: WorkloadConfig): string {
  return [
    config.scenario,
    plural(config.clients, 'client'),
    config.groups && plural(Object.keys(config.groups).length, 'group'),
    config.replay && (config.replay.speed === null ? 'without times' : `speed ${config.replay.speed}`),
    config.readOnly && 'read-only',
    config.pipeline > 1 && `pipeline ${config.pipeline}`,
    config.threads > 1 && `${config.threads} threads`,
    config.distribution !== 'uniform' && config.distribution,
    config.shard && `shard ${config.shard.index}/${config.shard.count}`,
    `seed ${config.seed}`,
  ]
    .filter(Boolean)
    .join(', ');
}

/** What was run, and the headline results. */
export function overviewFacts(report: Report): Fact[] {
  const { load, run, comparison, label, sweep } = report;
  if (sweep) return present([label !== undefined && ['Label', label], ...sweepFacts(report, sweep)]);
  return present([
    label !== undefined && ['Label', label],
    comparison && ['Base', comparison.base.url],
    [comparison ? 'Candidate' : 'Target', comparison ? report.target.url : describeTarget(report)],
    ['Workload', describeWorkload(report.config)],
    load &&
      (load.commands > 0 || !run) && [
        'Load',
        `${plural(load.keys, 'key')} in ${formatSeconds(load.seconds)} (${plural(load.commands, 'command')})`,
      ],
    run &&
      !comparison && [
        'Run',
        `${plural(run.ops, 'operation')} in ${formatSeconds(run.seconds)} (${plural(run.commands, 'command')})`,
      ],
  ]);
}

export function headlineFacts(run: RunReport): Fact[] {
  return [
    ['Throughput', `${formatRate(run.opsPerSecond)} ops/s`],
    ['Latency', describeLatency(run.latencyMs)],
    ['Errors', formatCount(run.errors)],
    ...(run.delivery ? deliveryFacts(run.delivery) : []),
  ];
}

/** The rest of what a run measured, in the order a reader wants it. */
export function detailFacts(run: RunReport, config: WorkloadConfig): Fact[] {
  const { schedule, drift, pool, hits = 0, lookups = 0 } = run;
  const shares = CATEGORIES.filter((name) => config.mix[name] > 0 || run.categories[name] > 0);
  const driftText = (line: NonNullable<typeof drift>['p99'], format: (value: number | null) => string): string =>
    `${format(line.first)} to ${format(line.last)} (${formatChange(line.change)})`;
  return present([
    schedule && [
      'Rate',
      `${formatRate(schedule.offeredPerSecond)} ops/s offered, ${schedule.met ? 'met' : 'NOT MET'}; ${formatCount(run.unsent)} unsent`,
    ],
    schedule && ['Service', `${describeLatency(run.serviceTimeMs)}, from the write`],
    schedule && ['Lateness', `${describeLatency(schedule.latenessMs)}, the generator's own`],
    run.replay !== undefined && ['Replay', describeReplay(run.replay)],
    !config.groups &&
      !config.replay &&
      shares.length > 1 && [
        'Mix',
        shares.map((name) => `${name} ${formatShare(run.categories[name], run.ops)}`).join(', '),
      ],
    Object.keys(pool.keys).length > 0 && [
      'Keys',
      `${formatCount(sum(Object.values(pool.keys), Number))} in use${config.keySpace === 'fixed' ? '' : `, ${formatCount(pool.pruned)} pruned`}${pool.vanished ? `, ${formatCount(pool.vanished)} vanished` : ''}`,
    ],
    lookups > 0 && ['Hit ratio', `${formatShare(hits, lookups)} of ${plural(lookups, 'lookup')}`],
    ['Traffic', `${formatBytes(run.bytesSent)} sent, ${formatBytes(run.bytesReceived)} received`],
    ...Object.entries(run.nodes).map(
      ([node, ops]): Fact => ['Node', `${node}: ${plural(ops, 'operation')} (${formatShare(ops, run.ops)})`],
    ),
    run.redirects > 0 && ['Redirects', `${formatCount(run.redirects)} followed`],
    run.reconnects + run.longestOutageSeconds > 0 && [
      'Outage',
      `${formatSeconds(run.longestOutageSeconds)} at the longest${run.reconnects > 0 ? `; ${plural(run.reconnects, 'reconnect')}` : ''}`,
    ],
    ...(run.outages ?? [])
      .slice(0, MAX_OUTAGES_SHOWN)
      .map(
        ({ node, t, seconds }): Fact => [
          'Outage',
          `the keys of ${node}: ${formatSeconds(seconds)}, from ${formatSeconds(t)} into the run`,
        ],
      ),
    run.connectMs !== undefined && ['Connect', describeLatency(run.connectMs)],
    drift && ['Drift', `throughput ${driftText(drift.throughput, formatRate)}, first fifth to last`],
    drift && ['Drift', `p99 ${driftText(drift.p99, formatLatency)}`],
    drift?.serverMemory.first != null && ['Drift', `server memory ${driftText(drift.serverMemory, formatBytes)}`],
  ]);
}

export function describeReplay({ read, sent, skipped }: NonNullable<RunReport['replay']>): string {
  const reasons = Object.entries(skipped).map(([reason, count]) => `${formatCount(count)} (${reason})`);
  return `${formatCount(sent)} of ${plural(read, 'command')} sent${reasons.length > 0 ? `; skipped ${reasons.join(', ')}` : ''}`;
}

export function deliveryFacts({
  published,
  expected,
  delivered,
  lost,
  duplicated,
  backlog,
  latencyMs,
}: Delivery): Fact[] {
  const faults = `${formatCount(lost)} lost, ${formatCount(duplicated)} duplicated${backlog > 0 ? `, ${formatCount(backlog)} still waiting` : ''}`;
  return [
    [
      'Messages',
      `${formatCount(published)} published; ${formatCount(delivered)} of ${formatCount(expected)} delivered, ${faults}`,
    ],
    ['Delivery', describeLatency(latencyMs)],
  ];
}

/** What a group does with messages. */
export function describeRole({ group }: WorkloadConfig): string {
  const { publishes, consumes } = group ?? {};
  if (publishes) return `publishes to ${plural(publishes.count, publishes.kind)}`;
  return consumes
    ? `consumes ${plural(consumes.count, consumes.kind)} of ${consumes.publisher}, ${consumes.fanOut} for each message`
    : '';
}

/** A row for each group. That of consumers shows the messages that they got, and not their commands. */
export function groupsTable(run: RunReport, { groups = {} }: WorkloadConfig): Table {
  return {
    headers: ['Group', 'clients', 'from', 'for', 'per second', 'p50 ms', 'p99 ms', 'max ms', 'errors'],
    rows: Object.entries(run.groups ?? {}).map(([name, own]) => {
      const { clients, group } = groups[name];
      const delivery = group?.consumes && own.delivery;
      const { p50, p99, max } = (delivery ?? own).latencyMs;
      return [
        delivery ? `${name} (delivery)` : name,
        formatCount(clients),
        ...[group?.startAfterSeconds ?? 0, own.seconds].map((seconds) => `${round(seconds, 1)} s`),
        formatRate(delivery ? delivery.delivered / own.seconds || 0 : own.opsPerSecond),
        ...[p50, p99, max].map(formatMs),
        formatCount(own.errors),
      ];
    }),
  };
}

function describeLatency({ p50, p99, max }: RunReport['latencyMs']): string {
  return `p50 ${formatMs(p50)}, p99 ${formatMs(p99)}, max ${formatLatency(max)}`;
}

/** A row for each operation, then one for all of them. */
export function operationsTable(run: RunReport): Table {
  const byCount = Object.entries(run.operations).sort(
    ([a, aRow], [b, bRow]) => bRow.count - aRow.count || (a < b ? -1 : 1),
  );
  const rows = [...byCount, ['All', { ...run, count: run.ops }] as const];
  return {
    headers: ['Operation', 'count', 'p50 ms', 'p99 ms', 'p99.9 ms', 'max ms', 'misses', 'errors'],
    rows: rows.map(([label, { count, latencyMs, misses, errors }]) => [
      label,
      formatCount(count),
      ...[latencyMs.p50, latencyMs.p99, latencyMs.p999, latencyMs.max].map(formatMs),
      formatCount(misses),
      formatCount(errors),
    ]),
  };
}

export function errorsTable({ load, run }: Report): Table {
  const causes = [...(load?.errorCauses ?? []), ...(run?.errorCauses ?? [])];
  return { headers: ['Error', 'count'], rows: causes.map(({ cause, count }) => [cause, formatCount(count)]) };
}

export function thresholdsTable({ thresholds }: Report): Table {
  return {
    headers: ['Threshold', 'actual', 'result'],
    rows: thresholds.map((result) => [result.expression, formatActual(result), result.passed ? 'pass' : 'FAIL']),
    textColumns: [2],
  };
}

export function comparisonTable({ metrics }: Comparison): Table {
  return {
    headers: ['Metric', 'base', 'candidate', 'change', '95% interval', 'verdict'],
    rows: metrics.map((entry) => {
      const format = {
        throughput: formatRate,
        p50: formatLatency,
        p99: formatLatency,
        serverCpu: (value: number | null) => `${formatRate(value)} µs`,
      }[entry.metric];
      return [
        `${entry.metric.replace('serverCpu', 'server CPU')}${entry.isOfTypicalRound ? '*' : ''}`,
        format(entry.base),
        format(entry.candidate),
        formatChange(entry.change),
        formatInterval(entry),
        entry.verdict,
      ];
    }),
    textColumns: [5],
  };
}

export function describeComparison({ verdict, maxRegression, method, metrics }: Comparison): string[] {
  const limit = `${Number((100 * maxRegression).toPrecision(4))}%`;
  const meaning = {
    ok: `no metric is worse by more than ${limit}`,
    regression: `worse by more than ${limit}, and by more than noise explains`,
    inconclusive: `a regression of ${limit} is neither shown nor ruled out; a longer run narrows the intervals`,
  };
  return [
    ...(metrics.some((entry) => entry.isOfTypicalRound)
      ? ['* The change in a typical round, as that of the whole run is too noisy to tell.']
      : []),
    `Verdict: ${verdict} (${meaning[verdict]}).`,
    ...(method === 'saved' ? [DRIFT_CAVEAT] : []),
  ];
}

export function describeStep({ passed, confirming, reasons }: CapacityStep): string {
  if (passed) return confirming ? 'confirmed' : 'pass';
  return `FAIL ${reasons.map((reason) => reason.replace('threshold not met: ', '')).join('; ')}`;
}

export function capacityTable({ steps }: Capacity): Table {
  return {
    headers: ['Step', 'offered/s', 'achieved/s', 'p50 ms', 'p99 ms', 'result'],
    rows: steps.map((step, index) => [
      `${index + 1}`,
      ...[step.rate, step.opsPerSecond].map(formatRate),
      ...[step.latencyMs.p50, step.latencyMs.p99].map(formatMs),
      describeStep(step),
    ]),
    textColumns: [5],
  };
}

export function describeCapacity({ opsPerSecond, limitedBy }: Capacity, status: Report['status']): string {
  if (opsPerSecond === null) return status === 'failed' ? 'No rate passed.' : 'The search did not finish.';
  if (limitedBy === 'target') return `Capacity: ${formatRate(opsPerSecond)} ops/s.`;
  const reason = limitedBy === 'generator' ? 'the generator gave out first' : 'no rate failed';
  return `Capacity: at least ${formatRate(opsPerSecond)} ops/s; ${reason}.`;
}

export function describeVerification(verify: VerifyReport): string {
  const { checked, violations, uncheckedKeys } = verify;
  const types = unmodelledTypes(verify);
  return [
    `${formatCount(checked)} replies checked, ${plural(violations.length, 'violation')}`,
    ...(verify.lostWrites ? [`at least ${plural(verify.lostWrites, 'acknowledged write')} lost in a failover`] : []),
    ...(types.length > 0 ? [`unchecked, having no model: ${types.join(', ')}`] : []),
    ...(uncheckedKeys ? [`${plural(uncheckedKeys, 'key')} unchecked from the point where the model lost track`] : []),
  ].join('; ');
}

export function violationFacts({ key, command, expected, actual, history, seed }: Violation): Fact[] {
  return [
    ['Key', key],
    ['Command', command],
    ['Expected', expected],
    ['Actual', actual],
    ...history.map((line): Fact => ['Before it', line]),
    ['Seed', `${seed}`],
  ];
}

/** Without those that a finding says better. */
export function warningsOf({ warnings, findings = [] }: Report): string[] {
  return findings.some(({ kind }) => kind === 'generator')
    ? warnings.filter((warning) => !warning.startsWith(GENERATOR_WAS_LIMIT))
    : warnings;
}

export function notesOf({ run, capacity, config, findings = [] }: Report): string[] {
  if (run === null || capacity !== null || (run.groups && run.schedule)) return [];
  if (run.schedule === null) return ['Closed-loop latency hides stalls: clients wait for the server. Try --rate.'];
  const isQueueing = (run.latencyMs.p99 ?? 0) > 2 * (run.serviceTimeMs.p99 ?? 0) + 1;
  return isQueueing && !findings.some(({ kind }) => kind === 'stall')
    ? [`Most of p99 is waiting to be sent${whyQueueing(run, config)}`]
    : [];
}

/** Only what the timeline shows: a slow start, a stall, or a backlog that lasts. */
function whyQueueing(
  { timeline, latencyMs, longestOutageSeconds }: RunReport,
  { warmupSeconds }: WorkloadConfig,
): string {
  if (longestOutageSeconds > 1) return ', during the outage.';
  const isSlow = (point: TimelinePoint): boolean =>
    (point.latencyMs.max ?? Number.POSITIVE_INFINITY) >= (latencyMs.p99 ?? 0) / 4;
  const slow = timeline.filter(isSlow);
  if (slow.length === 0 || timeline.length < 3) return '.';
  if (slow.length > timeline.length / 2) return ', in most of the run. Try more clients or a lower rate.';
  if (slow.at(-1) === timeline[0]) return warmupSeconds > 0 ? ', at the start.' : ', at the start. Try --warmup.';
  return `, from about ${Math.floor(slow[0].t)} s into the run.`;
}

function present(facts: readonly (Fact | false | null)[]): Fact[] {
  return facts.filter((fact) => fact !== false && fact !== null);
}
