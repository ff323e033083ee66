import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { launchServer } from '../../support/processes.js';
import { scratchFile, sim, simJson, total } from '../../support/simulator.js';

const scenario = (text) => `--scenario ${scratchFile('s.yml', text)}`;
const due = ({ ops, unsent }) => ops + unsent;
const TWO = `duration: 3s
keys: 50
groups:
  api: { extends: get-set, clients: 4, rate: 200, thresholds: ["errors == 0"] }
  batch: { extends: get-set, keys: 20, clients: 2, rate: 50, startAfter: 1.5s, duration: 1s }
thresholds: ["batch.S_GET.p50 < 1s", "batch.throughput > 100"]`;

test('each group keeps its rate, start and length, and has its figures in every format', async () => {
  const { port } = await launchServer();
  const files = ['html', 'md', 'xml', 'csv', 'hlog', 'json'].map((kind) => scratchFile(`r.${kind}`));
  const { code, report } = await simJson(
    `loadrun -p ${port} --threads 2 --warmup 0.5`,
    scenario(TWO),
    files.flatMap((file) => ['--out', file]),
  );
  const { api, batch } = report.run.groups;
  expect([due(api), due(batch), due(report.run), report.load.keys]).toEqual([600, 50, 650, 50]);
  expect(Date.parse(batch.startedAt) - Date.parse(api.startedAt)).toBeCloseTo(1500, -1);
  expect([batch.timeline[0].t, total(batch.timeline.map((point) => point.ops))]).toEqual([1.5, batch.ops]);
  expect([code, report.thresholds.map(({ passed }) => passed)]).toEqual([1, [true, false, true]]);
  for (const file of files) expect(readFileSync(file, 'utf8')).toContain('batch');
  expect((await sim('report', files.at(-1), ['--threshold', 'batch.throughput > 10'])).stdout).toMatch(
    /^batch +2 +1.5 s.*PASSED/ms,
  );
  expect((await sim(`clean -p ${port}`, scenario(TWO))).stdout).toContain('Deleted 50 keys');
});

test('shards of groups merge', async () => {
  const { port } = await launchServer();
  const flags = `loadrun -p ${port} ${scenario(TWO)} --start-at ${Date.now() / 1000 + 3}`;
  const files = [0, 1].map((index) => scratchFile(`${index}.json`));
  await Promise.all(files.map((file, index) => sim(flags, `--shard ${index}/2 --out ${file}`)));
  const { run } = (await simJson('merge', files)).report;
  const { api, batch } = run.groups;
  expect([due(api), due(batch), due(run), batch.timeline[0].t >= 1]).toEqual([600, 50, 650, true]);
});

test.each([
  ['groups: {}', '', 'at least one group'],
  ['groups: { delivery: {} }', '', 'not "delivery"'],
  ['types: { string: {} }\ngroups: { a: {} }', '', 'belongs in a group'],
  ['groups: { a: { types: { strng: {} } } }', '', 'groups.a.types.strng'],
  ['duration: 2s\ngroups: { a: {}, b: { startAfter: 2s } }', '', 'leaves it no time'],
  ['groups: { a: {}, b: {} }', '--rate 5', '--set groups.a.rate=5'],
  ['groups: { a: {} }', '--set groups.b.rate=5', 'no group "b"'],
  ['groups: { a: {} }\nthresholds: ["b.p99 < 1s"]', '', 'unknown operation or group'],
  ['groups: { a: {}, b: { consume: { from: a } } }', '', 'no group named "a" publishes'],
  ['groups: { a: { size: 8, publish: { to: list } } }', '', '40 bytes'],
  ['groups: { a: { publish: { to: stream } } }', '', 'needs XADD'],
  ['keyName: k{n}\ngroups: { a: { extends: get-set }, b: { extends: queue } }', '', 'both have a key named k1'],
])('%s %s is refused', async (text, flags, message) => {
  const result = await sim(`loadrun --embedded ${scenario(text)} ${flags}`.trim());
  expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});
