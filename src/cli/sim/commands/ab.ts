import { DEFAULT_AB_SECONDS, runAb } from '../../../sim/jobs/ab.js';
import { dialectOf } from '../../../sim/plan/plan.js';
import { resolveTarget } from '../../../sim/plan/target-options.js';
import type { Invocation } from '../invocation.js';
import { runLive } from '../live.js';
import { comparisonRules, environmentCredentials, phasesOf, planFrom, withDuration } from '../planning.js';
import { fitHeap } from '../tune-v8.js';

export async function abCommand(invocation: Invocation): Promise<number> {
  const { flags } = invocation;
  const plan = await planFrom(flags, { url: flags.candidate, phases: phasesOf(flags) });
  const candidate = plan.recording ? plan : withDuration(plan, flags.duration ?? DEFAULT_AB_SECONDS);
  // The sides differ only in their target: they share the seed, and so the data and the operations.
  const target = await resolveTarget({ ...flags, url: flags.base }, environmentCredentials());
  const base = { ...candidate, target, dialect: dialectOf({ ...flags, url: flags.base }) };
  if (flags.dryRun) return (await import('./dry-run.js')).dryRunCommand([base, candidate], flags);
  fitHeap(candidate);
  return runLive(invocation, (hooks) => runAb(base, candidate, comparisonRules(flags), hooks));
}
