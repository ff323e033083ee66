import { expect, test } from 'vitest';
import { launchCluster } from '../../support/cluster.js';
import { encodeReply } from '../../support/command-server.js';
import { until } from '../../support/processes.js';
import { describeWith, launchRedis } from '../../support/redis.js';
import { connectTo, launchSim, mockServer, scratchFile, sim, simJson, withReport } from '../../support/simulator.js';

/** A broker whose `pass(number)` says how many copies of a message go on, and `delayMs` how much later. */
function broker({ pass = () => 1, delayMs = 0 } = {}) {
  const [subscribers, queue, waiters] = [[], [], []];
  let count = 0;
  const later = (deliver) => {
    for (let copies = pass(++count); copies > 0; copies--) setTimeout(deliver, delayMs);
    return 1;
  };
  const commands = {
    SUBSCRIBE: ([channel], { socket }) => subscribers.push(socket) && ['subscribe', channel, 1],
    // What comes before anyone has subscribed asks only whether the command exists.
    PUBLISH: (words) =>
      subscribers.length && later(() => subscribers.map((socket) => socket.write(encodeReply(['message', ...words])))),
    RPUSH: (words) => later(() => (waiters.length > 0 ? waiters.shift()(words) : queue.push(words))),
    BLPOP: () =>
      queue.shift() ??
      new Promise((resolve) => {
        waiters.push(resolve);
        setTimeout(() => waiters.includes(resolve) && waiters.splice(waiters.indexOf(resolve), 1)[0](null), 100);
      }),
    LRANGE: () => queue.splice(0),
    DEL: () => 0,
  };
  return mockServer(
    ([name, ...words], connection) => commands[name]?.(words, connection) ?? { error: 'ERR unknown command' },
  );
}

function scenario(to, consumers = '', publishers = 'rate: 200', length = 'ops: 100') {
  const groups = `  out: { clients: 2, publish: { to: ${to} }, ${publishers} }\n  in: { clients: 3, consume: { from: out }, ${consumers} }`;
  return `--scenario ${scratchFile('s.yml', `${length}\ngroups:\n${groups}`)}`;
}

test.each([
  ['channel', 3],
  ['list', 1],
])('a %s that drops, repeats and delays messages gets those counts and that delay', async (kind, fanOut) => {
  const { port } = await broker({
    delayMs: 400,
    pass: (number) => (number % 50 === 0 ? 0 : number % 30 === 1 ? 2 : 1),
  });
  const { code, report } = await simJson(`loadrun -p ${port}`, scenario(kind));
  const { delivery } = report.run;
  expect(delivery).toMatchObject({ published: 200, expected: 200 * fanOut, delivered: 196 * fanOut, backlog: 0 });
  expect([code, delivery.lost, delivery.duplicated]).toEqual([1, 4 * fanOut, 7 * fanOut]);
  expect(Math.abs(delivery.latencyMs.p50 / 400 - 1)).toBeLessThan(0.05);
  expect(report.reasons.join()).toMatch(/messages lost.*messages duplicated/);
});

test('a threshold may allow loss, and waiting for work is neither latency nor a timeout', async () => {
  const { port } = await broker({ pass: (number) => (number === 1 ? 0 : 1) });
  const flags = scenario('list', '', 'rate: 1', 'duration: 3s');
  const { code, report } = await simJson(`loadrun -p ${port} --timeout 0.5`, flags, [
    '--threshold',
    'delivery.lost <= 1',
  ]);
  const { operations, longestOutageSeconds } = report.run;
  expect([code, operations.BLPOP.count, longestOutageSeconds, operations.BLPOP.latencyMs.min < 50]).toEqual([
    0,
    2,
    0,
    true,
  ]);
});

describeWith('redis-server', 'on Redis', () => {
  async function expectAllDelivered(fanOut, ...flags) {
    const { code, report } = await simJson('loadrun -n 500', ...flags);
    const all = 2000 * fanOut;
    expect([code, report.run.errorCauses]).toEqual([0, []]);
    expect(report.run.delivery).toMatchObject({
      published: 2000,
      expected: all,
      delivered: all,
      lost: 0,
      duplicated: 0,
    });
  }

  test('the built-in scenarios lose nothing, and leave no key', async () => {
    const { port } = await launchRedis();
    await expectAllDelivered(10, `-p ${port} --scenario pubsub --threads 2 --warmup 0.3`);
    await expectAllDelivered(20, `-p ${port} --scenario pubsub --resp3 --set`, [
      'groups.subscribers.consume={ from: publishers, pattern: true }',
    ]);
    await expectAllDelivered(1, `-p ${port} --scenario work-queue --threads 2`);
    await expectAllDelivered(1, `-p ${port} --scenario stream-group --resp3`);
    expect(await (await connectTo(port, 'redis')).ask('DBSIZE')).toBe(0);
  });

  test('nor do they on a cluster', async () => {
    const [{ port }] = await launchCluster({ replicas: 0 });
    await expectAllDelivered(10, `--cluster -p ${port} --scenario pubsub`);
    for (const name of ['work-queue', 'stream-group'])
      await expectAllDelivered(1, `--cluster -p ${port} --scenario ${name}`);
  });

  test.each(['channel', 'list', 'stream'])(
    'slow consumers of a %s have a backlog and growing latency, and lose nothing',
    async (kind) => {
      const { port } = await launchRedis();
      const { code, report } = await simJson(
        `loadrun -p ${port}`,
        scenario(kind, 'rate: 300', 'rate: 2000, size: 1kb', 'duration: 2s'),
      );
      const { delivery, groups } = report.run;
      const [first, , third] = groups.in.timeline.map((point) => point.delivery?.latencyMs.p50);
      expect([code, delivery.lost, delivery.delivered + delivery.backlog]).toEqual([0, 0, delivery.expected]);
      expect(Math.abs(delivery.delivered / 900 - 1)).toBeLessThan(0.25);
      expect(third).toBeGreaterThan(2 * first);
      expect(report.warnings.join()).toContain('did not keep up');
    },
  );

  test('readers make their group again when the server has lost it', async () => {
    const { port } = await launchRedis();
    const { ask } = await connectTo(port, 'redis');
    const run = launchSim([`loadrun -p ${port} --json`, scenario('stream', '', 'rate: 200', 'duration: 2s')]);
    await until(async () => /cmdstat_xack/.test(await ask('INFO', 'commandstats')));
    await ask('FLUSHALL');
    expect(withReport(await run.exited).report.run.delivery.delivered).toBeGreaterThan(300);
  });

  test('a subscriber that the server drops is reported', async () => {
    const { port } = await launchRedis();
    const { ask } = await connectTo(port, 'redis');
    const run = launchSim([`loadrun -p ${port} --json`, scenario('channel', '', 'rate: 2000', 'duration: 2s')]);
    await until(async () => /cmdstat_publish/.test(await ask('INFO', 'commandstats')));
    await ask('CLIENT', 'KILL', 'TYPE', 'pubsub');
    const { code, report } = withReport(await run.exited);
    expect([code, report.run.delivery.droppedSubscribers, report.run.delivery.lost > 0]).toEqual([1, 3, true]);
    expect(report.warnings.join()).toContain('subscriber was dropped 3 times');
  });

  test.each([
    ['pubsub', 10],
    ['stream-group', 1],
  ])('the shards of %s merge into exact counts', async (name, fanOut) => {
    const { port } = await launchRedis();
    const flags = `loadrun -p ${port} --scenario ${name} -n 500 --start-at ${Date.now() / 1000 + 4} --quiet`;
    const files = [0, 1].map((index) => scratchFile(`${index}.json`));
    const shards = await Promise.all(files.map((file, index) => sim(flags, `--shard ${index}/2 --out ${file}`)));
    const { code, report } = await simJson('merge', files, ['--threshold', 'delivery.lost == 0']);
    expect([...shards.map((shard) => shard.code), code]).toEqual([0, 0, 0]);
    expect(report.run.delivery).toMatchObject({ published: 2000, expected: 2000 * fanOut, delivered: 2000 * fanOut });
    expect(report.warnings.filter((warning) => /depends on their clocks/.test(warning))).toHaveLength(1);
  });
});
