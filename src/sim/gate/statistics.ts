/**
 * Intervals for the change in a figure that is computed from a whole run, such as a percentile of the merged
 * histogram. The run is cut into blocks; how much the figure moves when each block is left out in turn (the
 * jackknife) shows how far it can be trusted. Everything is done on logarithms, so a change is a ratio.
 */

/** Each of three metrics may raise a false alarm this often, so that together they stay within 5%. */
export const FALSE_ALARM_RATE = 0.05 / 3;

/** A figure of some blocks taken together; null if they have no samples. */
export type Statistic<Block> = (blocks: readonly Block[]) => number | null;

export interface Change {
  /** 0.1 is 10% more. */
  readonly change: number | null;
  /** Null when there are too few blocks to tell. */
  readonly interval: [number, number] | null;
}

/** Block `i` of both sides was measured at the same time, so noise that they share cancels. */
export function pairedChange<Block>(base: readonly Block[], candidate: readonly Block[], of: Statistic<Block>): Change {
  const ratios = base.map((_, index) => logRatio(of(base.toSpliced(index, 1)), of(candidate.toSpliced(index, 1))));
  return changeOf(logRatio(of(base), of(candidate)), jackknifeVariance(ratios), base.length - 1);
}

/** The mean of the middle three fifths of some ratios, which come in blocks of neighbours. */
export function typicalChange(blocks: readonly (readonly number[])[]): Change {
  const middleOf = (some: readonly (readonly number[])[]): number => {
    const logs = some
      .flat()
      .map(Math.log)
      .filter(Number.isFinite)
      .sort((a, b) => a - b);
    const middle = logs.slice(Math.floor(logs.length / 5), logs.length - Math.floor(logs.length / 5));
    return middle.reduce((total, value) => total + value, 0) / middle.length;
  };
  return changeOf(
    middleOf(blocks),
    jackknifeVariance(blocks.map((_, index) => middleOf(blocks.toSpliced(index, 1)))),
    blocks.length - 1,
  );
}

/** The sides were measured apart, so their variances add (Welch). */
export function unpairedChange<Block>(
  base: readonly Block[],
  candidate: readonly Block[],
  of: Statistic<Block>,
): Change {
  const estimate = logRatio(of(base), of(candidate));
  const [fewer, more] = [base, candidate]
    .map((blocks) => ({
      variance: jackknifeVariance(blocks.map((_, index) => logRatio(1, of(blocks.toSpliced(index, 1))))),
      degrees: blocks.length - 1,
    }))
    .sort((a, b) => a.degrees - b.degrees);
  // A single block says nothing of its own noise, so it is taken to be as noisy as one block of the other side.
  if (fewer.degrees === 0) return changeOf(estimate, more.variance * (more.degrees + 2), more.degrees);
  const variance = fewer.variance + more.variance;
  const degrees = variance ** 2 / (fewer.variance ** 2 / fewer.degrees + more.variance ** 2 / more.degrees);
  return changeOf(estimate, variance, variance > 0 ? Math.max(1, Math.floor(degrees)) : fewer.degrees);
}

/** The value that Student's t exceeds with probability `tail`. */
export function studentQuantile(tail: number, degrees: number): number {
  let [low, high] = [0, Math.PI / 2];
  for (let step = 0; step < 50; step++) {
    const angle = (low + high) / 2;
    if (studentCentralMass(angle, degrees) < 1 - 2 * tail) low = angle;
    else high = angle;
  }
  return Math.sqrt(degrees) * Math.tan(low);
}

/** P(|t| < √degrees · tan(angle)), which for whole degrees of freedom is a finite series in cos(angle). */
function studentCentralMass(angle: number, degrees: number): number {
  const isOdd = degrees % 2 === 1;
  let term = isOdd ? Math.cos(angle) : 1;
  let series = 0;
  for (let power = isOdd ? 1 : 0; power <= degrees - 2; power += 2) {
    series += term;
    term *= ((power + 1) / (power + 2)) * Math.cos(angle) ** 2;
  }
  return isOdd ? (2 / Math.PI) * (angle + Math.sin(angle) * series) : Math.sin(angle) * series;
}

function logRatio(base: number | null, candidate: number | null): number {
  return base && candidate ? Math.log(candidate / base) : Number.NaN;
}

function jackknifeVariance(leftOut: readonly number[]): number {
  const mean = leftOut.reduce((total, value) => total + value, 0) / leftOut.length;
  return (leftOut.reduce((total, value) => total + (value - mean) ** 2, 0) * (leftOut.length - 1)) / leftOut.length;
}

function changeOf(estimate: number, variance: number, degrees: number): Change {
  if (Number.isNaN(estimate)) return { change: null, interval: null };
  if (degrees < 1 || Number.isNaN(variance)) return { change: Math.expm1(estimate), interval: null };
  const margin = studentQuantile(FALSE_ALARM_RATE, degrees) * Math.sqrt(variance);
  const [low, high] = [estimate - margin, estimate + margin].map((end) =>
    Math.min(Math.expm1(end), Number.MAX_SAFE_INTEGER),
  );
  return { change: Math.expm1(estimate), interval: [low, high] };
}
