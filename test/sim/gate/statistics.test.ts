import { expect, test } from 'vitest';
import { compareSaved, verdictOf } from '../../../src/sim/gate/compare.js';
import { FALSE_ALARM_RATE, pairedChange, studentQuantile, unpairedChange } from '../../../src/sim/gate/statistics.js';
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
