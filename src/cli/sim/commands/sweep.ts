import { InputError } from '../../../input/input-error.js';
import { type PlannedCell, runSweep } from '../../../sim/jobs/sweep.js';
import { combinationsOf, targetsOf } from '../../../sim/plan/sweep.js';
import { addressOf } from '../../../sim/target/endpoint.js';
import type { Invocation } from '../invocation.js';
import { runLive } from '../live.js';
import { phasesOf, planFrom } from '../planning.js';
import { fitHeap } from '../tune-v8.js';

const DEFAULT_SECONDS = 3;
const DEFAULT_WARMUP_SECONDS = 0.5;

export async function sweepCommand(invocation: Invocation): Promise<number> {
  const { flags } = invocation;
  const targets = flags.targets ? targetsOf(flags.targets) : [{ label: undefined, url: undefined }];
  const rows: PlannedCell[][] = [];
  // Every run has the same seed, and so the same data.
  let { seed } = flags;
  for (const { settings, flags: own } of combinationsOf(flags)) {
    const row: PlannedCell[] = [];
    for (const { label, url } of targets) {
      const plan = await planFrom(
        { seed, ...own },
        { url: url ?? own.url, phases: phasesOf(own) },
        { duration: DEFAULT_SECONDS, warmup: DEFAULT_WARMUP_SECONDS },
      );
      const { ops, durationSeconds } = plan.workload;
      if (ops === null && durationSeconds === null && !plan.recording)
        throw new InputError('each run of a sweep must end by itself: give --duration');
      seed ??= plan.workload.seed;
      fitHeap(plan);
      // The next replay must find the target as this one did.
      row.push({
        target: label ?? (plan.embed === 'never' ? addressOf(plan.target) : 'server'),
        settings,
        plan: plan.recording && !own.replace && !own.readOnly ? { ...plan, clean: true } : plan,
      });
    }
    rows.push(row);
  }
  if (flags.dryRun)
    return (await import('./dry-run.js')).dryRunCommand(
      rows.flat().map(({ plan }) => plan),
      flags,
    );
  return runLive(invocation, (hooks) => runSweep(rows, flags.repeat ?? 1, hooks));
}
