import { describe, expect, test } from 'vitest';
import {
  compareRounds,
  compareSaved,
  comparisonOf,
  isSureRegression,
  verdictOf,
} from '../../../src/sim/gate/compare.js';
import { FALSE_ALARM_RATE, pairedChange, studentQuantile, unpairedChange } from '../../../src/sim/gate/statistics.js';
import { bucketOf, Tally } from '../../../src/sim/metrics/histogram.js';
import { Random } from '../../../src/sim/workload/chance/random.js';
import { total } from '../../support/simulator.js';
import { pointOf, savedReport } from '../../support/synthetic.js';

const random = new Random(1, 1);
const normal = () => Math.sqrt(-2 * Math.log(1 - random.fraction())) * Math.cos(2 * Math.PI * random.fraction());
const geometricMean = (values) => (values.length > 0 ? Math.exp(total(values.map(Math.log)) / values.length) : null);
const noisy = (length, level, spread) => Array.from({ length }, () => level * Math.exp(spread * normal()));
const shareOf = (trials, holds) => Array.from({ length: trials }, holds).filter(Boolean).length / trials;

test.each([
  [0.025, 1, 12.706],
  [0.025, 2, 4.303],
  [0.025, 9, 2.262],
  [0.01, 19, 2.539],
  [0.005, 30, 2.75],
])("Student's t at %f with %i degrees of freedom is %f", (tail, degrees, value) => {
  expect(studentQuantile(tail, degrees)).toBeCloseTo(value, 3);
});

test('for a mean, the paired interval is the textbook one', () => {
  const { change, interval } = pairedChange([1, 1, 1, 1], [0.1, 0.2, 0.3, 0.4].map(Math.exp), geometricMean);
  const margin = (studentQuantile(FALSE_ALARM_RATE, 3) * Math.sqrt(0.05 / 3)) / 2;
  expect([change, ...interval].map(Math.log1p)).toEqual(
    [0.25, 0.25 - margin, 0.25 + margin].map((end) => expect.closeTo(end, 9)),
  );
});

test.each([
  ['paired', pairedChange],
  ['unpaired', unpairedChange],
])('%s intervals hold the true change as often as they claim', (_, changeOf) => {
  const coverage = shareOf(3000, () => {
    const [low, high] = changeOf(noisy(10, 100, 0.1), noisy(10, 120, 0.2), geometricMean).interval;
    return low < 0.2 && high > 0.2;
  });
  expect(coverage).toBeGreaterThan(0.955);
  expect(coverage).toBeLessThan(0.985);
});

test('three unrelated metrics raise a false alarm about 5% of the time, even with no margin', () => {
  const alarm = () =>
    verdictOf('p99', pairedChange(noisy(20, 1, 0.3), noisy(20, 1, 0.3), geometricMean), 0) === 'regression';
  expect(Math.abs(shareOf(3000, () => [alarm(), alarm(), alarm()].includes(true)) - 0.05)).toBeLessThan(0.012);
});

test('pairing cancels the drift that both sides share', () => {
  const drift = noisy(20, 1, 0.5);
  const [base, candidate] = [1, 1.25].map((level) => noisy(20, level, 0.02).map((value, at) => value * drift[at]));
  expect(verdictOf('p50', pairedChange(base, candidate, geometricMean), 0.1)).toBe('regression');
  expect(verdictOf('p50', unpairedChange(base, candidate, geometricMean), 0.1)).toBe('inconclusive');
});

test.each([
  ['throughput', -0.2, [-0.3, -0.05], 'regression'],
  ['throughput', -0.2, [-0.4, 0.05], 'inconclusive'],
  ['throughput', -0.06, [-0.12, -0.01], 'inconclusive'],
  ['throughput', 0.5, [-0.09, 0.9], 'ok'],
  ['p99', 0.2, [0.01, 0.4], 'regression'],
  ['p99', 0.05, [0.02, 0.08], 'ok'],
  ['p99', 3, null, 'inconclusive'],
])('%s changed by %f within %j is %s', (metric, change, interval, verdict) => {
  expect(verdictOf(metric, { change, interval }, 0.1)).toBe(verdict);
});

test('saved runs are compared on their merged histograms, and one second is too little to tell', () => {
  const runOf = (seconds, perSecond, latency) => ({
    ...savedReport().run,
    timeline: Array.from({ length: seconds }, (_, t) => pointOf(t, noisy(perSecond + (t % 3), latency, 0.1))),
  });
  const compare = (base, candidate, strict = false) =>
    compareSaved({ url: '', run: base }, candidate, { maxRegression: 0.1, strict });
  const slower = compare(runOf(20, 1000, 1), runOf(20, 750, 1.5));
  expect(slower.metrics.map(({ change }) => change)).toEqual(
    [-0.25, 0.5, 0.5].map((change) => expect.closeTo(change, 1)),
  );
  expect(slower).toMatchObject({ verdict: 'regression', passed: false });
  expect(compare(runOf(20, 1000, 1), runOf(20, 1000, 1), true)).toMatchObject({ verdict: 'ok', passed: true });
  expect(compare(runOf(1, 1000, 1), runOf(8, 100, 10)).verdict).toBe('regression');
  expect(compare(runOf(1, 1000, 1), runOf(1, 100, 10))).toMatchObject({ verdict: 'inconclusive', passed: true });
  expect(compare(runOf(1, 1000, 1), runOf(1, 100, 10), true).passed).toBe(false);
});

describe('rounds in pairs', () => {
  const RULES = { maxRegression: 0.1, strict: false };
  /** The machine's speed swings for both sides, and now and then it holds up one of them. */
  function trial(seed, slowerBy, stallsEvery = Number.POSITIVE_INFINITY) {
    const [random, tally, sides] = [new Random(seed, 0), new Tally(), [[], []]];
    for (let pair = 1; pair <= 100; pair++) {
      const swing = 1 + 0.3 * random.fraction();
      for (const [side, rounds] of sides.entries()) {
        const ms = swing * (1 + side * slowerBy) * (0.95 + 0.1 * random.fraction());
        const count = Math.round(5000 / ms);
        const held = side === 1 && pair % stallsEvery === 0 ? count / 2 : random.fraction() < 0.05 ? count / 20 : 0;
        for (let part = 1; part <= 50; part++) tally.add(bucketOf(ms * (0.5 + (part / 50) ** 9)), (count - held) / 50);
        tally.add(bucketOf(30), held);
        rounds.push({ count, errors: 0, misses: 0, latency: tally.take(), seconds: 0.1, cpuSeconds: 0.1 });
      }
    }
    const metrics = compareRounds(sides, RULES);
    return {
      verdict: comparisonOf('interleaved', {}, metrics, RULES).verdict,
      isSure: isSureRegression(metrics, RULES),
    };
  }
  const outcomes = (...args) => [
    ...new Set([1, 2, 3, 4, 5].map((seed) => JSON.stringify(Object.values(trial(seed, ...args))))),
  ];

  test('clear a like server, and are sure of a much slower one', () => {
    expect([outcomes(0), outcomes(0.3)]).toEqual([['["ok",false]'], ['["regression",true]']]);
  });

  test('never clear one that stalls in a tenth of them', () => {
    expect(outcomes(0, 10)).toEqual(['["regression",false]']);
  });
});
