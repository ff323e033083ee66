import { type ComparisonRules, compareSaved, type Side } from '../gate/compare.js';
import { watchForDoom } from '../gate/doom.js';
import { judge } from '../gate/judge.js';
import { assertSameWorkload } from '../gate/workload-difference.js';
import { allWarningsAbout, withGroups } from '../metrics/group-report.js';
import type { Report, RunReport, TimelinePoint } from '../metrics/report-schema.js';
import { toRunReport } from '../metrics/run-report.js';
import { withOverdue } from '../metrics/timeline.js';
import { makePlan, type Plan, type PlanOptions } from '../plan/plan.js';
import { explain } from '../report/findings.js';
import type { Measured } from '../threads/session.js';
import type { WorkloadConfig } from '../workload/config.js';
import { type Hooks, unlessAborted } from './rig/hooks.js';
import type { Rig } from './rig/rig.js';
import { withRig } from './rig/set-up.js';

const LATE_START_MS = 50;

export interface SimulateOptions extends PlanOptions, Hooks {}

export interface Baseline extends Side, ComparisonRules {
  readonly file: string;
  readonly config: WorkloadConfig;
}

/**
 * Loads and runs a workload, and returns the report. It never prints or exits. It rejects with InputError for bad
 * options, with TargetError if the target cannot be reached, and with the signal's reason if that is aborted before
 * the clients are connected; anything later is in the report's `status`.
 */
export async function simulate(options: SimulateOptions = {}): Promise<Report> {
  const { signal, onProgress, onPoint, onNotice, onReady } = options;
  return runPlan(await makePlan(options), { signal, onProgress, onPoint, onNotice, onReady });
}

export function runPlan(plan: Plan, hooks: Hooks, baseline?: Baseline): Promise<Report> {
  let onSecond: Hooks['onPoint'];
  const onPoint = (point: TimelinePoint): void => {
    hooks.onPoint?.(point);
    onSecond?.(point);
  };
  return withRig(plan, { ...hooks, onPoint }, async (rig) => {
    const { report } = rig;
    if (plan.failsFast) onSecond = stopWhenDoomed(plan, rig);
    rig.noteUnusedSettings();
    if (baseline) assertSameWorkload([baseline.file, baseline.config], ['this run', report.config]);
    await rig.reportingLoss(async () => {
      if ((await rig.load()) && plan.phases !== 'load') await measure(plan, rig, hooks);
    });
    if (baseline && report.run) {
      report.comparison = compareSaved(
        { url: baseline.url, run: baseline.run, server: baseline.server },
        report.run,
        baseline,
      );
    }
    return explain(judge(report, plan.thresholds));
  });
}

function stopWhenDoomed({ thresholds }: Plan, rig: Rig): Hooks['onPoint'] {
  const doomIn = watchForDoom(thresholds, rig.report.config);
  let isStopped = false;
  return (point) => {
    const why = isStopped || point.seconds < 1 ? undefined : doomIn(point);
    if (why === undefined) return;
    isStopped = true;
    rig.warn(`--fail-fast ended the run after ${Math.round(point.t + point.seconds)} s, as ${why}.`);
    rig.session.stop();
  };
}

async function measure({ startAt }: Plan, rig: Rig, hooks: Hooks): Promise<void> {
  const { session, report } = rig;
  const { config } = report;
  await unlessAborted(rig.prepare(), hooks);
  hooks.onReady?.();
  if (
    startAt === undefined &&
    config.shard &&
    Object.values(config.groups ?? {}).some(({ group }) => group?.consumes)
  ) {
    rig.warn("Without --start-at, what one shard publishes before another's consumers are ready is lost.");
  }
  if (startAt !== undefined) {
    const lateMs = Date.now() - startAt;
    const who = config.shard ? `Shard ${config.shard.index}/${config.shard.count}` : 'The run';
    if (lateMs > LATE_START_MS) rig.warn(`${who} started late, ${(lateMs / 1000).toFixed(1)} s after --start-at.`);
    else hooks.onNotice?.(`Waiting until ${new Date(startAt).toISOString()} to start the run.`);
  }
  const { abortReason, groups, ...whole } = await session.run({}, { startAt });
  report.run = withGroups(
    reportOf(whole),
    Object.fromEntries([...groups].map(([name, group]) => [name, reportOf(group)])),
  );
  report.server = await rig.serverFigures(report.run);
  report.warnings.push(...allWarningsAbout(report.run, config));
  if (
    report.load === null &&
    !config.replay &&
    report.run.errorCauses.some(({ cause }) => cause.includes('not an integer'))
  ) {
    report.warnings.push(
      'Some integer keys hold text. Were they loaded with another scenario? Give run the one that load had.',
    );
  }
  const isBounded = config.ops !== null || config.durationSeconds !== null || config.replay !== undefined;
  if (abortReason !== null) rig.cutShort('aborted', abortReason);
  if (hooks.signal?.aborted && (isBounded || report.run.ops === 0))
    rig.cutShort('interrupted', 'stopped before its end');
  await rig.conclude();
}

function reportOf({ measurement, timeline }: Measured): RunReport {
  return toRunReport(measurement, withOverdue(timeline, measurement.schedule?.overdue));
}
