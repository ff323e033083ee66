import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { slotOfName } from '../../../src/sim/workload/keys/key-names.js';
import { makeCertificates } from '../../support/certificates.js';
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

  test('ycsb-f gets no error while its slots move', async () => {
    const nodes = await launchCluster({ replicas: 0 });
    const run = launchSim([
      `loadrun --cluster -p ${nodes[0].port} --scenario ycsb-f --num-keys 600 --forever --rate 3000 --json`,
    ]);
    await until(async () => /cmdstat_hgetall|cmdstat_get/.test(await nodes[0].ask('INFO', 'commandstats')));
    const hotKey = (await Promise.all(nodes.map(({ ask }) => ask('KEYS', '*_1{*')))).flat()[0];
    const owner = RANGES.findIndex(([, last]) => slotOfName(hotKey) <= last);
    await moveSlot(`${slotOfName(hotKey)}`, nodes[owner], nodes[(owner + 1) % 3]);
    const { report } = withReport(await run.stop('SIGINT'));
    expect([report.run.errorCauses, report.run.redirects > 0]).toEqual([[], true]);
  });

  test('a deep pipeline of small and large values arrives whole while its slot moves', async () => {
    const nodes = await launchCluster({ replicas: 0 });
    const slot = slotOfName('hot');
    const owner = RANGES.findIndex(([, last]) => slot <= last);
    const [from, to] = [nodes[owner], nodes[(owner + 1) % 3]];
    const commands = ['40:RPUSH {{hot}}:small {int:100..999}', `RPUSH {{hot}}:large ${'x'.repeat(5000)}`];
    const run = launchSim([
      `run --cluster -p ${from.port} -c 2 --pipeline 64 --forever --rate 20k --json`,
      commands.flatMap((command) => ['--command', command]),
    ]);
    await until(async () => (await from.ask('LLEN', '{hot}:large')) > 0);
    await moveSlot(`${slot}`, from, to);
    const { report } = withReport(await run.stop('SIGINT'));
    expect([report.run.errorCauses, report.run.redirects > 0]).toEqual([[], true]);
    const [small, large] = await Promise.all(
      ['small', 'large'].map((key) => to.ask('LRANGE', `{hot}:${key}`, '0', '-1')),
    );
    expect(small.length + large.length).toBe(report.run.ops);
    expect([small.every((item) => /^\d{3}$/.test(item)), new Set(large)]).toEqual([true, new Set(['x'.repeat(5000)])]);
  });

  test('keys that span slots get one explanation, and a literal key goes to its node', async () => {
    const [{ port }] = await launchCluster({ replicas: 0 });
    const flags = `run --cluster -p ${port} -n 20 --num-keys 10`;
    const { report } = await simJson(flags, ['--command', 'MGET a{int:1..99} b{int:1..99}']);
    expect(report.warnings.filter((warning) => /hash tag/.test(warning))).toHaveLength(1);
    const { run } = (await simJson(flags, ['--command', 'INCR visits'])).report;
    expect([run.errors, run.redirects]).toEqual([0, 0]);
  });

  test('--read-from shows in the counters of the replicas', async () => {
    const nodes = await launchCluster({ replicas: 3 });
    const flags = `loadrun --cluster -p ${nodes[0].port} --reads 80% --num-keys 300 -n 300`;
    for (const [readFrom, share] of [
      ['primary', 0],
      ['replica', 1],
      ['any', 0.5],
    ]) {
      for (const { ask } of nodes) await ask('CONFIG', 'RESETSTAT');
      const { run } = (await simJson(flags, `--read-from ${readFrom}`)).report;
      const stats = await Promise.all(nodes.slice(3).map(({ ask }) => ask('INFO', 'commandstats')));
      const reads = total(stats.map((text) => Number(/cmdstat_get:calls=(\d+)/.exec(text)?.[1] ?? 0)));
      expect([run.errors, run.redirects]).toEqual([0, 0]);
      expect(reads / run.commandCounts.GET).toBeCloseTo(share, 1);
    }
  });

  test('over TLS, nodes are checked against the name that was given', async () => {
    const file = makeCertificates('DNS:localhost');
    const tls = ['--tls-cert-file', file('server.pem'), '--tls-key-file', file('server.key')];
    const args = [...tls, '--tls-ca-cert-file', file('root.pem'), '--tls-auth-clients', 'no', '--tls-cluster', 'yes'];
    const [{ tlsPort }] = await launchCluster({ replicas: 0, args, hasTls: true });
    const flags = `loadrun --cluster --num-keys 30 -n 50 --cacert ${file('root.pem')} --url`;
    const { code, report } = await simJson(flags, `rediss://localhost:${tlsPort}`);
    expect([code, Object.keys(report.run.nodes).length]).toEqual([0, 3]);
    expect(await sim(flags, `rediss://127.0.0.1:${tlsPort}`)).toMatchObject({
      code: 3,
      stderr: expect.stringContaining('--sni'),
    });
    expect((await sim(flags, `rediss://127.0.0.1:${tlsPort} --sni localhost`)).code).toBe(0);
    expect((await sim(flags, `rediss://localhost:${tlsPort} --sni other.test`)).code).toBe(3);
  });
});
