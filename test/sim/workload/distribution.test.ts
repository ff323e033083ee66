import { expect, test } from 'vitest';
import { Random } from '../../../src/sim/workload/chance/random.js';
import { WeightedChoice } from '../../../src/sim/workload/chance/weighted-choice.js';
import { createDistribution } from '../../../src/sim/workload/keys/distribution.js';
import { dryRun } from '../../support/dry-run.js';
import { total } from '../../support/simulator.js';

const SIZE = 50;
const DRAWS = 300_000;
/** Chi-squared with 49 degrees of freedom exceeds this once in a thousand. */
const CRITICAL = 85.4;

function chiSquared(draw, weightAt) {
  const random = new Random(1, 1);
  const counts = Array(SIZE).fill(0);
  for (let turn = 0; turn < DRAWS; turn++) counts[draw(random)]++;
  const weights = counts.map((_, place) => weightAt(place));
  const expected = weights.map((weight) => (DRAWS * weight) / total(weights));
  return total(counts.map((count, place) => (count - expected[place]) ** 2 / expected[place]));
}

function drawing(name) {
  const distribution = createDistribution(name);
  return (random) => distribution.pick(random, SIZE);
}

const zipf = (exponent) => (place) => (place + 1) ** -exponent;

test.each([
  ['uniform', () => 1],
  ['sequential', () => 1],
  ['zipf', zipf(0.99)],
  ['zipf:0', zipf(0)],
  ['zipf:1', zipf(1)],
  ['zipf:2.5', zipf(2.5)],
  ['latest', (place) => zipf(0.99)(SIZE - 1 - place)],
  ['hotspot:20%:80%', (place) => (place < 10 ? 0.8 / 10 : 0.2 / 40)],
  ['gaussian', (place) => Math.exp(-((((place + 0.5) / SIZE - 0.5) * 6) ** 2) / 2)],
])('%s fits its law', (name, weightAt) => {
  expect(chiSquared(drawing(name), weightAt)).toBeLessThan(CRITICAL);
});

test('the fit tells a slightly wrong exponent', () => {
  expect(chiSquared(drawing('zipf:1.03'), zipf(1))).toBeGreaterThan(CRITICAL);
});

test('weighted choices fit their weights', () => {
  const weightAt = (place) => 1 + (place % 7) * 3;
  const choice = new WeightedChoice(Array.from({ length: SIZE }, (_, place) => [place, weightAt(place)]));
  expect(chiSquared((random) => choice.draw(random), weightAt)).toBeLessThan(CRITICAL);
});

test('sequential goes round in order, and any exponent stays in range', () => {
  const random = new Random(1, 1);
  const sequential = createDistribution('sequential');
  expect([0, 0, 0, 0].map(() => sequential.pick(random, 3))).toEqual([0, 1, 2, 0]);
  expect(createDistribution('zipf:500').pick(random, 1000)).toBe(0);
  expect(createDistribution('zipf:0.5').pick(random, 1)).toBe(0);
});

test('a hot key stays hot while keys come and go', async () => {
  const { next } = await dryRun({ keys: 200, distribution: 'zipf' });
  const names = new Set();
  for (let round = 0; round < 4; round++) {
    const counts = new Map();
    for (const [, key] of Array.from({ length: 20_000 }, next).flat()) {
      if (key?.startsWith('list_')) counts.set(key, (counts.get(key) ?? 0) + 1);
      names.add(key);
    }
    const hottest = [...counts].sort((a, b) => b[1] - a[1]).map(([key]) => key);
    expect(hottest.slice(0, 2)).toEqual(['list_1', 'list_2']);
  }
  expect(names.size).toBeGreaterThan(2000);
});
