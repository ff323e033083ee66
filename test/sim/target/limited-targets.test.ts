import { expect, test } from 'vitest';
import { describeWith, launchRedis, launchTwemproxy } from '../../support/redis.js';
import { connectTo, proxyTo, sim, simJson } from '../../support/simulator.js';

const SMALL = 'loadrun --num-keys 40 -n 200';

async function expectRun(...flags) {
  const { code, report } = await simJson(SMALL, ...flags);
  expect([code, report.target.dialect, report.run.ops, report.run.errorCauses]).toEqual([0, 'redis', 2000, []]);
  return report;
}

describeWith('nutcracker', 'twemproxy', () => {
  test('runs without transactions or listings, and is cleaned by name', async () => {
    const servers = [await launchRedis(), await launchRedis()];
    const { port } = await launchTwemproxy(servers.map((server) => server.port));
    const { warnings, run } = await expectRun(`-p ${port}`);
    expect([warnings.length, run.categories.transaction]).toEqual([1, 0]);
    expect(warnings[0]).toMatch(/transaction.*SCAN/);
    for (const server of servers)
      expect(await (await connectTo(server.port, 'redis')).ask('DBSIZE')).toBeGreaterThan(10);
    expect((await sim(`clean -p ${port} --num-keys 40`)).stdout).toMatch(/Deleted \d\d keys/);
  });
});

describeWith('redis-server', 'a target that lacks commands', () => {
  test('is taken for Redis when it answers as Envoy does', async () => {
    const lacked = /^(S_LEN|INFO|COMMAND|SCAN|MULTI|EXEC|DISCARD|DBSIZE|RENAME|RANDOMKEY|LMOVE|LCS)$/;
    const { port } = await proxyTo((await launchRedis()).port, (words, forward) =>
      lacked.test(words[0]) ? { error: `ERR unsupported command '${words[0]}'` } : forward(words),
    );
    await expectRun(`-p ${port}`);
  });

  test.each(['scan', 'multi'])('runs as a user without %s, and says what was left out', async (command) => {
    const { port } = await launchRedis(['--user', 'tester', 'on', '>secret', '~*', '+@all', `-${command}`]);
    const { warnings } = await expectRun(`--url redis://tester:secret@127.0.0.1:${port}`);
    expect(warnings.join()).toMatch(command === 'scan' ? /SCAN/ : /transaction/);
  });

  test('a plain Redis gets no warning, whatever the prefix, scheme or database', async () => {
    const { port } = await launchRedis();
    const { warnings } = await expectRun(`--url valkey://127.0.0.1:${port}?db=2 --key-prefix connections:`);
    expect(warnings).toEqual([]);
    expect(await (await connectTo(port, 'redis')).ask('INFO', 'keyspace')).toMatch(/^db2:/m);
  });

  test('RESP3 gives the counts that RESP2 does', async () => {
    const counts = [];
    for (const protocol of [[], ['--resp3']]) {
      const { port } = await launchRedis();
      const { report } = await simJson(
        `loadrun -p ${port} --scenario all-types --num-keys 30 -c 1 -n 3k --seed 5`,
        protocol,
      );
      counts.push([report.run.commandCounts, report.run.misses, report.run.hits, report.run.errors]);
      const stats = await (await connectTo(port, 'redis')).ask('INFO', 'commandstats');
      expect(stats.includes('cmdstat_hello')).toBe(protocol.length > 0);
    }
    expect(counts[1]).toEqual(counts[0]);
  });

  test('--reconnect-every opens that many connections, and times them', async () => {
    const { port } = await launchRedis();
    const { run } = await expectRun(`-p ${port} --reconnect-every 20`);
    const [, opened] = /total_connections_received:(\d+)/.exec(await (await connectTo(port, 'redis')).ask('INFO'));
    expect([run.reconnects, run.connectMs.p50 > 0]).toEqual([0, true]);
    expect(Number(opened)).toBeGreaterThan(100);
    expect(Number(opened)).toBeLessThan(125);
  });
});
