import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { freePort } from '../../support/free-port.js';
import { launchServer, scratchFolder, until } from '../../support/processes.js';
import { describeWith, launchRedis } from '../../support/redis.js';
import { connectTo, launchSim, simJson, withReport } from '../../support/simulator.js';

const VERIFY = 'loadrun --verify --scenario all-types --num-keys 60';

function expectClean({ code, report }) {
  expect(report.verify.violations).toEqual([]);
  expect([code, report.run.errors]).toEqual([0, 0]);
  expect(report.verify.checked).toBeGreaterThan(report.run.ops / 2);
}

test.each([
  ['radish', '--num-ops 2500 --pipeline 16 --threads 2'],
  ['radish-original', '--num-ops 2000 --pipeline 4'],
  ['redis', '--duration 2 --rate 3000 --arrival poisson'],
])('no false alarm on the %s dialect with %s', async (dialect, flags) => {
  expectClean(await simJson(VERIFY, `--embedded --dialect ${dialect}`, flags));
});

test.each(['radish', 'radish-original'])("no false alarm on Radish's own sets in the %s dialect", async (dialect) => {
  expectClean(
    await simJson('loadrun --verify --types radish-set --num-keys 60 --num-ops 3000 --embedded --dialect', dialect),
  );
});

test('no false alarm while keys expire all the time', async () => {
  expectClean(await simJson('loadrun --verify --embedded --scenario expiry --num-keys 3000 --rate 2000 --duration 5'));
});

describeWith('redis-server', 'on real Redis', () => {
  test('the model agrees with Redis, and types without a model are named', async () => {
    const result = await simJson(VERIFY, `--port ${(await launchRedis()).port} --num-ops 5000 --pipeline 8`);
    expectClean(result);
    expect(result.report.verify.unchecked).toEqual(['stream', 'geo']);
  });
});

async function runThroughRestart(storage) {
  const port = await freePort();
  const args = ['--port', `${port}`, ...storage];
  const server = await launchServer(args);
  const running = launchSim([
    VERIFY,
    `--port ${port} --duration 4 --pipeline 4 --json`,
    ['--threshold', 'errors < 20%'],
  ]);
  const watcher = await connectTo(port);
  await until(async () => Number(await watcher.request('S_GET', 'vcounter_0')) > 50);
  await server.stop('SIGKILL');
  await sleep(100);
  await launchServer(args);
  return withReport(await running.exited);
}

test('a durable server killed and restarted mid-run loses nothing', async () => {
  const { code, report } = await runThroughRestart(['--dir', scratchFolder()]);
  expect(report.verify.violations).toEqual([]);
  expect([code, report.run.reconnects]).toEqual([0, 10]);
  expect(report.run.errors).toBeGreaterThan(0);
});

test('an in-memory server killed and restarted mid-run is reported to have lost its data', async () => {
  const { code, report } = await runThroughRestart(['--in-memory']);
  expect(code).toBe(1);
  expect(report.verify.violations.map(({ message }) => message).join()).toMatch(/the key is gone/);
});
