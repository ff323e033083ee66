import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { launchCluster, launchSentinel } from '../../support/cluster.js';
import { until } from '../../support/processes.js';
import { describeWith } from '../../support/redis.js';
import { connectTo, launchSim, sim, simJson, withReport } from '../../support/simulator.js';

async function cluster() {
  const nodes = await launchCluster({ replicas: 3, nodeTimeoutMs: 1000 });
  const [primary, seed, , replica] = nodes;
  // A replica that has copied nothing will not stand for election.
  await primary.ask('SET', '{b}probe', '1');
  await primary.ask('DEL', '{b}probe');
  await primary.ask('WAIT', '1', '5000');
  const isNamed = async () => (await seed.ask('CLUSTER', 'SLOTS')).some(([, , [, port]]) => port === replica.port);
  return { primary, replica, isNamed, flags: `--cluster -p ${primary.port}` };
}

async function sentinel() {
  const { nodes, port, url } = await launchSentinel();
  const { ask } = await connectTo(port, 'redis');
  const isNamed = async () => (await ask('SENTINEL', 'GET-MASTER-ADDR-BY-NAME', 'main'))[1] === `${nodes[1].port}`;
  return { primary: nodes[0], replica: nodes[1], isNamed, flags: `--url ${url}` };
}

/** As an application would see it: the replica is named as the primary, and takes a write. */
async function untilServed({ replica, isNamed }) {
  await until(isNamed);
  // Sentinel closes the connections of a node that it promotes.
  await until(
    async () => typeof (await (await connectTo(replica.port, 'redis')).request('DEL', '{b}probe')) === 'number',
  );
}

async function cutReplication({ primary, replica }) {
  await replica.ask('CONFIG', 'SET', 'masterauth', 'wrong', 'masteruser', 'nobody');
  await primary.ask('CLIENT', 'KILL', 'TYPE', 'replica');
}

const untilRunning = ({ ask }, sign) => until(async () => sign.test(await ask('INFO', 'commandstats')));

describeWith('redis-sentinel', 'a failover', () => {
  describe.each([cluster, sentinel].map((deploy) => [deploy.name, deploy]))('on a %s', (_, deploy) => {
    test.each(['SIGKILL', 'SIGSTOP'])('after %s is outlived, and timed as a polling client saw it', async (signal) => {
      const site = await deploy();
      const run = launchSim(['loadrun', site.flags, '--reads 50% --num-keys 1k --rate 500 --forever --json']);
      await untilRunning(site.primary, /cmdstat_get:calls=\d{3}/);
      site.primary.server.child.kill(signal);
      const lostAt = performance.now();
      await untilServed(site);
      const awaySeconds = (performance.now() - lostAt) / 1000;
      await sleep(1500);
      const { report } = withReport(await run.stop('SIGINT'));
      expect(report.status).not.toBe('aborted');
      expect(Math.abs(report.run.longestOutageSeconds - awaySeconds)).toBeLessThan(0.5);
      expect(report.run.outages.map(({ node }) => node)).toContain(`127.0.0.1:${site.primary.port}`);
      expect(report.run.nodes[`127.0.0.1:${site.replica.port}`]).toBeGreaterThan(0);
    });

    test.each(['the last', 'all'])('that loses %s acknowledged writes says so', async (lost) => {
      const site = await deploy();
      if (lost === 'all') await cutReplication(site);
      const flags = '--verify --num-keys 200 --rate 1000 --forever --json';
      const run = launchSim(['loadrun', site.flags, flags, ['--threshold', 'errors < 100%']]);
      await untilRunning(site.primary, /cmdstat_exec:calls=\d\d/);
      await sleep(300);
      await cutReplication(site);
      await sleep(500);
      await site.primary.server.stop('SIGKILL');
      await untilServed(site);
      await sleep(1000);
      const { code, report } = withReport(await run.stop('SIGINT'));
      expect([code, report.verify.violations]).toEqual([1, []]);
      expect(report.verify.lostWrites).toBeGreaterThan(0);
    });
  });

  test('that is asked for loses nothing', async () => {
    const site = await cluster();
    const run = launchSim(['loadrun', site.flags, '--verify --num-keys 200 --rate 1000 --forever --json']);
    await untilRunning(site.primary, /cmdstat_exec:calls=\d\d/);
    await site.replica.ask('CLUSTER', 'FAILOVER');
    await untilServed(site);
    await sleep(1000);
    const { report } = withReport(await run.stop('SIGINT'));
    // Redis itself may answer CLUSTERDOWN for a moment, until every node has heard of the change.
    const errors = report.run.errorCauses.filter(({ cause }) => !cause.startsWith('CLUSTERDOWN'));
    expect([report.verify.lostWrites, report.verify.violations, errors]).toEqual([0, [], []]);
    expect(report.run.nodes[`127.0.0.1:${site.replica.port}`]).toBeGreaterThan(0);
  });

  test('is not needed for a replica that dies: its primary takes the reads', async () => {
    const { nodes, url } = await launchSentinel();
    const run = launchSim([
      `loadrun --url ${url} --read-from replica --reads 90% --num-keys 50 --rate 200 --duration 4 --timeout 0.4 --json`,
    ]);
    await untilRunning(nodes[1], /cmdstat_get/);
    await nodes[1].server.stop('SIGKILL');
    const { report } = withReport(await run.exited);
    expect([report.status === 'aborted', report.run.longestOutageSeconds < 1]).toEqual([false, true]);
  });

  test('under Sentinel, reads can go to the replica, and mistakes are named', async () => {
    const { nodes, port, url } = await launchSentinel();
    const { run } = (await simJson(`loadrun --url ${url} --reads 50% --num-keys 50 -n 100 --read-from replica`)).report;
    expect(await nodes[1].ask('INFO', 'commandstats')).toContain(`cmdstat_get:calls=${run.commandCounts.GET},`);
    expect((await sim(`load --url ${url}2`)).stderr).toMatch(/watches no primary named "main2"/);
    expect((await sim(`load -p ${port}`)).stderr).toMatch(/is a Sentinel; use --url redis\+sentinel:/);
    expect((await sim(`load --url redis+sentinel://127.0.0.1:${nodes[0].port}/main`)).stderr).toMatch(
      /is not a Sentinel/,
    );
  });
});
