import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { mockStrings, scratchFile, sim, simJson } from '../../support/simulator.js';
import { SAVED_REPORT, savedReport } from '../../support/synthetic.js';

const taking = (milliseconds) => mockStrings((_words, _connection, usual) => sleep(milliseconds, usual));

test.each([
  [() => ['--threshold', 'p99 < 5'], /--threshold: .*needs its unit/],
  [() => ['--threshold', 'S_GTE.p99 < 5ms'], /unknown operation "S_GTE"; did you mean "S_GET"/],
  [() => ['--baseline', scratchFile('gone.json')], /gone\.json: no such file/],
  [() => ['--baseline', scratchFile('other.json', '{"a": 1}')], /other\.json is not a radish-sim report/],
  [() => ['--baseline', scratchFile('cut.json', readFileSync(SAVED_REPORT, 'utf8').slice(0, 999))], /cut short/],
  [() => ['--baseline', scratchFile('new.json', '{"schemaVersion": 2}')], /needs a newer radish-sim/],
  [
    () => ['--baseline', scratchFile('half.json', JSON.stringify({ ...savedReport(), status: 'interrupted' }))],
    /was interrupted/,
  ],
  [() => ['--baseline', SAVED_REPORT], /different workloads:.*keys: \d+ against 100000/s],
  [() => ['--out', `${scratchFile('missing')}/report.json`], /cannot be written: no such file or directory/],
  [() => ['--out', scratchFile('report.txt')], /must end in one of \.json/],
])('mistake %# exits 2 before any load is sent', async (flags, message) => {
  const mock = await mockStrings();
  const { code, stderr } = await sim(mock.flags.replace('run', 'loadrun'), flags());
  expect([code, stderr]).toEqual([2, expect.stringMatching(message)]);
  expect(mock.connections.some((connection) => connection.isClient)).toBe(false);
});

test('thresholds decide the exit code, at once or later from the saved report', async () => {
  const file = scratchFile('run.json');
  const { code, stdout } = await sim((await taking(20)).flags, '--num-ops 5', [
    '--threshold',
    'p50 < 1ms',
    '--threshold',
    'errors == 0',
    '--out',
    file,
  ]);
  expect(code).toBe(1);
  expect(stdout).toMatch(/^FAIL {2}p50 < 1ms \(actual: [\d.]+ ms\)\npass {2}errors == 0 \(actual: 0\)$/m);
  expect((await sim('report', [file])).code).toBe(1);
  expect((await sim('report', [file, '--threshold', 'p50 < 5s'])).code).toBe(0);
});

test('--baseline and compare catch a much slower server, and say what saved reports cannot show', async () => {
  const [quick, slow, before, after] = [
    await taking(5),
    await taking(25),
    scratchFile('before.json'),
    scratchFile('after.json'),
  ];
  await sim(quick.flags, '--duration 3 --out', [before]);
  const gated = await simJson(slow.flags, '--duration 3', ['--baseline', before, '--out', after]);
  expect([gated.code, gated.report.comparison.verdict]).toEqual([1, 'regression']);
  const compared = await sim('compare', [before, after]);
  expect(compared.code).toBe(1);
  expect(compared.stdout).toMatch(/p50 .* \+\d+\.\d% +\+.* regression\n.*cannot show how the machine drifted/s);
  expect((await sim('compare', [after, before])).code).toBe(0);
  expect(await sim('compare', [before, SAVED_REPORT])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('different workloads'),
  });
});

test.each([
  ['falls silent in the warm-up', () => undefined, 3, /no answer/],
  [
    'fails its writes',
    ([name], _connection, usual) => (name === 'S_SET' ? { error: 'ERR no' } : usual),
    1,
    /errors on the base/,
  ],
])('ab does not pass when the base %s', async (_, misbehave, exitCode, reason) => {
  let served = 0;
  const base = await mockStrings((words, connection, usual) =>
    ++served > 10 ? misbehave(words, connection, usual) : usual,
  );
  const sides = `--base radish://127.0.0.1:${base.port} --candidate radish://127.0.0.1:${(await mockStrings()).port}`;
  const { code, report } = await simJson('ab --scenario get-set --num-keys 10 --duration 0.5 --timeout 1.5', sides, [
    '--threshold',
    'errors == 0',
  ]);
  expect([code, report.reasons.join()]).toEqual([exitCode, expect.stringMatching(reason)]);
});

test('ab takes turns between the servers, and tells a slower candidate from an equal one', async () => {
  const turns = [];
  const side = (name, milliseconds) =>
    mockStrings((_words, _connection, usual) => {
      if (turns.at(-1) !== name) turns.push(name);
      return sleep(milliseconds, usual);
    });
  const [base, equal, slower] = await Promise.all([side('base', 10), side('equal', 10), side('slower', 30)]);
  const ab = (candidate, ...flags) =>
    simJson(
      `ab --scenario get-set --num-keys 10 --duration 3 --base radish://127.0.0.1:${base.port} --candidate radish://127.0.0.1:${candidate.port}`,
      ...flags,
    );

  const caught = await ab(slower);
  expect([caught.code, caught.report.comparison.verdict, caught.report.comparison.method]).toEqual([
    1,
    'regression',
    'interleaved',
  ]);
  expect(caught.report.comparison.metrics[0].change).toBeLessThan(-0.25);
  expect(turns.length).toBeGreaterThan(10);
  expect((await ab(equal, '--max-regression 50%')).code).toBe(0);
});
