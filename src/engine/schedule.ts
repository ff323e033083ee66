/** When operations are due, as pure functions of the stages. The last stage's final rate goes on for ever. */
import type { Pace, Stage } from '../workload/config.js';

/** The stages of an open-loop pace, with its warm-up first; undefined for a closed loop. */
export function stagesOf({ rate, stages, warmupSeconds }: Pace): Stage[] | undefined {
  const measured = stages ?? (rate === null ? undefined : [{ seconds: 0, from: rate, to: rate }]);
  return measured && [{ seconds: warmupSeconds, from: measured[0].from, to: measured[0].from }, ...measured];
}

/** How many operations are due in the first `seconds`: the area under the rate. */
export function opsDueBy(stages: readonly Stage[], seconds: number): number {
  let ops = 0;
  let left = seconds;
  for (const stage of stages) {
    if (left < stage.seconds) return ops + left * (stage.from + ((stage.to - stage.from) * left) / stage.seconds / 2);
    ops += opsIn(stage);
    left -= stage.seconds;
  }
  return ops + left * stages[stages.length - 1].to;
}

/** The inverse of `opsDueBy`: when the operation at `position`, from 0, is due. Infinity if it never is. */
export function secondsUntil(stages: readonly Stage[], position: number): number {
  let seconds = 0;
  let left = position;
  for (let index = 0; index < stages.length; index++) {
    const stage = stages[index];
    if (left < opsIn(stage)) return seconds + secondsInto(stage, left);
    left -= opsIn(stage);
    seconds += stage.seconds;
  }
  const finalRate = stages[stages.length - 1].to;
  return finalRate > 0 ? seconds + left / finalRate : Number.POSITIVE_INFINITY;
}

function opsIn({ seconds, from, to }: Stage): number {
  return (seconds * (from + to)) / 2;
}

/** Solves ops = from·t + slope·t²/2, in the form that stays exact when the slope is zero. */
function secondsInto({ seconds, from, to }: Stage, ops: number): number {
  const slope = (to - from) / seconds;
  return ops === 0 ? 0 : (2 * ops) / (from + Math.sqrt(Math.max(0, from * from + 2 * slope * ops)));
}
