import { expect, test } from 'vitest';
import { describeWith, launchMemcached, launchRedis } from '../../support/redis.js';
import { connectTo, sim, simJson } from '../../support/simulator.js';

async function statsOf(port) {
  const text = String(await (await connectTo(port, 'memcached')).ask('STATS'));
  return Object.fromEntries([...text.matchAll(/STAT (\w+) (\d+)/g)].map(([, name, value]) => [name, Number(value)]));
}

describeWith('memcached', 'memcached', () => {
  test('is recognised, and gets every operation of its string type', async () => {
    const { port } = await launchMemcached();
    const ops = '{ get: 1, mget: 1, set: 1, add: 1, append: 1, incr: 1 }';
    const { code, report } = await simJson(`loadrun -p ${port} --types string --num-keys 200 -n 500 -P 4`, [
      '--set',
      `types.string.ops=${ops}`,
    ]);
    expect([code, report.target.dialect, report.run.errorCauses]).toEqual([0, 'memcached', []]);
    expect(Object.keys(report.run.commandCounts)).toEqual(
      expect.arrayContaining(['GET', 'MGET', 'SET', 'ADD', 'APPEND', 'INCR', 'TOUCH', 'DELETE']),
    );
    expect(report.run.timeline[0].serverKeys).toBeGreaterThan(100);
  });

  test('that evicts has the hit ratio that it counts itself', async () => {
    const { port, url } = await launchMemcached(['-m', '4']);
    await sim(`load --url ${url} --reads 90% -d 1kb --num-keys 10k`);
    const before = await statsOf(port);
    const { run } = (await simJson(`run --url ${url} --reads 90% -d 1kb --num-keys 10k -n 1k --key-prefix`, ['']))
      .report;
    const after = await statsOf(port);
    expect(run.hitRatio).toBeLessThan(0.6);
    expect(run.hitRatio).toBeCloseTo((after.get_hits - before.get_hits) / (after.cmd_get - before.cmd_get), 1);
  });

  test('keeps a key whose TTL is over 30 days, and refuses a name that is too long', async () => {
    const { url } = await launchMemcached();
    const flags = `loadrun --url ${url} --reads 50% --num-keys 20 -n 50`;
    expect((await simJson(flags, '--ttl 40d')).report.run.hitRatio).toBe(1);
    expect(await sim(flags, `--key-prefix ${'k'.repeat(250)}`)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('250 bytes'),
    });
  });

  test('can be compared with Redis', async () => {
    const [{ url }, { port }] = [await launchMemcached(), await launchRedis()];
    const { report } = await simJson(
      `ab --base ${url} --candidate redis://127.0.0.1:${port} --scenario get-set --num-keys 100 --duration 1`,
    );
    expect([report.comparison.base.run.errors, report.run.errors, report.comparison.base.run.ops > 0]).toEqual([
      0,
      0,
      true,
    ]);
  });
});
