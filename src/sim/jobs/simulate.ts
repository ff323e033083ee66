import { stagesOf } from '../engine/pacing/schedule.js';
import { type ComparisonRules, compareSaved, type Side } from '../gate/compare.js';
import { judge } from '../gate/judge.js';
import { assertSameWorkload, FREE_IN_COMPARISONS } from '../gate/workload-difference.js';
import type { Report } from '../metrics/report-schema.js';
import { toRunReport, warningsAbout } from '../metrics/run-report.js';
import { withOverdue } from '../metrics/timeline.js';
import { makePlan, type Plan, type PlanOptions } from '../plan/plan.js';
import { unusedSettings } from '../plan/unused-settings.js';
import { TargetError } from '../target/endpoint.js';
import type { WorkloadConfig } from '../workload/config.js';
import { cutShort, type Hooks, type Stage, unlessAborted, withStage } from './rig/rig.js';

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
  const { signal, onProgress, onPoint, onNotice } = options;
  return runPlan(await makePlan(options), { signal, onProgress, onPoint, onNotice });
}

export function runPlan(plan: Plan, hooks: Hooks, baseline?: Baseline): Promise<Report> {
  return withStage(plan, hooks, async (stage) => {
    const { report } = stage;
    for (const notice of unusedSettings(plan, report.config, stagesOf(report.config) !== undefined))
      hooks.onNotice?.(notice);
    if (baseline)
      assertSameWorkload([baseline.file, baseline.config], ['this run', report.config], FREE_IN_COMPARISONS);
    await reportingLoss(report, hooks, async () => {
      if ((await stage.load()) && plan.phases !== 'load') await runPhase(plan, stage, hooks);
    });
    if (baseline && report.run) {
      report.comparison = compareSaved({ url: baseline.url, run: baseline.run }, report.run, baseline);
    }
    return judge(report, plan.thresholds);
  });
}

/** Once there is something to report, a target lost or a signal received between phases goes into the report. */
export async function reportingLoss(report: Report, { signal }: Hooks, job: () => Promise<void>): Promise<void> {
  try {
    await job();
  } catch (error) {
    if (signal?.aborted && error === signal.reason) cutShort(report, 'interrupted', 'stopped before the run began');
    else if (error instanceof TargetError) cutShort(report, 'aborted', error.message);
    else throw error;
  }
}

async function runPhase({ startAt }: Plan, { session, report, warn, conclude }: Stage, hooks: Hooks): Promise<void> {
  const { config } = report;
  await unlessAborted(session.discover(), hooks.signal);
  if (startAt !== undefined) {
    const lateMs = Date.now() - startAt;
    const who = config.shard ? `Shard ${config.shard.index}/${config.shard.count}` : 'The run';
    if (lateMs > LATE_START_MS) warn(`${who} started late, ${(lateMs / 1000).toFixed(1)} s after --start-at.`);
    else hooks.onNotice?.(`Waiting until ${new Date(startAt).toISOString()} to start the run.`);
  }
  const { measurement, timeline, abortReason } = await session.run(config, { startAt });
  report.run = toRunReport(measurement, withOverdue(timeline, measurement.schedule?.overdue));
  report.warnings.push(...warningsAbout(report.run));
  if (report.load === null && report.run.errorCauses.some(({ cause }) => cause.includes('not an integer'))) {
    report.warnings.push(
      'Some integer keys hold text. Were they loaded with another scenario? Give run the one that load had.',
    );
  }
  const isBounded = config.ops !== null || config.durationSeconds !== null;
  if (abortReason !== null) cutShort(report, 'aborted', abortReason);
  if (hooks.signal?.aborted && (isBounded || report.run.ops === 0))
    cutShort(report, 'interrupted', 'stopped before its end');
  await conclude();
  if (!config.verify) return;
  try {
    if (abortReason === null) await session.checkContents();
  } finally {
    report.verify = await session.verifyReport();
    if (report.verify?.violations.length)
      report.warnings.push('A run ends at its first violation, so it may be short.');
  }
}
