import { describe, expect, test } from 'vitest';
import { searchRate } from '../../../src/sim/jobs/rate-search.js';
import { serveAtRate } from '../../support/command-server.js';
import { mockStrings, scratchFile, sim, simJson } from '../../support/simulator.js';

describe('the search', () => {
  async function search(start, passes) {
    let tries = 0;
    const { rate, fluke } = await searchRate(start, async (offered, isConfirming) => ({
      passed: passes(offered, ++tries, isConfirming),
      isClearFailure: false,
    }));
    return { rate, fluke, tries };
  }

  test.each([10, 9000, 500_000])('from %i, lands just under the limit in few steps', async (start) => {
    const { rate, tries } = await search(start, (offered) => offered <= 12_345);
    expect(rate / 12_345).toBeGreaterThan(0.95);
    expect(rate).toBeLessThanOrEqual(12_345);
    expect(tries).toBeLessThan(20);
  });

  test('is not capped by one hiccup', async () => {
    expect((await search(100, (offered, tries) => tries !== 2 && offered <= 5000)).rate).toBeGreaterThan(4700);
  });

  test('backs off from a rate that does not hold when confirmed', async () => {
    const { rate } = await search(100, (offered, _tries, isConfirming) => offered <= (isConfirming ? 4700 : 5000));
    expect(rate).toBeGreaterThan(4000);
    expect(rate).toBeLessThanOrEqual(4700);
  });

  test('names the rate that passed only if it had to back off far', async () => {
    const flukeWith = async (confirmed) =>
      (await search(100, (offered, _tries, isConfirming) => offered <= (isConfirming ? confirmed : 5000))).fluke;
    expect([await flukeWith(5000), await flukeWith(4700)]).toEqual([undefined, undefined]);
    for (const confirmed of [3500, 0]) expect(await flukeWith(confirmed)).toBeGreaterThan(4700);
  });
});

const capacityOf = async (onOperation) =>
  `capacity --scenario get-set --num-keys 10 --port ${(await mockStrings(onOperation)).port}`;

test('capacity finds what a mock can serve', async () => {
  const flags = await capacityOf(serveAtRate(500));
  const { code, report } = await simJson(flags, '--num-clients 50 --duration 1 --rate 300', [
    '--threshold',
    'p50 < 100ms',
  ]);
  const { opsPerSecond, steps, limitedBy } = report.capacity;
  expect([code, limitedBy]).toEqual([0, 'target']);
  expect(Math.abs(opsPerSecond / 500 - 1)).toBeLessThan(0.4);
  expect(steps.at(-1)).toMatchObject({ rate: opsPerSecond, passed: true, confirming: true });
  expect(steps.filter(({ rate }) => rate >= 600).map(({ passed }) => passed)).toEqual([false]);
});

test('capacity says so when no rate passes', async () => {
  const { code, stdout } = await sim(await capacityOf(), '--duration 0.1 --rate 16', ['--threshold', 'p50 < 1us']);
  expect([code, stdout]).toEqual([1, expect.stringMatching(/FAIL p50 < 1us\n.*No rate passed/s)]);
});

test('capacity says so when the generator gives out first', async () => {
  const laborious = scratchFile(
    'types.mjs',
    `const dawdle = (send) => { for (const end = performance.now() + 10; performance.now() < end; ); send.key(); };
     export default { name: 'string', prefix: 'str', dialects: ['radish'], ops: { get: { weight: 1, command: 'S_GET', reply: 'bulk', args: dawdle } } };`,
  );
  const { report } = await simJson(await capacityOf(), '--duration 1 --rate 80 --registry', [laborious]);
  expect(report.capacity.limitedBy).toBe('generator');
  expect(report.warnings.join()).toContain('--threads');
});
