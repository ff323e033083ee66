import fc from 'fast-check';
import { expect, test } from 'vitest';
import { opsDueBy, secondsUntil, stagesOf } from '../../../src/sim/engine/pacing/schedule.js';

const pace = { rate: null, stages: null, warmupSeconds: 0 };

test('a closed loop has no schedule', () => {
  expect(stagesOf(pace)).toBeUndefined();
});

test('a steady rate spaces operations evenly, for as long as it runs', () => {
  const stages = stagesOf({ ...pace, rate: 1000, warmupSeconds: 2 });
  expect([0, 1, 2500].map((position) => secondsUntil(stages, position))).toEqual([0, 0.001, 2.5]);
  expect(secondsUntil(stages, 86_400_000_001)).toBeCloseTo(86_400_000.001, 6);
});

test('a ramp, a pause and a step follow one another', () => {
  const stages = [
    { seconds: 10, from: 0, to: 100 },
    { seconds: 5, from: 0, to: 0 },
    { seconds: 1, from: 10, to: 10 },
  ];
  expect([5, 10, 15, 16, 18].map((seconds) => opsDueBy(stages, seconds))).toEqual([125, 500, 500, 510, 530]);
  expect([0, 125, 500, 530].map((position) => secondsUntil(stages, position))).toEqual([0, 5, 15, 18]);
  expect(secondsUntil(stages.slice(0, 2), 500)).toBe(Number.POSITIVE_INFINITY);
});

test('the time of an operation is the time by which that many are due', () => {
  const stage = fc.record({
    seconds: fc.integer({ min: 1, max: 100 }),
    from: fc.nat(10_000),
    to: fc.integer({ min: 1, max: 10_000 }),
  });
  const property = fc.property(fc.array(stage, { minLength: 1 }), fc.nat(1_000_000), (stages, position) => {
    expect(opsDueBy(stages, secondsUntil(stages, position))).toBeCloseTo(position, 4);
    expect(secondsUntil(stages, position + 1)).toBeGreaterThan(secondsUntil(stages, position));
  });
  fc.assert(property, { seed: 1 });
});
