import { stagesOf } from '../../../sim/engine/pacing/schedule.js';
import { asBase } from '../../../sim/gate/compare.js';
import { type Baseline, runPlan } from '../../../sim/jobs/simulate.js';
import type { Phases, Plan } from '../../../sim/plan/plan.js';
import { groupsOf } from '../../../sim/plan/plan.js';
import type { Given } from '../../../sim/settings/index.js';
import type { Invocation } from '../invocation.js';
import { runLive } from '../live.js';
import { checkFlagsTakeEffect, comparisonRules, planFrom } from '../planning.js';
import { fitHeap, stopOptimising } from '../tune-v8.js';

/** Operations a second for each thread. Above it, a short warm-up sees the compiler done. */
const LOW_RATE = 1000;

/** `load`, `run`, `loadrun` and `replay`. */
export async function simulateCommand(phases: Phases, invocation: Invocation): Promise<number> {
  const { flags } = invocation;
  const plan = await planFrom(flags, { phases });
  checkFlagsTakeEffect(flags, plan);
  if (flags.dryRun) return (await import('./dry-run.js')).dryRunCommand([plan], flags);
  fitHeap(plan);
  const baseline = flags.baseline === undefined ? undefined : await readBaseline(flags.baseline, flags);
  const onReady = groupsOf(plan).every(isLight) ? stopOptimising : undefined;
  return runLive(invocation, (hooks) => runPlan(plan, { ...hooks, onReady }, baseline));
}

function isLight({ workload }: Plan): boolean {
  const threads = workload.threads * (workload.shard?.count ?? 1);
  const stages = workload.verify ? undefined : stagesOf(workload);
  return stages?.every(({ from, to }) => Math.max(from, to) <= LOW_RATE * threads) ?? false;
}

async function readBaseline(file: string, flags: Given): Promise<Baseline> {
  const { readReport } = await import('../../../sim/report/saved-report.js');
  const report = readReport(file);
  return { ...asBase(report, file), ...comparisonRules(flags), file, config: report.config };
}
