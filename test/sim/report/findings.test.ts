import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { explain } from '../../../src/sim/report/findings.js';
import { launchCluster } from '../../support/cluster.js';
import { until } from '../../support/processes.js';
import { describeWith, launchRedis } from '../../support/redis.js';
import { connectTo, launchSim, mockStrings, simJson, withReport } from '../../support/simulator.js';

const spin = (ms) =>
  `local function now() local t = redis.call('TIME') return t[1] * 1e3 + t[2] / 1e3 end local e = now() + ${ms} while now() < e do end`;
const found = ({ findings }, kind) =>
  findings
    .filter((finding) => finding.kind === kind)
    .map(({ text }) => text)
    .join(' ');

/** A steady run of 4 s, with something done to the server 2 s into it. */
async function planted(plant, args = [], flags = []) {
  const server = await launchRedis(args);
  const { ask } = await connectTo(server.port, 'redis');
  const run = launchSim([`loadrun -p ${server.port} --reads 50% --num-keys 500 --rate 200 --duration 4 --json`, flags]);
  await until(async () => /cmdstat_get/.test(await ask('INFO', 'commandstats')));
  await sleep(2200);
  await plant(ask, server);
  return withReport(await run.exited).report;
}

describeWith('redis-server', 'on Redis', () => {
  test("the server's own figures are differences over the run, and hold no argument", async () => {
    const { port } = await launchRedis(['--slowlog-log-slower-than', '0', '--maxmemory', '1gb']);
    const { report } = await simJson(`loadrun -p ${port} --reads 90% --key-name secret{n} -n 500 --label nightly`);
    const { server, run, label } = report;
    expect(server).toMatchObject({ name: 'redis', config: { maxmemory: `${2 ** 30}` }, evictedKeys: 0, events: [] });
    expect(Object.fromEntries(Object.entries(server.commands).map(([name, { calls }]) => [name, calls]))).toEqual(
      run.commandCounts,
    );
    expect([
      label,
      server.cpuSeconds > 0,
      server.slowest.length > 0,
      JSON.stringify(server).includes('secret'),
    ]).toEqual(['nightly', true, true, false]);
  });

  test('a slow script is named, with its time', async () => {
    const report = await planted((ask) => ask('EVAL', spin(300), '0'));
    expect(found(report, 'stall')).toMatch(
      /^At 2 s \(\d\d:\d\d:\d\d UTC\) operations waited up to \d{3} ms.*EVAL taking 3\d\d ms/,
    );
  });

  test('so is a save', async () => {
    const { server } = await planted((ask) => ask('BGSAVE'));
    expect(server.events).toMatchObject([{ kind: 'save', t: expect.closeTo(2.5, 0), forkMs: expect.any(Number) }]);
  });

  test('and eviction', async () => {
    const report = await planted(
      (ask) => ask('CONFIG', 'SET', 'maxmemory', '3mb'),
      ['--maxmemory-policy', 'allkeys-lru'],
      ['-d', '8kb'],
    );
    expect(found(report, 'eviction')).toMatch(/evicted [\d,]+ keys, from about 2 s into the run/);
  });

  test('and a restart', async () => {
    const report = await planted(async (_, server) => {
      await server.stop('SIGKILL');
      await sleep(300);
      await launchRedis(['--port', `${server.port}`]);
    });
    expect(found(report, 'stall')).toMatch(/At 2\.\d s .* the server was away for 0\.\d+ s: the server restarted/);
  });

  test('a costly command is named, and the server that it saturates', async () => {
    const { port } = await launchRedis();
    const { report } = await simJson(`run -p ${port} --duration 1.5`, [
      '--command',
      '20:GET {key}',
      '--command',
      `EVAL "for i = 1, 2e5 do end" 0`,
    ]);
    // A server that shares its core with other work gets too little of it to be called saturated.
    const [busy] = Object.values(report.server.busy);
    expect(report.findings.map(({ kind }) => kind)).toEqual(
      expect.arrayContaining([...(busy > 0.95 ? ['server-cpu'] : []), 'costly-command']),
    );
    expect(found(report, 'costly-command')).toMatch(/^EVAL took 9\d\.\d% of the server's time/);
  });

  test('one hot node is named', async () => {
    const nodes = await launchCluster({ replicas: 0 });
    const flags = `loadrun --cluster -p ${nodes[0].port} --reads 90% --num-keys 900 -n 500 --distribution`;
    expect(found((await simJson(flags, 'zipf:2')).report, 'uneven-nodes')).toMatch(
      /^The node 127.0.0.1:\d+ got [67]\d\.\d% of the operations/,
    );
    expect(found((await simJson(flags, 'uniform')).report, 'uneven-nodes')).toBe('');
  });
});

test('each finding needs its evidence', async () => {
  const { report } = await simJson((await mockStrings()).flags, '--duration 1');
  const kindsWith = (serverBusy, busy, changes = {}) => {
    const server = serverBusy && { busy: { node: serverBusy }, commands: {}, events: [], slowest: [], config: {} };
    const run = { ...report.run, generator: { busy, wasLimit: busy > 0.95 }, ...changes };
    return explain({ ...report, server, run }).findings.map(({ kind }) => kind);
  };
  const steady = { first: 1, last: 1, change: 0 };
  const drift = (change) => ({
    drift: { throughput: { first: 9, last: 4, change }, p99: steady, serverMemory: steady },
  });
  expect(report.server).toBeNull();
  expect([kindsWith(0.95, 0.3), kindsWith(0.3, 0.99), kindsWith(0.3, 0.3)]).toEqual([
    ['server-cpu'],
    ['generator'],
    ['too-few-clients'],
  ]);
  expect([kindsWith(0.8, 0.8), kindsWith(null, 0.3), kindsWith(0.3, 0.3, { schedule: { met: true } })]).toEqual([
    [],
    [],
    [],
  ]);
  expect([kindsWith(0.8, 0.8, drift(-0.5)), kindsWith(0.8, 0.8, drift(-0.1))]).toEqual([['drift'], []]);
});

test('a long wait in the first second is laid to the generator only if it was cold and busy', async () => {
  const { report } = await simJson((await mockStrings()).flags, '--duration 1');
  const [point] = report.run.timeline;
  const stallWith = (at, generatorBusy, warmupSeconds) => {
    const timeline = [0, 1, 2].map((t) => ({ ...point, t, generatorBusy, latencyMs: { max: t === at ? 200 : 2 } }));
    const config = { ...report.config, warmupSeconds };
    return found(explain({ ...report, config, run: { ...report.run, timeline } }), 'stall');
  };
  expect(stallWith(0, 1, 0)).toContain('Add --warmup 3.');
  for (const text of [stallWith(1, 1, 0), stallWith(0, 0.5, 0), stallWith(0, 1, 3)])
    expect(text).toContain('tells nothing');
});

test('--fail-fast ends a run that cannot pass, and no other', async () => {
  let count = 0;
  const { flags } = await mockStrings((_words, _connection, usual) => (++count % 10 === 0 ? sleep(60, usual) : usual));
  const runWith = async (threshold, seconds) =>
    (await simJson(flags, `--rate 300 --duration ${seconds} --fail-fast`, ['--threshold', threshold])).report;
  const [lost, held] = [await runWith('p99 < 50ms', 20), await runWith('p50 < 50ms', 2.5)];
  expect([lost.status, lost.run.seconds < 5, lost.warnings.join()]).toEqual([
    'failed',
    true,
    expect.stringContaining('could no longer hold'),
  ]);
  expect([held.status, held.run.seconds >= 2.5]).toEqual(['passed', true]);
});
