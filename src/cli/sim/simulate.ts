import { asBase } from '../../gate/compare.js';
import type { Phases } from '../../scenario/plan.js';
import { type Baseline, runPlan } from '../../simulation/simulate.js';
import type { Flags } from './flags.js';
import { runLive } from './live.js';
import { checkFlagsTakeEffect, comparisonRules, planFrom } from './planning.js';
import type { Invocation } from './program.js';

/** `load`, `run` and `loadrun`. */
export async function simulateCommand(phases: Phases, invocation: Invocation): Promise<number> {
  const { flags } = invocation;
  const plan = await planFrom(flags, { phases });
  checkFlagsTakeEffect(flags, plan);
  const baseline = flags.baseline === undefined ? undefined : await readBaseline(flags.baseline, flags);
  return runLive(invocation, (hooks) => runPlan(plan, hooks, baseline));
}

async function readBaseline(file: string, flags: Flags): Promise<Baseline> {
  const { readReport } = await import('../../report/saved-report.js');
  const report = readReport(file);
  return { ...asBase(report, file), ...comparisonRules(flags), file, config: report.config };
}
