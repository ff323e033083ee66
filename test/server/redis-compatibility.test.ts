import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { createClient, WatchError } from 'redis';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { redis } from '../../src/server/dialects/redis.js';
import { launch, launchServer, until } from '../support/processes.js';
import { describeWith, launchRedis } from '../support/redis.js';
import { exchange } from './support/client.js';
import { compareServers } from './support/differential.js';
import { connectTo, expectReplies, serve, storeIn } from './support/servers.js';

/** The commands whose replies describe one server or connection. They have tests of their own. */
const ABOUT_THE_SERVER =
  `KLIST BGSAVE DUMP AUTH QUIT EXIT SUBSCRIBE UNSUBSCRIBE PSUBSCRIBE PUNSUBSCRIBE HELLO CLIENT RESET
  INFO TIME LASTSAVE COMMAND CONFIG MONITOR SLOWLOG`.split(/\s+/);

describeWith('redis-server', 'against a real Redis', () => {
  async function portsOf(dialect) {
    const servers = await Promise.all([
      launchRedis(['--hz', '500']),
      launchServer(['--in-memory', '--dialect', dialect]),
    ]);
    return servers.map(({ port }) => port);
  }

  test.each([2, 3])('random commands get the same replies in RESP%i', async (protocol) => {
    const { differences, answered } = await compareServers({
      ports: await portsOf('redis'),
      protocol,
      seed: protocol,
      count: 20_000,
    });
    expect(differences).toEqual([]);
    expect([...redis.commands.keys()].filter((name) => !answered.has(name))).toEqual(ABOUT_THE_SERVER);
  });

  test('the comparison notices a dialect that differs', async () => {
    const { differences } = await compareServers({ ports: await portsOf('radish'), protocol: 2, seed: 1, count: 2000 });
    expect(differences.length).toBeGreaterThan(0);
  });

  test.each([2, 3])('subscriptions get the same replies in RESP%i', async (protocol) => {
    const script =
      'UNSUBSCRIBE;SUBSCRIBE a b a;PSUBSCRIBE a*;PING;PING x;PUBLISH ab hi;PUBLISH b ho;UNSUBSCRIBE a c;PUNSUBSCRIBE;UNSUBSCRIBE;PING';
    const lines = script.split(';').filter((line) => protocol === 3 || !line.startsWith('PUBLISH'));
    const input = `HELLO ${protocol}\r\nECHO start\r\n${lines.join('\r\n')}\r\nQUIT\r\n`;
    const [expected, actual] = await Promise.all((await portsOf('redis')).map((port) => exchange(port, input)));
    expect(actual.split('start')[1]).toBe(expected.split('start')[1]);
    expect(actual).toContain('punsubscribe');
  });
});

describeWith('redis-benchmark', "Redis's own tools", () => {
  test('redis-cli works in both protocols', async () => {
    const { port } = await launchServer();
    const cli = async (...args) => (await launch('redis-cli', ['-p', port, ...args], { input: '' }).exited).stdout;
    expect(await cli('HSET', 'h', 'f', 'v')).toBe('1\n');
    expect(await cli('-3', '--json', 'HGETALL', 'h')).toBe('{"f":"v"}\n');
    expect(await cli('--scan')).toBe('h\n');
  });

  test('the whole default suite of redis-benchmark runs', async () => {
    const { port } = await launchServer();
    const { code, stdout, stderr } = await launch('redis-benchmark', ['-p', port, '-n', 500, '-r', 100, '--csv'])
      .exited;
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
    expect(stdout).toMatch(/PING_INLINE.*SPOP.*ZPOPMIN.*LRANGE_600.*MSET/s);
  });
});

describe('stock clients with their default options', () => {
  test.each([undefined, 'secret'])('ioredis (password: %s)', async (password) => {
    const { port } = await serve({ password });
    const [redis, other] = [new Redis({ port, password }), new Redis({ port, password })];
    onTestFinished(() => [redis, other].map((client) => client.disconnect()));
    expect(await redis.pipeline().set('n', 1).incr('n').hset('h', { f: 'v' }).hgetall('h').exec()).toEqual(
      ['OK', 2, 1, { f: 'v' }].map((reply) => [null, reply]),
    );
    expect(await redis.multi().incr('n').call('S_LEN', 'n').exec()).toEqual([
      [null, 3],
      [null, 1],
    ]);
    await redis.watch('n');
    await other.incr('n');
    expect(await redis.multi().set('n', 0).exec()).toBeNull();
    const heard = [];
    other.on('pmessage', (...args) => heard.push(args));
    await other.psubscribe('news.*');
    expect(await redis.publish('news.today', 'hi')).toBe(1);
    expect(await until(() => heard[0])).toEqual(['news.*', 'news.today', 'hi']);
  });

  test.each([undefined, 'secret'])('node-redis (password: %s)', async (password) => {
    const { port } = await serve({ password });
    const open = () => createClient({ url: `redis://127.0.0.1:${port}`, password }).connect();
    const [redis, other] = [await open(), await open()];
    onTestFinished(() => [redis, other].map((client) => client.destroy()));
    expect(await Promise.all([redis.set('n', '1'), redis.zAdd('z', { score: 1.5, value: 'm' })])).toEqual(['OK', 1]);
    expect(await redis.multi().incr('n').zRangeWithScores('z', 0, -1).exec()).toEqual([
      2,
      [{ value: 'm', score: 1.5 }],
    ]);
    await redis.watch('n');
    await other.incr('n');
    await expect(redis.multi().set('n', '0').exec()).rejects.toThrow(WatchError);
    const heard = [];
    await other.pSubscribe('news.*', (...args) => heard.push(args));
    expect(await redis.publish('news.today', 'hi')).toBe(1);
    expect(await until(() => heard[0])).toEqual(['hi', 'news.today']);
  });
});

describe('what a comparison of replies cannot check', () => {
  test('random members are members, and all get their turn', async () => {
    const { client } = await serve();
    const members = [...'abcdefgh'];
    await client.send(['SADD', 's', ...members]);
    const distinct = (replies) => [...new Set(replies.flat())].sort();
    const triples = await client.pipeline(new Array(200).fill('SRANDMEMBER s 3'));
    expect(triples.every((triple) => new Set(triple).size === 3)).toBe(true);
    expect(distinct(triples)).toEqual(members);
    expect(distinct(await client.pipeline(new Array(400).fill('SRANDMEMBER s')))).toEqual(members);
    expect(await client.send('SRANDMEMBER s -50')).toHaveLength(50);
    expect((await client.pipeline(['SPOP s', 'SPOP s 3', 'SPOP s 9'])).flat().sort()).toEqual(members);
    await expectReplies(client, [
      ['SPOP s', null],
      ['SRANDMEMBER s', null],
      ['SRANDMEMBER s -2', []],
      ['EXISTS s', 0],
    ]);
  });

  test.each([
    ['hash', (n) => `HSET k m${n} ${n}`, 'HDEL', 'HSCAN', 'HRANDFIELD k -2000 WITHVALUES'],
    ['set', (n) => `SADD k m${n}`, 'SREM', 'SSCAN', 'SRANDMEMBER k -2000'],
    ['zset', (n) => `ZADD k ${n} m${n}`, 'ZREM', 'ZSCAN', 'ZRANDMEMBER k -2000 WITHSCORES'],
  ])(
    'a scan of a %s meets every member that stays, and a sample none that went',
    async (_type, add, remove, scan, sample) => {
      const { client } = await serve();
      await client.pipeline(Array.from({ length: 500 }, (_, n) => add(n)));
      const seen = new Set();
      let steps = 0;
      for (let cursor = ''; cursor !== '0'; steps++) {
        const [[next, items]] = await client.pipeline([
          `${scan} k ${cursor || 0}`,
          `${remove} k m${2 * steps}`,
          add(1000 + steps),
        ]);
        for (const item of items) seen.add(item);
        cursor = next;
      }
      expect(steps).toBeGreaterThan(40);
      expect(Array.from({ length: 250 }, (_, n) => `m${2 * n + 1}`).filter((member) => !seen.has(member))).toEqual([]);
      const sampled = (await client.send(sample))
        .filter((item) => item[0] === 'm')
        .map((item) => Number(item.slice(1)));
      expect(sampled.filter((n) => n % 2 === 0 && n < 2 * steps)).toEqual([]);
      expect(sampled.some((n) => n >= 1000)).toBe(true);
    },
  );

  test('OBJECT IDLETIME counts from the last use', async () => {
    const store = await storeIn(undefined);
    store.SET('k', 'v');
    const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 50_000);
    onTestFinished(() => clock.mockRestore());
    expect([store.TTL('k'), store.OBJECT('IDLETIME', 'k')]).toEqual([-1, expect.closeTo(50, -1)]);
    expect([store.TOUCH('k'), store.OBJECT('IDLETIME', 'k')]).toEqual([1, 0]);
  });

  test('a trim that removes nothing aborts a transaction that watches the list', async () => {
    const { client } = await serve();
    expect((await client.pipeline(['RPUSH l a', 'WATCH l', 'LTRIM l 0 -1', 'MULTI', 'EXEC'])).at(-1)).toBeNull();
  });

  test('a watched key that expires aborts the transaction', async () => {
    const { client } = await serve({ cleanerIntervalSeconds: 3600 });
    await client.pipeline(['SET k v PX 200', 'WATCH k']);
    await sleep(250);
    expect(await client.pipeline(['MULTI', 'PING', 'EXEC'])).toEqual(['+OK', '+QUEUED', null]);
  });

  test('a subscriber is limited to its commands in RESP2, and forgotten when it leaves', async () => {
    const server = await serve();
    const subscriber = await connectTo(server);
    await expectReplies(subscriber, [
      ['SUBSCRIBE c', ['subscribe', 'c', 1]],
      ['GET k', /^-ERR Can't execute 'get'/],
    ]);
    expect(await server.client.send('PUBLISH c hi')).toBe(1);
    expect(await subscriber.next()).toEqual(['message', 'c', 'hi']);
    subscriber.socket.destroy();
    await until(async () => (await server.client.info('pubsub_channels')) === 0);
    expect(await server.client.send('PUBLISH c hi')).toBe(0);
  });

  test('the connection and server commands answer', async () => {
    const { client } = await serve();
    await expectReplies(client, [
      ['CLIENT GETNAME', null],
      ['HELLO 3 SETNAME me', expect.arrayContaining(['server', 'radish', 'proto', 3])],
      ['CLIENT GETNAME', 'me'],
      ['CLIENT PAUSE', /unknown subcommand 'PAUSE'/],
      ['HELLO 4', /^-NOPROTO/],
      ['CONFIG GET append*ly', ['appendonly', 'no']],
      ['COMMAND INFO s_set nosuch', [expect.arrayContaining(['s_set', -3]), null]],
      ['COMMAND DOCS get', ['get', expect.arrayContaining(['summary'])]],
      ['TIME', [expect.stringMatching(/^\d{10}$/), expect.stringMatching(/^\d{1,6}$/)]],
      ['LASTSAVE', expect.closeTo(Date.now() / 1000, -3)],
    ]);
  });
});
