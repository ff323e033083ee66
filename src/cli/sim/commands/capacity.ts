import { DEFAULT_STEP_SECONDS, findCapacity } from '../../../sim/jobs/capacity.js';
import { withoutRunProgress } from '../../../sim/jobs/rig/hooks.js';
import type { CapacityStep } from '../../../sim/metrics/report-schema.js';
import { describeStep } from '../../../sim/report/content.js';
import { formatLatency, formatRate } from '../../../sim/report/format.js';
import type { Invocation } from '../invocation.js';
import { runLive } from '../live.js';
import { phasesOf, planFrom, withDuration } from '../planning.js';
import { releaseYoungGeneration } from '../tune-v8.js';

export async function capacityCommand(invocation: Invocation): Promise<number> {
  const { flags } = invocation;
  const plan = withDuration(await planFrom(flags, { phases: phasesOf(flags) }), flags.duration ?? DEFAULT_STEP_SECONDS);
  if (flags.dryRun) return (await import('./dry-run.js')).dryRunCommand([plan], flags);
  // Every step is an open loop.
  releaseYoungGeneration();
  return runLive(invocation, (hooks) => {
    // A line for each step says more than a bar for each would.
    const onStep = (step: CapacityStep): void => {
      const outcome = `p99 ${formatLatency(step.latencyMs.p99)}, ${describeStep(step)}`;
      if (!flags.quiet) hooks.onNotice?.(`Tried ${formatRate(step.rate)} ops/s: ${outcome}`);
    };
    return findCapacity(plan, withoutRunProgress({ ...hooks, onStep }));
  });
}
