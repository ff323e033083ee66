import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { slotOfName } from '../../../src/sim/workload/keys/key-names.js';
import { launchCluster, RANGES } from '../../support/cluster.js';
import { until } from '../../support/processes.js';
import { describeWith, launchRedis } from '../../support/redis.js';
import { launchSim, sim, simJson, total, withReport } from '../../support/simulator.js';

/** Moves a slot as redis-cli would, pausing while its keys are on both nodes and then while they are on the new one. */
async function moveSlot(slot, from, to) {
  const keys = () => from.ask('CLUSTER', 'GETKEYSINSLOT', slot, '1000');
  const migrate = (names) => from.ask('MIGRATE', '127.0.0.1', `${to.port}`, '', '0', '5000', 'KEYS', ...names);
  await to.ask('CLUSTER', 'SETSLOT', slot, 'IMPORTING', from.id);
  await from.ask('CLUSTER', 'SETSLOT', slot, 'MIGRATING', to.id);
  await migrate((await keys()).slice(0, 1));
  await sleep(200);
  while ((await keys()).length > 0) await migrate(await keys());
  await sleep(400);
  for (const node of [to, from]) await node.ask('CLUSTER', 'SETSLOT', slot, 'NODE', to.id);
}

describeWith('redis-server', 'a Redis Cluster', () => {
  test('is found from a replica, loaded evenly, and followed when a slot moves', async () => {
    const nodes = await launchCluster();
    const primaries = nodes.slice(0, 3);
    const refusal = await sim(`loadrun --port ${nodes[0].port}`);
    expect([refusal.code, refusal.stderr]).toEqual([
      2,
      `radish-sim: 127.0.0.1:${nodes[0].port} is a node of a Redis Cluster; add --cluster\n`,
    ]);

    const flags = `--cluster --port ${nodes[3].port} --scenario all-types --num-keys 600`;
    const { code, report } = await simJson(
      'loadrun',
      flags,
      '--num-ops 1000 --pipeline 4 --threads 2 --refresh-every 400',
    );
    expect([code, report.load.keys, report.run.errorCauses, report.run.redirects]).toEqual([0, 4200, [], 0]);
    expect(Object.keys(report.run.operations)).toEqual(expect.arrayContaining(['EXEC', 'RENAME', 'LMOVE', 'SINTER']));
    expect(Object.keys(report.run.nodes).sort()).toEqual(primaries.map(({ port }) => `127.0.0.1:${port}`).sort());
    expect(total(Object.values(report.run.nodes))).toBe(10_000);
    for (const ops of Object.values(report.run.nodes)) expect(ops / 10_000).toBeCloseTo(1 / 3, 1);

    const hotKey = (await Promise.all(primaries.map(({ ask }) => ask('KEYS', 'str_1{*')))).flat()[0];
    const slot = slotOfName(hotKey);
    const owner = RANGES.findIndex(([, last]) => slot <= last);
    const [from, to] = [primaries[owner], primaries[(owner + 1) % 3]];
    await from.ask('CONFIG', 'RESETSTAT');
    const running = launchSim(['run', flags, '--forever --distribution zipf --rate 2000 --json']);
    await until(async () => (await from.ask('INFO', 'commandstats')).includes('cmdstat_exec'));
    await moveSlot(`${slot}`, from, to);
    await until(async () => /errorstat_MOVED/.test(await from.ask('INFO', 'errorstats')));
    const moved = withReport(await running.stop('SIGINT'));
    expect([moved.code, moved.report.run.errorCauses]).toEqual([0, []]);
    expect(moved.report.run.redirects).toBeGreaterThan(0);
    expect(await from.ask('INFO', 'errorstats')).toContain('errorstat_ASK');
  });

  test('--cluster on a lone server is a mistake', async () => {
    expect(await sim(`load --cluster --port ${(await launchRedis()).port}`)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('not a cluster node'),
    });
  });

  test('is out from the death of a primary until its replica serves', async () => {
    const nodes = await launchCluster();
    const run = launchSim([
      `loadrun --cluster --port ${nodes[1].port} --scenario get-set --num-keys 1k --rate 500 --duration 9 --json`,
    ]);
    await until(async () => /cmdstat_get/.test(await nodes[0].ask('INFO', 'commandstats')));
    await nodes[0].server.stop('SIGKILL');
    const killedAt = performance.now();
    await until(async () => /role:master/.test(await nodes[3].ask('INFO')));
    const awaySeconds = (performance.now() - killedAt) / 1000;
    const { report } = withReport(await run.exited);
    expect(awaySeconds).toBeGreaterThan(3);
    expect(Math.abs(report.run.longestOutageSeconds - awaySeconds)).toBeLessThan(1);
  });
});
