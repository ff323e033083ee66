import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { freePort } from '../../support/free-port.js';
import { launchServer, until } from '../../support/processes.js';
import { describeWith, launchMemcached, launchRedis } from '../../support/redis.js';
import { connectTo, launchSim, scratchFile, sim, simJson, withReport } from '../../support/simulator.js';

const radish = async () => `radish://127.0.0.1:${(await launchServer()).port}`;

test('every combination is run on every target, one that is away fails only its own, and every format has them', async () => {
  const files = ['json', 'html', 'md', 'xml', 'csv', 'hlog'].map((kind) => scratchFile(`s.${kind}`));
  const { code, report } = await simJson(
    `sweep --target +up=${await radish()} --target away=redis://hunter2@127.0.0.1:${await freePort()} --reads 50% --num-keys 20 -n 50`,
    '--vary num-clients=1,3 --vary types.string.size=8;100:1,200:1 --repeat 2',
    files.flatMap((file) => ['--out', file]),
  );
  const { cells } = report.sweep;
  expect([code, cells.length, report.reasons.length]).toEqual([1, 8, 1]);
  expect(cells[6]).toMatchObject({
    target: '+up',
    settings: { 'num-clients': '3', 'types.string.size': '100:1,200:1' },
    runs: 2,
    status: 'passed',
  });
  expect(cells[7]).toMatchObject({ target: 'away', status: 'aborted', opsPerSecond: null });
  expect(cells[6].opsPerSecond).toBeCloseTo((cells[6].spread.opsPerSecond[0] + cells[6].spread.opsPerSecond[1]) / 2, 1);
  for (const file of files) expect(readFileSync(file, 'utf8')).toMatch(/^(?!.*hunter2).*up/s);
  expect(readFileSync(files[4], 'utf8')).toContain(`\n'+up,3,"100:1,200:1",passed,`);
  expect(await sim('report', [files[0]])).toMatchObject({ code: 1, stdout: expect.stringMatching(/^away .* FAIL$/m) });
});

test('Ctrl+C keeps the runs that were made', async () => {
  const sweep = launchSim([
    `sweep --target ${await radish()} --reads 50% --num-keys 20 --rate 100 --duration 1 --vary c=1,2,3,4,5,6,7,8,9 --json`,
  ]);
  await until(() => /[3-9] of 9, [\d.]+ s left/.test(sweep.stderr));
  const { code, report } = withReport(await sweep.stop('SIGINT'));
  expect([code, report.status, report.sweep.cells[1].opsPerSecond > 90, report.sweep.cells.length < 9]).toEqual([
    130,
    'interrupted',
    true,
    true,
  ]);
});

test.each([
  ['--vary pipeline=1,x', '--vary pipeline: expected a whole number'],
  ['--vary pipelin=1,2', 'pipeline'],
  ['--vary pipeline=1,2 -P 3', 'given twice'],
  ['--vary out=a,b', 'the same for every run'],
  ['--vary clients', 'SETTING=A,B,C'],
])('%s is refused before any load', async (flags, message) => {
  expect(await sim(`sweep --target redis://127.0.0.1:${await freePort()} ${flags}`)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(message),
  });
});

describeWith('memcached', 'targets of different dialects', () => {
  test('run what they have in common', async () => {
    const [{ port }, { url }] = [await launchRedis(), await launchMemcached()];
    const targets = [`redis://127.0.0.1:${port}`, url, await radish()].map((target) => `--target ${target}`);
    const { code, report } = await simJson('sweep --num-keys 50 -n 200 --vary value-size=20,40', ...targets);
    expect([code, report.warnings]).toEqual([0, [expect.stringMatching(/Left out: .*type list/)]]);
    expect(await (await connectTo(port, 'redis')).ask('INFO', 'commandstats')).not.toMatch(
      /rpush|rename:calls=\d\d|lcs/,
    );
  });
});
