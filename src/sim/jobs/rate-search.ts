/** The search for the highest rate that passes, apart from how a rate is tried. */

const GROWTH = 2;
const SHRINKAGE = 4;
const MIN_RATE = 1;
const MAX_RATE = 1e8;
/** Bisection ends when the failing rate is within this factor of the passing one. */
const PRECISION = 1.05;
const BACK_OFF = 0.92;
const MAX_CONFIRMATIONS = 4;

export interface Trial {
  readonly passed: boolean;
  /** It failed by too much for noise to be the cause. */
  readonly isClearFailure: boolean;
}

interface RateSearchResult {
  /** Null if no rate passed. */
  readonly rate: number | null;
  /** No rate failed, up to the highest that is ever tried. */
  readonly hitCeiling: boolean;
  /** A rate that passed, though a clearly lower one then failed. */
  readonly fluke?: number;
}

/** Grows from `start` until a rate fails, bisects, then confirms. `attempt` may throw to end the search. */
export async function searchRate(
  start: number,
  attempt: (rate: number, isConfirming: boolean) => Promise<Trial>,
): Promise<RateSearchResult> {
  let low = 0;
  let high = Number.POSITIVE_INFINITY;
  // One hiccup of the machine would cap the whole search, so while growing a narrow failure is tried again.
  for (let rate = tidy(start); ; ) {
    const first = await attempt(rate, false);
    const deservesRetry = !first.passed && !first.isClearFailure && high === Number.POSITIVE_INFINITY;
    if (first.passed || (deservesRetry && (await attempt(rate, false)).passed)) low = rate;
    else high = rate;

    if (low === 0 && high <= MIN_RATE) return { rate: null, hitCeiling: false };
    if (low >= MAX_RATE || high <= low * PRECISION) break;
    rate = tidy(low === 0 ? high / SHRINKAGE : Number.isFinite(high) ? Math.sqrt(low * high) : low * GROWTH);
  }

  let rate = low;
  for (let tries = 1; tries <= MAX_CONFIRMATIONS; tries++) {
    if ((await attempt(rate, true)).passed) {
      return { rate, hitCeiling: !Number.isFinite(high), fluke: tries > 2 ? low : undefined };
    }
    // Each failure backs off further, so that a noisy target still gets an answer.
    rate = tidy(rate * BACK_OFF ** (tries * tries));
  }
  return { rate: null, hitCeiling: false, fluke: low };
}

function tidy(rate: number): number {
  return Math.max(MIN_RATE, Number(rate.toPrecision(3)));
}
