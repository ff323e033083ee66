import { expect, test } from 'vitest';
import { mockStrings, simJson } from '../../support/simulator.js';

test('ab lets either side go first, so that neither always meets the machine as the other left it', async () => {
  const turns = [];
  const noting = (side) => (_words, _connection, usual) => {
    if (turns.at(-1)?.side !== side) turns.push({ side, operations: 0 });
    turns.at(-1).operations++;
    return usual;
  };
  const [base, candidate] = [await mockStrings(noting('base')), await mockStrings(noting('candidate'))];
  await simJson(
    `ab --base radish://127.0.0.1:${base.port} --candidate radish://127.0.0.1:${candidate.port}`,
    '--scenario get-set --num-keys 10 --rate 200 --duration 3 --warmup 0.1 --seed 1',
  );
  // A round has 20 operations. A side that ends one pair and starts the next has two in a row.
  const twice = turns.slice(4).filter(({ operations }) => operations > 30);
  expect(new Set(twice.map(({ side }) => side))).toEqual(new Set(['base', 'candidate']));
});
