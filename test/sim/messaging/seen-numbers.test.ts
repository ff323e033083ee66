import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SeenNumbers } from '../../../src/sim/messaging/seen-numbers.js';

test('agrees with a set, in any order and with any repeats', () => {
  const property = fc.property(fc.array(fc.integer({ min: 1, max: 60 }), { maxLength: 200 }), (numbers) => {
    const [seen, model] = [new SeenNumbers(), new Set()];
    for (const number of numbers) {
      expect(seen.add(number)).toBe(!model.has(number));
      model.add(number);
      expect(seen.missing).toBe(Math.max(...model) - model.size);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('stays small when every other number is lost', () => {
  const seen = new SeenNumbers();
  for (let number = 2; number <= 100_000; number += 2) seen.add(number);
  expect([seen.missing, JSON.stringify(seen).length < 20_000]).toEqual([50_000, true]);
});
