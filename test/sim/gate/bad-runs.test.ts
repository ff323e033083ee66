/** Runs that went badly in ways that are easy to miss. None may pass, or go unmentioned. */
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { serveAtRate } from '../../support/command-server.js';
import { mockStrings, scratchFile, sim, simJson } from '../../support/simulator.js';

/** An `onOperation` that answers nothing from `from` to `until` seconds after the first operation. */
function stalling(from, until) {
  let startedAt;
  return (_words, _connection, usual) => {
    startedAt ??= performance.now();
    const seconds = (performance.now() - startedAt) / 1000;
    return seconds >= from && seconds < until ? sleep(1000 * (until - seconds), usual) : usual;
  };
}

describe('a server that freezes for the end of a run', () => {
  test.each(['', '--threads 2'])('fails a threshold on p99, for all operations and for one %s', async (flags) => {
    const mock = await mockStrings(stalling(2, 4.05));
    const thresholds = ['--threshold', 'p99 < 100ms', '--threshold', 'S_GET.p90 < 100ms'];
    const { code, report } = await simJson(`${mock.flags} --rate 500 --duration 4 ${flags}`.trim(), thresholds);
    expect([code, report.thresholds.map(({ passed }) => passed)]).toEqual([1, [false, false]]);
    expect(Math.abs(report.run.latencyMs.p99 - 2010)).toBeLessThan(150);
    expect(report.run.ops + report.run.unsent).toBe(2000);
    expect(report.run.timeline.at(-1).latencyMs.p50).toBeGreaterThan(500);
  });

  test('fails it when shards are merged too', async () => {
    const mock = await mockStrings(stalling(1, 2.5));
    const files = [scratchFile('0.json'), scratchFile('1.json')];
    const startAt = Date.now() / 1000 + 1.5;
    const flags = `${mock.flags} --rate 500 --duration 2 --seed 1 --start-at ${startAt}`;
    await Promise.all(files.map((file, index) => sim(`${flags} --shard ${index}/2 --out ${file}`)));
    const { code, report } = await simJson('merge', files, ['--threshold', 'p90 < 100ms']);
    expect([code, report.run.ops + report.run.unsent]).toEqual([1, 1000]);
    expect(report.run.unsent).toBeGreaterThan(400);
    expect(Math.abs(report.run.latencyMs.p90 - 1300)).toBeLessThan(100);
  });
});

test('in ab, a candidate that serves 90% of the rate falls further and further behind', async () => {
  let owed = 0;
  // Time spent idle buys it nothing, as on a real server.
  const tooSlow = (_words, _connection, usual) => {
    for (owed = Math.max(owed, performance.now()) + 1000 / 900; performance.now() < owed; );
    return usual;
  };
  const [base, candidate] = [await mockStrings(), await mockStrings(tooSlow)];
  const { code, report } = await simJson(
    `ab --base radish://127.0.0.1:${base.port} --candidate radish://127.0.0.1:${candidate.port}`,
    '--scenario get-set --num-keys 10 --rate 1000 --duration 6',
  );
  expect([code, report.comparison.verdict]).toEqual([1, 'regression']);
  expect(report.run.latencyMs.p99).toBeGreaterThan(200);
  expect(report.run.timeline.at(-1).latencyMs.p50).toBeGreaterThan(2 * report.run.timeline[0].latencyMs.p50);
  expect(report.comparison.base.run.latencyMs.p90).toBeLessThan(50);
});

test('one pause in a saved run is a regression, and gets no advice to warm up', async () => {
  const files = [scratchFile('base.json'), scratchFile('new.json')];
  const mocks = [await mockStrings(), await mockStrings(stalling(3, 4))];
  const flags = '--rate 500 --duration 5 --warmup 1';
  const [, paused] = await Promise.all(mocks.map((mock, index) => sim(`${mock.flags} ${flags} --out ${files[index]}`)));
  const { code, report } = await simJson('compare', files);
  expect([code, report.comparison.metrics[2].verdict]).toEqual([1, 'regression']);
  expect(paused.stdout).toMatch(/Finding: At (1\.9|2\.\d) s .* the server was away/);
  expect(paused.stdout).not.toContain('Try --warmup');
});

describe('a warm-up', () => {
  test('at far too high a rate leaves no backlog, so the run shows what the server can do', async () => {
    const mock = await mockStrings(serveAtRate(2000));
    const { report } = await simJson(`${mock.flags} --rate 100k --warmup 1 --duration 1`);
    expect(Math.abs(report.run.opsPerSecond / 2000 - 1)).toBeLessThan(0.15);
    expect(report.run.ops + report.run.unsent).toBe(100_000);
  });

  test('before a ramp from 0 sends operations', async () => {
    let served = 0;
    const mock = await mockStrings((_words, _connection, usual) => ++served && usual);
    const scenario =
      'mix: { type: 1 }\ntypes: { string: { ops: { get: 1 } } }\nstages: [{ duration: 1, rate: 0..400 }]';
    const { report } = await simJson(`run --port ${mock.port} --warmup 1 --scenario ${scratchFile('s.yml', scenario)}`);
    expect([report.run.ops, served]).toEqual([200, 400]);
  });
});

test('a run that completed no operations has failed', async () => {
  const scenario = 'mix: { type: 1 }\ntypes: { string: { ops: { get: 1 } } }\nstages: [{ duration: 0.3, rate: 0 }]';
  const idle = await simJson(`run --port ${(await mockStrings()).port} --scenario ${scratchFile('s.yml', scenario)}`);
  const refusing = await mockStrings(() => ({ error: 'ERR no' }));
  const failing = await simJson(`${refusing.flags} --num-ops 10`, ['--threshold', 'errors <= 100%']);
  for (const { code, report } of [idle, failing]) {
    expect([code, report.reasons]).toEqual([1, ['the run completed no operations']]);
  }
});

test('a server that answers LOADING is out until it serves again, and has not met the rate', async () => {
  let startedAt;
  const mock = await mockStrings((_words, _connection, usual) => {
    startedAt ??= performance.now();
    return Math.abs(performance.now() - startedAt - 1250) < 750 ? { error: 'LOADING the dataset' } : usual;
  });
  const { run } = (await simJson(`${mock.flags} --rate 200 --duration 3`)).report;
  expect(Math.abs(run.longestOutageSeconds - 1.5)).toBeLessThan(0.2);
  expect(run.schedule.met).toBe(false);
});

test('a capacity step that fails with a good p99 gives every reason on its row', async () => {
  let operations = 0;
  const flaky = await mockStrings((_words, _connection, usual) => (++operations > 10 ? null : usual));
  const { stdout } = await sim(
    `capacity --scenario get-set --num-keys 10 --port ${flaky.port} --rate 4 --duration 0.3`,
    [
      ...['--threshold', 'p99 < 1s', '--threshold', 'errors == 0', '--threshold', 'throughput > 1000'],
      ...['--threshold', 'hitRatio > 90%'],
    ],
  );
  expect(stdout.replace(/\n +/g, ' ')).toMatch(/^1 .* FAIL .*throughput > 1000; hitRatio > 90%$/m);
});

describe('a setting that will not count gets a notice', () => {
  test('a flag given twice', async () => {
    const [first, second] = [await mockStrings(), await mockStrings()];
    const { stderr } = await sim(`${first.flags} --port ${second.port} --num-ops 1 --password=a --password=hunter2`);
    expect(stderr).toContain('--port is given more than once; only the last counts.');
    expect(stderr).not.toContain('hunter2');
    const ab = await sim(`ab --base redis://x --candidate redis://y --candidate redis://x`);
    expect(ab.stderr).toContain('--candidate is given more than once');
  });

  test('settings that nothing in the workload uses', async () => {
    const scenario = [
      'arrival: poisson',
      'mix: { type: 1 }',
      'meta: { ttl: 1 }',
      'types: { string: { size: 9, elementSize: 7, ops: { get: 1 }, txOps: { get: 1 } } }',
    ];
    const { port } = await mockStrings();
    const file = scratchFile('s.yml', scenario.join('\n'));
    const { stderr } = await sim(`run --port ${port} --num-ops 1 --scenario ${file}`);
    expect([...stderr.matchAll(/^(\S+) has no effect/gm)].map(([, setting]) => setting)).toEqual([
      ...['arrival', 'meta', 'types.string.txOps', 'types.string.elementSize'],
    ]);
    const load = await sim(`load --port ${port} --scenario get-set --num-keys 10 --rate 5`);
    expect(load.stderr).toMatch(/^--rate has no effect on load.\n/);
  });
});
