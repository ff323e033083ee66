/** Keys that go missing through no operation of the simulator's. */
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { serveCommands } from '../../support/command-server.js';
import { launchServer, until } from '../../support/processes.js';
import { describeWith, launchRedis } from '../../support/redis.js';
import { connectTo, launchSim, scratchFile, simJson, withReport } from '../../support/simulator.js';

test.each(['radish', 'redis', 'radish-original'])('on a sound %s server no key vanishes', async (dialect) => {
  const flags = `--embedded --dialect ${dialect} --num-keys 200 --num-clients 20 --refresh-every 200 --duration 1.5`;
  for (const more of ['--pipeline 8', '--scenario all-types --threads 2']) {
    const { report } = await simJson(`loadrun ${flags} ${more}`, ['--threshold', 'vanished == 0']);
    expect([more, report.run.pool.vanished, report.status]).toEqual([more, 0, 'passed']);
  }
});

test('ci-gate fails when the database is flushed in the run', async () => {
  const { port } = await launchServer();
  const { ask } = await connectTo(port);
  const run = launchSim([`loadrun --port ${port} --scenario ci-gate --duration 3 --json`]);
  await until(async () => (await ask('KLIST')).some((name) => name.length > 12));
  await ask('FLUSHDB');
  const { code, report } = withReport(await run.exited);
  expect([code, report.reasons]).toEqual([1, expect.arrayContaining(['threshold not met: vanished < 5%'])]);
  // A write that creates a missing key hides its loss.
  expect(Math.abs(report.run.pool.vanished / report.run.pool.keysAtStart - 0.8)).toBeLessThan(0.35);
  expect(report.warnings).toContainEqual(expect.stringMatching(/keys vanished, of 2,000 .* TTLs explain none/));
});

test('keys that expire vanish with no warning', async () => {
  const file = scratchFile(
    's.yml',
    'types: { string: { ttl: { share: 100%, seconds: 1 }, ops: { get: 1 } } }\nmix: { type: 1 }',
  );
  const { report } = await simJson(`loadrun --embedded --scenario ${file} --num-keys 100 --rate 500 --duration 2`);
  expect([report.run.pool.vanished, report.warnings.filter((text) => /vanished/.test(text))]).toEqual([100, []]);
});

test('slow round trips on a new connection do not make a costly listing look free', async () => {
  const pages = 20;
  const server = await serveCommands(([name, cursor], { commands }) => {
    if (name === 'ECHO') return commands < 3 ? sleep(60, cursor) : cursor;
    if (name === 'SCAN') return sleep(20, [String((Number(cursor) + 1) % pages), ['str_1']]);
    return name === 'GET' ? 'value' : { error: 'ERR unknown command' };
  });
  onTestFinished(server.close);
  const file = scratchFile('s.yml', 'types: { string: { ops: { get: 1 } } }\nmix: { type: 1 }');
  const flags = '--dialect redis --num-keys 1 --num-clients 2 --refresh-every 10 --num-ops 100';
  const { report } = await simJson(`run --port ${server.port} --scenario ${file} ${flags}`);
  expect([report.run.pool.refreshes, report.run.pool.refreshesPutOff > 0]).toEqual([0, true]);
});

describeWith('redis-server', 'on Redis', () => {
  test('eviction is named', async () => {
    const { port } = await launchRedis(['--maxmemory', '4mb', '--maxmemory-policy', 'allkeys-lru']);
    const { report } = await simJson(`loadrun --port ${port} --duration 1`);
    expect(report.warnings).toContainEqual(expect.stringMatching(/keys vanished.*eviction of [\d,]+ keys/));
  });

  test('each key of an MGET is a lookup', async () => {
    const { port } = await launchRedis();
    const { ask } = await connectTo(port, 'redis');
    const type = '{ create: ["SET {key} x"], ops: { both: { command: "MGET {key} {key2}" } } }';
    const file = scratchFile('s.yml', `keys: 2000\nrefreshEvery: 0\nmix: { type: 1 }\ntypes: { pair: ${type} }`);
    const run = launchSim([
      `loadrun --port ${port} --scenario ${file} --num-ops 300 --json --start-at ${Date.now() / 1000 + 5}`,
    ]);
    await until(() => run.stderr.includes('Waiting'));
    await ask('DEL', ...Array.from({ length: 1000 }, (_, index) => `pair_${2 * index + 1}`));
    await ask('CONFIG', 'RESETSTAT');
    const { report } = withReport(await run.exited);
    expect(await ask('INFO', 'stats')).toContain(`keyspace_hits:${report.run.hits}\r`);
    expect([report.run.lookups, Math.round(10 * report.run.hitRatio)]).toEqual([6000, 5]);
  });

  test('listings that would cost too much of the run are spaced out, with a warning', async () => {
    const { port } = await launchRedis(['--enable-debug-command', 'yes']);
    await (await connectTo(port, 'redis')).ask('DEBUG', 'POPULATE', '500000');
    const { report } = await simJson(
      `loadrun --port ${port} --key-prefix t: --num-keys 100 --refresh-every 100 --duration 2`,
    );
    expect(report.run.pool.refreshes).toBeLessThan(2);
    expect(report.warnings).toContainEqual(expect.stringContaining('listings were spaced out'));
  });
});
