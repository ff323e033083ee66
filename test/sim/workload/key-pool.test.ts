import fc from 'fast-check';
import { expect, test } from 'vitest';
import { countIn, numbersIn, subdivide } from '../../../src/sim/workload/config.js';
import { KeyNames } from '../../../src/sim/workload/keys/key-names.js';
import { KeyPool } from '../../../src/sim/workload/keys/key-pool.js';
import { dryRun } from '../../support/dry-run.js';

const numbersOf = (pool) => Array.from({ length: pool.size }, (_, place) => pool.numberOf(pool.at(place)));

function poolOf(numbers) {
  const pool = new KeyPool();
  for (const number of numbers) pool.admit(pool.register(number));
  return pool;
}

test('holds what a set would, through any additions and removals', () => {
  const steps = fc.array(fc.option(fc.nat(), { freq: 2 }), { maxLength: 600, size: 'max' });
  const property = fc.property(steps, (removals) => {
    const pool = poolOf(Array(60).keys());
    const model = new Set(numbersOf(pool));
    for (const [step, removal] of removals.entries()) {
      if (removal === null) {
        pool.admit(pool.register(100 + step));
        model.add(100 + step);
      } else if (pool.size > 0) {
        const id = pool.at(removal % 3 === 0 ? 0 : removal % pool.size);
        model.delete(pool.numberOf(id));
        pool.withdraw(id);
      }
    }
    expect(numbersOf(pool).sort()).toEqual([...model].sort());
  });
  fc.assert(property, { seed: 1 });
});

test('prunes after two nils in a row, not two apart', () => {
  const pool = poolOf([1, 2]);
  const id = pool.at(1);
  pool.noteNil(id);
  pool.noteFound(id);
  pool.noteNil(id);
  expect(numbersOf(pool)).toEqual([1, 2]);
  pool.noteNil(id);
  expect([numbersOf(pool), pool.pruned]).toEqual([[1], 1]);
});

test('a listing neither revives a key deleted meanwhile nor drops one created meanwhile', () => {
  const pool = poolOf([1, 2, 3]);
  pool.beginListing();
  pool.withdraw(pool.at(1));
  pool.admit(pool.register(9));
  for (const number of [7, 1, 2, 5, 7]) pool.noteListed(number);
  pool.endListing(true);
  expect(numbersOf(pool)).toEqual([1, 9, 5, 7]);
});

test('a listing that failed changes nothing', () => {
  const pool = poolOf([1, 2]);
  pool.beginListing();
  pool.noteListed(5);
  pool.endListing(false);
  expect(numbersOf(pool)).toEqual([1, 2]);
});

test('only exact names are ours', () => {
  const names = new KeyNames('p:', 'str', false);
  expect(names.numberOf('p:str_12')).toBe(12);
  for (const name of [
    'str_12',
    'p:str_012',
    'p:str_12x',
    'p:str_',
    'p:str_-1',
    'p:str_1e3',
    `p:str_${'9'.repeat(20)}`,
  ]) {
    expect(names.numberOf(name)).toBeUndefined();
  }
});

test('shares are disjoint and add up exactly', () => {
  const small = fc.integer({ min: 1, max: 7 });
  const property = fc.property(small, small, fc.nat(100), (shards, threads, last) => {
    const shares = Array.from({ length: shards * threads }, (_, at) =>
      subdivide({ index: at % shards, count: shards }, { index: Math.floor(at / shards), count: threads }),
    );
    const all = shares.flatMap((share) => [...numbersIn(share, 1, last)]);
    expect(all.sort((a, b) => a - b)).toEqual(Array.from({ length: last }, (_, at) => at + 1));
    for (const share of shares) expect(countIn(share, 1, last)).toBe([...numbersIn(share, 1, last)].length);
  });
  fc.assert(property, { seed: 1 });
});

test('shares with one seed never touch the same name, new names included', async () => {
  const seen = [];
  for (const index of [0, 1, 2]) {
    const { next } = await dryRun({ keys: 90 }, { share: { index, count: 3 } });
    seen.push(
      new Set(
        Array.from({ length: 5000 }, next)
          .flat(2)
          .filter((word) => /^(str|list)_\d+$/.test(word)),
      ),
    );
  }
  expect(seen[0].size).toBeGreaterThan(100);
  expect(new Set(seen.flatMap((names) => [...names])).size).toBe(seen[0].size + seen[1].size + seen[2].size);
});
