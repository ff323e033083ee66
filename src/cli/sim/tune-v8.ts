/** V8's settings for a command that sends load. The library leaves its host's settings alone. */

import { setFlagsFromString } from 'node:v8';
import { stagesOf } from '../../sim/engine/pacing/schedule.js';
import type { Plan } from '../../sim/plan/plan.js';
import { groupsOf } from '../../sim/plan/plan.js';
import { hasMix } from '../../sim/workload/config.js';

/**
 * Keeps the young generation at its first size, so call it before the command's code is loaded. V8 shrinks a larger one
 * every 100 s or so, and a closed loop makes so little garbage that regrowing can take minutes: a soak would show
 * that as 30 MB of growth.
 */
export function holdYoungGeneration(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
}

/** Lets it take its full size in one step. Left to double, it would take many minutes over it. */
export function releaseYoungGeneration(): void {
  setFlagsFromString('--semi-space-growth-factor=16');
}

/** Polling and verifying make garbage fast. Collecting it in small lots would show in p99, and in throughput. */
export function fitHeap(plan: Plan): void {
  const workloads = groupsOf(plan).map(({ workload }) => workload);
  if (workloads.some((workload) => workload.verify || !hasMix(workload) || stagesOf(workload)))
    releaseYoungGeneration();
  // The model's past states die old, and V8 would let them pile up to three times what is alive.
  if (workloads.some(({ verify }) => verify)) setFlagsFromString('--heap-growing-percent=150');
}

/**
 * At a low rate, functions become hot one by one over minutes. Compiling each takes the processor for milliseconds,
 * which shows in p99 if no core is spare, and saves microseconds. What is already compiled stays so.
 */
export function stopOptimising(): void {
  setFlagsFromString('--no-opt');
}
