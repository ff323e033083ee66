/** From flags to what the simulation takes. */

import { InputError } from '../../input/input-error.js';
import type { ComparisonRules } from '../../sim/gate/compare.js';
import { readingHooks } from '../../sim/jobs/rig/hooks.js';
import { groupsOf, makePlan, type Phases, type Plan, type PlanOptions } from '../../sim/plan/plan.js';
import type { Scenario } from '../../sim/plan/scenario/schema.js';
import type { Credentials } from '../../sim/plan/target-options.js';
import type { Given } from '../../sim/settings/index.js';
import { createProgressDisplay } from './progress.js';

const DEFAULT_MAX_REGRESSION = 0.1;

/** Throws InputError. */
export async function planFrom(
  flags: Given,
  options: PlanOptions = {},
  usualLength?: Pick<Scenario, 'duration' | 'warmup'>,
): Promise<Plan> {
  const context = {
    flags,
    usualLength,
    credentials: environmentCredentials(),
    hasBaseline: flags.baseline !== undefined,
  };
  const plan = await makePlan({ ...flags, ...options }, context);
  const { replay } = flags;
  if (replay === undefined) {
    if (flags.speed !== undefined || flags.preload !== undefined)
      throw new InputError('--speed and --no-preload have no effect without --replay');
    return plan;
  }
  const { withRecording } = await import('../../sim/plan/replay.js');
  const display = await createProgressDisplay(flags.quiet ?? false);
  return withRecording(plan, replay, flags, readingHooks({ onProgress: display.show })).finally(display.end);
}

export function environmentCredentials(): Credentials {
  return { user: process.env.RADISH_USER || undefined, password: process.env.RADISH_PASSWORD || undefined };
}

/** For a command whose `--duration` means something of its own, which a scenario's length must not set. */
export function withDuration(plan: Plan, durationSeconds: number): Plan {
  return { ...plan, workload: { ...plan.workload, ops: null, durationSeconds } };
}

/** A command that loads before it runs does without the load under `--read-only`. */
export function phasesOf({ readOnly }: Given): Phases {
  return readOnly ? 'run' : 'loadrun';
}

export function comparisonRules({ maxRegression = DEFAULT_MAX_REGRESSION, strict = false }: Given): ComparisonRules {
  return { maxRegression, strict };
}

/** Refuses flags that would silently do nothing. */
export function checkFlagsTakeEffect(flags: Given, plan: Plan): void {
  const needs: [given: unknown, name: string, isMet: boolean, needed: string][] = [
    [flags.maxRegression, '--max-regression', flags.baseline !== undefined, '--baseline'],
    [flags.strict, '--strict', flags.baseline !== undefined, '--baseline'],
    [flags.arrival, '--arrival', groupsOf(plan).some(({ workload }) => workload.rate ?? workload.stages), '--rate'],
    [flags.metricsHost, '--metrics-host', flags.metricsPort !== undefined, '--metrics-port'],
  ];
  for (const [given, name, isMet, needed] of needs) {
    if (given !== undefined && !isMet) throw new InputError(`${name} has no effect without ${needed}`);
  }
}
