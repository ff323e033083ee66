/** When operations are due. The last stage's final rate goes on for ever. */
import { bucketOf, type Histogram, Tally } from '../../metrics/histogram.js';
import type { Random } from '../../workload/chance/random.js';
import type { Pace, Stage } from '../../workload/config.js';

/** In a longer backlog, neighbours share one wait, which is then off by less than a histogram can show. */
const MAX_WAITS_WORKED_OUT = 20_000;
const waits = new Tally();

/**
 * The stages of an open-loop pace, with its warm-up first; undefined for a closed loop. A ramp may start at 0, which
 * would warm nothing, so the warm-up has the mean rate of the first stage that sends anything.
 */
export function stagesOf({ rate, stages, warmupSeconds }: Pace): Stage[] | undefined {
  const measured = stages ?? (rate === null ? undefined : [{ seconds: 0, from: rate, to: rate }]);
  const warming = measured?.map(({ from, to }) => (from + to) / 2).find((mean) => mean > 0) ?? 0;
  return measured && [{ seconds: warmupSeconds, from: warming, to: warming }, ...measured];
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

/** One thread's part in a schedule that all threads and shards share. */
export interface RateShare {
  /** Its fraction of the operations. */
  readonly fraction: number;
  /** Where in one of its gaps it starts, 0 to 1, so that the parts interleave. */
  readonly offset: number;
}

/** When one thread's operations fall due. Times are seconds on the schedule's own clock. */
export interface Schedule {
  /** When the next operation is due; Infinity if none is left. */
  readonly nextSeconds: number;
  advance(): void;
  /** Forgets the operations that were due before `seconds`. */
  skipTo(seconds: number): void;
  /** How long the `most` oldest operations that were due before `dueBy` have waited at `seconds`. */
  waitsAt(seconds: number, dueBy: number, most: number): Histogram;
}

/** A schedule by a rate. */
export class RateSchedule implements Schedule {
  nextSeconds = 0;
  /** This thread's gaps are counted, because adding up their lengths would gather rounding errors. */
  private gapsPassed = 0;
  private readonly stages: readonly Stage[];
  private readonly share: RateShare;
  private readonly random: Random;
  private readonly isPoisson: boolean;

  constructor(stages: readonly Stage[], arrival: Pace['arrival'], share: RateShare, random: Random) {
    this.random = random;
    this.stages = stages;
    this.share = share;
    this.isPoisson = arrival === 'poisson';
    this.advance(share.offset);
  }

  /** In the schedule that all share. */
  private get position(): number {
    return this.gapsPassed / this.share.fraction;
  }

  /** Moves on by `gaps` of even arrivals, or by one random gap of Poisson arrivals. */
  advance(gaps = 1): void {
    this.moveBy(this.isPoisson ? -Math.log(1 - this.random.fraction()) : gaps);
  }

  skipTo(seconds: number): void {
    this.moveBy(this.countDueBefore(seconds));
  }

  /** Poisson arrivals count as even. */
  waitsAt(seconds: number, dueBy: number, most: number): Histogram {
    const count = Math.min(most, this.countDueBefore(dueBy));
    const stride = Math.ceil(count / MAX_WAITS_WORKED_OUT);
    for (let first = 0; first < count; first += stride) {
      const alike = Math.min(stride, count - first);
      const position = this.position + (first + (alike - 1) / 2) / this.share.fraction;
      waits.add(bucketOf(1000 * (seconds - secondsUntil(this.stages, position))), alike);
    }
    return waits.take();
  }

  private countDueBefore(seconds: number): number {
    const ahead = opsDueBy(this.stages, seconds) - this.position;
    return Math.max(0, Math.ceil(ahead * this.share.fraction - 1e-6));
  }

  private moveBy(gaps: number): void {
    this.gapsPassed += gaps;
    this.nextSeconds = secondsUntil(this.stages, this.position);
  }
}
