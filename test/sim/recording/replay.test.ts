import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { createClient } from 'redis';
import { expect, test } from 'vitest';
import { launchCluster } from '../../support/cluster.js';
import { launchServer, until } from '../../support/processes.js';
import { describeWith, launchMemcached, launchRedis } from '../../support/redis.js';
import { connectTo, launchSim, scratchFile, sim, simJson, total } from '../../support/simulator.js';

/** Each line is `seconds client command`, in database 0. */
function recording(lines) {
  const text = lines
    .map((line) => line.split(' '))
    .map(([time, client, ...words]) => `${(1e9 + Number(time)).toFixed(6)} [0 h:${client}] "${words.join('" "')}"\n`);
  return scratchFile('traffic.txt', text.join(''));
}

const counters = () =>
  recording(Array.from({ length: 600 }, (_, at) => `${at / 1000} ${at % 6} ${at % 2 ? 'INCR n' : 'GET s'}:${at % 50}`));

async function contentsOf(port) {
  const { ask } = await connectTo(port, 'redis');
  const contents = {};
  for (const database of ['0', '5']) {
    await ask('SELECT', database);
    for (const key of await ask('KEYS', '*'))
      contents[`${database} ${key}`] = [await ask('DUMP', key), (await ask('TTL', key)) > 0];
  }
  return contents;
}

async function stockClients(port) {
  const [io, worker] = [new Redis(port, '127.0.0.1'), new Redis(port, '127.0.0.1')];
  const node = await createClient({ url: `redis://127.0.0.1:${port}/5` }).connect();
  const script = "return redis.call('INCRBY', KEYS[1], ARGV[1])";
  io.defineCommand('add', { numberOfKeys: 1, lua: script });
  const working = (async () => {
    for (let job = 0; job < 10; job++) await worker.rpush('done', (await worker.blpop('jobs', 0))[1]);
  })();
  // The first try is told NOSCRIPT.
  const digest = createHash('sha1').update(`${script} `).digest('hex');
  const call = { keys: ['total'], arguments: ['3'] };
  for (let round = 0; round < 10; round++) {
    await io.set(`bytes:${round}`, Buffer.from([0, 255, 13, 10, 34, 92, round]), 'EX', 600);
    await io.multi().hincrby('cart', 'n', round).expire('cart', 600).exec();
    await io.add('sum', round);
    await io.rpush('jobs', `job ${round}`);
    await node.evalSha(digest, call).catch(() => node.eval(`${script} `, call));
    await node
      .multi()
      .zAdd('ranks', { score: round, value: `é${round}` })
      .lPush('log', '')
      .exec();
    await sleep(20);
  }
  await working;
  await Promise.all([io.quit(), worker.quit(), node.close()]);
}

describeWith('redis-server', 'on Redis', () => {
  test('what stock clients did is recorded, and leaves the same data when it is replayed', async () => {
    const [source, file] = [await launchRedis(), scratchFile('traffic.gz')];
    const recorder = launchSim([`record -p ${source.port} --out ${file}`]);
    await until(() => recorder.stderr.includes('real keys and values'));
    await stockClients(source.port);
    await sleep(100);
    expect([(await recorder.stop('SIGINT')).code, statSync(file).mode & 0o77]).toEqual([0, 0]);
    const contents = await contentsOf(source.port);
    for (const flags of ['--speed 1', '--speed 2 --threads 2']) {
      const { port } = await launchRedis();
      const { code, report } = await simJson(`replay ${file} -p ${port} ${flags}`);
      const { read, sent, skipped } = report.run.replay;
      expect([code, report.run.errorCauses, skipped['issued by a script'], read]).toEqual([
        0,
        [],
        20,
        sent + total(Object.values(skipped)),
      ]);
      expect(await contentsOf(port)).toEqual(contents);
    }
  });

  test('times are kept, scaled or dropped', async () => {
    const { port } = await launchRedis();
    const runOf = async (flags) =>
      (await simJson(`replay ${counters()} -p ${port} --key-prefix t: ${flags}`)).report.run;
    const [kept, slow, paced, flat] = [
      await runOf('-P 9'),
      await runOf('--speed 0.5'),
      await runOf('--rate 2k'),
      await runOf('--speed max'),
    ];
    expect([kept, slow, paced].map(({ schedule }) => schedule.plannedSeconds.toFixed(1))).toEqual([
      '0.6',
      '1.2',
      '0.3',
    ]);
    expect([flat.schedule, flat.ops, flat.hitRatio]).toEqual([null, 600, 1]);
    const cut = await runOf('--duration 0.2995');
    expect(cut.ops + cut.unsent).toBe(300);
  });

  test('keys that are read first are created with the type that their use shows', async () => {
    const { port } = await launchRedis();
    const lines = [
      'EXISTS a',
      'HGET a f',
      'HINCRBY a f 1',
      'GET n',
      'INCR n',
      'ZSCORE z m',
      'LSET l 0 x',
      'XREADGROUP GROUP g c STREAMS x >',
      'SET w 1',
    ];
    const flags = `replay ${recording(lines.map((line) => `0 1 ${line}`))} -p ${port} --clean`;
    const { report } = await simJson(flags);
    expect([report.load.keys, report.run.errors, report.run.misses]).toEqual([5, 0, 1]);
    expect((await simJson(flags, '--no-preload')).report.run.errors).toBe(2);
    expect(await contentsOf(port)).toEqual({});
  });

  test.each([
    ['RENAME a b', 'HGET b f'],
    ['EXPIRE a 10', 'RENAME a b', 'RENAME b c', 'SMEMBERS c'],
    ['LSET l 5 x', 'LSET l -9 x'],
    ['MGET x y', 'HGETALL y'],
  ])('a key is fit for what follows %s', async (...lines) => {
    const { port } = await launchRedis();
    const { report } = await simJson(`replay ${recording(lines.map((line) => `0 1 ${line}`))} -p ${port}`);
    expect([report.run.ops, report.run.errors]).toEqual([lines.length, 0]);
  });

  test('a consumer that is behind on an empty stream does not wait out every read', async () => {
    const { port } = await launchRedis();
    const reads = Array.from({ length: 50 }, (_, at) => `${at / 1000} 1 XREADGROUP GROUP g c BLOCK 500 STREAMS x >`);
    const { report } = await simJson(`replay ${recording(reads)} -p ${port}`);
    expect([report.run.ops, report.run.errors]).toEqual([50, 0]);
    expect(report.run.seconds).toBeLessThan(10);
  });

  test('a target that holds keys needs a prefix, --replace or --read-only', async () => {
    const { port } = await launchRedis();
    const { ask } = await connectTo(port, 'redis');
    await ask('MSET', 'a', 'mine', 'b', 'mine');
    const flags = `replay ${recording(['0 1 GET b', '0 1 MSET a 1 c 2', '0 1 SUNIONSTORE d e', '0 1 FLUSHALL'])} -p ${port}`;
    expect(await sim(flags)).toMatchObject({ code: 2, stderr: expect.stringContaining('holds 2 keys') });
    expect((await sim(flags, '--dry-run')).stdout).toMatch(/3 of 4 commands.*Refused/s);
    expect((await simJson(flags, '--read-only')).report.run.commandCounts).toEqual({ GET: 1 });
    await sim(flags, '--key-prefix t:');
    expect([(await ask('KEYS', '*')).sort().join(), await ask('GET', 'a')]).toEqual([
      'a,b,t:a,t:b,t:c,t:d,t:e',
      'mine',
    ]);
    expect((await sim(flags, '--key-prefix t: --dry-run')).stdout).toContain('changes 5 existing keys');
    expect((await simJson(flags, '--replace')).report.warnings.join()).toContain('1 existing key, such as a,');
    expect(await ask('MGET', 'a', 'b')).toEqual(['1', 'mine']);
  });

  test('a pop that is never served ends with the recording, and is neither latency nor an outage', async () => {
    const { port } = await launchRedis();
    const { code, report } = await simJson(
      `replay ${recording(['0 1 BLPOP q 0', '0 2 PING', '1.5 2 PING'])} -p ${port} --timeout 1`,
    );
    expect([code, report.run.longestOutageSeconds, report.run.operations.BLPOP.latencyMs.max]).toEqual([0, 0, null]);
  });

  test('a cluster is recorded whole, and takes a replay in shards', async () => {
    const nodes = await launchCluster({ replicas: 0 });
    const [file, ...reports] = ['traffic.txt', '0.json', '1.json'].map((name) => scratchFile(name));
    const target = `--cluster -p ${nodes[0].port}`;
    const recorder = launchSim([`record ${target} --out ${file}`]);
    await until(() => recorder.stderr.includes('Recording'));
    const flags = `replay ${counters()} ${target} --key-prefix t: --start-at ${Date.now() / 1000 + 3}`;
    await Promise.all(reports.map((report, index) => sim(flags, `--shard ${index}/2 --out ${report}`)));
    await recorder.stop('SIGINT');
    const { code, report } = await simJson('merge', reports);
    expect([code, report.run.replay.sent, report.run.redirects, report.load.keys]).toEqual([0, 600, 0, 25]);
    expect(readFileSync(file, 'utf8').match(/"INCR" "t:n:/g)).toHaveLength(300);
  });

  test('ab sends all of it to each side', async () => {
    const [base, candidate] = [await launchRedis(), await launchServer()];
    const flags = `ab --replay ${counters()} --base redis://127.0.0.1:${base.port} --candidate radish://127.0.0.1:${candidate.port}`;
    for (const pace of ['--speed 1', '--speed max']) {
      const { report } = await simJson(flags, pace, '--key-prefix t:');
      expect([report.run.ops, report.comparison.base.run.ops, report.run.errors]).toEqual([600, 600, 0]);
    }
    expect(await (await connectTo(base.port, 'redis')).ask('GET', 't:n:1')).toBe('12');
  });
});

describeWith('memcached', 'on memcached', () => {
  test('a cache trace is sent in its words', async () => {
    const { url } = await launchMemcached();
    const rows = [
      'a,1,30,1,get,0',
      'n,1,2,1,set,60',
      'n,1,2,1,incr,0',
      'b,1,0,1,get,0',
      'b,1,99,1,add,0',
      'b,1,99,1,gets,0',
      'a,1,0,1,delete,0',
    ];
    const { code, report } = await simJson(
      `replay ${scratchFile('t.csv', rows.map((row) => `0,${row}\n`).join(''))} --url ${url} --speed max`,
    );
    expect([code, report.run.hits, report.run.commandCounts]).toEqual([
      0,
      2,
      { GET: 3, SET: 1, INCR: 1, ADD: 1, DELETE: 1 },
    ]);
  });
});
