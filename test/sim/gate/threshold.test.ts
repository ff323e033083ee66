import { expect, test } from 'vitest';
import { judge } from '../../../src/sim/gate/judge.js';
import { latencyFigures } from '../../../src/sim/metrics/histogram.js';
import { encodeHistogram } from '../../../src/sim/metrics/histogram-encoding.js';
import { overlayThresholds, parseThreshold } from '../../../src/sim/settings/threshold.js';
import { histogramOf, savedReport } from '../../support/synthetic.js';

/** 1,000 operations in 2 s, taking 0.001 to 1 ms. */
function reportWith({ errors = 0, ...fields } = {}) {
  const histogram = histogramOf(Array.from({ length: 1000 }, (_, at) => (at + 1) / 1000));
  const row = {
    count: 1000,
    errors,
    misses: 40,
    latencyMs: latencyFigures(histogram),
    histogram: encodeHistogram(histogram),
  };
  const saved = savedReport();
  return {
    ...saved,
    ...fields,
    run: { ...saved.run, ...row, ops: 1000, seconds: 2, unsent: 0, operations: { 'BF.ADD': row } },
  };
}

const judged = (report, ...expressions) => judge(report, expressions.map(parseThreshold));

test.each([
  ['p99 < 5ms', 0.99, true],
  ['p99<0.99ms', 0.99, false],
  ['p99.9<=999us', 0.999, true],
  ['p999 < 1s', 0.999, true],
  ['p95 < 900µs', 0.95, false],
  ['bf.add.p50 <= 800us', 0.5, true],
  ['BF.ADD.p99.9 > 1ms', 0.999, false],
  ['mean < 1ms', 0.501, true],
  ['max < 1ms', 1, false],
  ['throughput > 0.4k', 500, true],
  ['errors == 0', 0, true],
  ['misses < 5%', 4, true],
  ['misses < 40', 40, false],
  ['unsent != 0', 0, false],
  ['S_GET.errors == 0', null, false],
])('%s', (expression, actual, passed) => {
  const { thresholds, status } = judged(reportWith(), expression);
  expect(thresholds).toMatchObject([{ expression, actual, passed }]);
  expect(status).toBe(passed ? 'passed' : 'failed');
});

test.each([
  ['p99 < 5', /needs its unit/],
  ['p99', /OPERATOR VALUE/],
  ['p101 < 5ms', /unknown metric/],
  ['thruput > 5', /did you mean "throughput"/],
  ['errors = 0', /operator is one of/],
  ['errors < 5ms', /count or a percentage/],
  ['throughput > fast', /operations a second/],
])('refuses %s', (expression, message) => {
  expect(() => parseThreshold(expression)).toThrow(message);
});

test('errors fail a run unless an errors threshold allows them', () => {
  const statusWith = (...expressions) => judged(reportWith({ errors: 3 }), ...expressions).status;
  expect([statusWith(), statusWith('p99 < 5ms'), statusWith('errors < 0.1%')]).toEqual(['failed', 'failed', 'failed']);
  expect([statusWith('errors < 1%'), statusWith('BF.ADD.errors <= 3')]).toEqual(['passed', 'passed']);
});

test.each(['interrupted', 'aborted'])('a run that was %s passes no gate', (status) => {
  expect(judged(reportWith({ status }), 'p99 < 5ms')).toMatchObject({ status, thresholds: [{ passed: false }] });
});

test("a flag's threshold replaces only the scenario's on the same figure", () => {
  const [lower, upper] = [['p99 < 1ms', 'errors == 0'], ['p99 < 9ms']].map((list) => list.map(parseThreshold));
  expect(overlayThresholds(lower, upper).map(({ expression }) => expression)).toEqual(['errors == 0', 'p99 < 9ms']);
});
