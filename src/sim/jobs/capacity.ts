import { InputError } from '../../input/input-error.js';
import { judge } from '../gate/judge.js';
import type { CapacityStep, Report, RunReport } from '../metrics/report-schema.js';
import { toRunReport, wasSentOnTime } from '../metrics/run-report.js';
import { withOverdue } from '../metrics/timeline.js';
import type { Plan } from '../plan/plan.js';
import { explain } from '../report/findings.js';
import { formatRate } from '../report/format.js';
import { TargetError } from '../target/endpoint.js';
import type { Pace } from '../workload/config.js';
import { searchRate, type Trial } from './rate-search.js';
import type { Hooks } from './rig/hooks.js';
import type { Rig } from './rig/rig.js';
import { withRig } from './rig/set-up.js';

export const DEFAULT_STEP_SECONDS = 3;
const CONFIRMATION_FACTOR = 2;
/** The search starts at this share of what a short closed loop reaches. That loop also warms everything up. */
const STARTING_SHARE = 0.25;
const MIN_ACHIEVED = 0.97;
const CLEARLY_BEHIND = 0.9;
const NEARBY = 1.5;

interface CapacityHooks extends Hooks {
  onStep?(step: CapacityStep): void;
}

/** Finds the highest rate that is both achieved and within the plan's thresholds. The plan's duration is a step's. */
export async function findCapacity(plan: Plan, hooks: CapacityHooks): Promise<Report> {
  if (plan.workload.stages || plan.workload.verify) throw new InputError('capacity runs neither stages nor --verify');
  if (plan.groups.length > 0)
    throw new InputError('capacity has one rate, and groups have their own; use sweep --vary groups.NAME.rate=…');
  return withRig(plan, hooks, async (rig) => {
    rig.noteUnusedSettings(true);
    if (await rig.load()) await rig.reportingLoss(() => search(plan, rig, hooks));
    if (hooks.signal?.aborted) rig.cutShort('interrupted', 'stopped before the search ended');
    return explain(judge(rig.report, plan.thresholds));
  });
}

async function search(plan: Plan, rig: Rig, hooks: CapacityHooks): Promise<void> {
  const { session, report } = rig;
  const { config } = report;
  const stepSeconds = config.durationSeconds ?? DEFAULT_STEP_SECONDS;
  const steps: CapacityStep[] = [];
  report.capacity = { opsPerSecond: null, limitedBy: 'target', steps };

  /** A phase ends only when every reply is in, so each step starts against a drained target. */
  async function runAt(rate: number | null, durationSeconds: number): Promise<RunReport> {
    const pace: Pace = { ...config, ops: null, durationSeconds, rate };
    const { measurement, timeline, abortReason } = await session.run(pace);
    hooks.signal?.throwIfAborted();
    report.run = toRunReport(measurement, withOverdue(timeline, measurement.schedule?.overdue));
    report.server = await rig.serverFigures(report.run);
    report.config = { ...config, ...pace };
    if (abortReason !== null) throw new TargetError(abortReason);
    return report.run;
  }

  async function attempt(rate: number, confirming: boolean): Promise<Trial> {
    const run = await runAt(rate, stepSeconds * (confirming ? CONFIRMATION_FACTOR : 1));
    const achieved = achievedShare(run);
    // Failed operations are for the thresholds to judge.
    const isAchieved = achieved >= MIN_ACHIEVED && !!run.schedule && wasSentOnTime(run.schedule, run.ops, run.unsent);
    const { reasons } = judge({ ...report, capacity: null }, plan.thresholds);
    const { seconds, opsPerSecond, errors, unsent, latencyMs } = run;
    const passed = isAchieved && reasons.length === 0;
    const step: CapacityStep = {
      ...{ rate, seconds, opsPerSecond, errors, unsent, latencyMs, passed, confirming },
      reasons: isAchieved ? reasons : ['rate not achieved', ...reasons],
      generatorWasLimit: run.generator.wasLimit,
    };
    steps.push(step);
    hooks.onStep?.(step);
    return { passed, isClearFailure: achieved < CLEARLY_BEHIND };
  }

  await session.prepare();
  const start = config.rate ?? STARTING_SHARE * (await runAt(null, stepSeconds)).opsPerSecond;
  const { rate, hitCeiling, fluke } = await searchRate(start, attempt);
  // Right at its limit a generator fails a step before it looks saturated, so the steps a little above count too.
  const gaveOut = steps.some((step) => !step.passed && step.generatorWasLimit && step.rate <= NEARBY * (rate ?? 0));
  const limitedBy = hitCeiling ? 'ceiling' : gaveOut ? 'generator' : 'target';
  report.capacity = { opsPerSecond: rate, limitedBy, steps };
  await rig.conclude();
  if (fluke !== undefined) {
    report.warnings.push(
      `A step passed at ${formatRate(fluke)} a second, yet lower rates then failed: the server stalls now and then, or a machine was disturbed. Repeat the search with a longer --duration.`,
    );
  }
  if (limitedBy === 'generator') {
    report.warnings.push(
      'The generator gave out before the server did, so the server may take more. Raise --threads if cores are free.',
    );
  }
}

/**
 * Of the rate offered, the share that was answered in step with it. A backlog that the clients' pipelines absorbed
 * shows as time past the plan; the time that any one reply takes is no backlog.
 */
function achievedShare({ schedule, seconds, ops, unsent, latencyMs }: RunReport): number {
  if (!schedule || ops === 0) return 0;
  const busySeconds = Math.max(schedule.plannedSeconds, seconds - (latencyMs.min ?? 0) / 1000);
  return (ops / (ops + unsent)) * (schedule.plannedSeconds / busySeconds);
}
