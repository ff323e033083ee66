import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { launchServer, until } from '../support/processes.js';
import { encodeCommand, exchange } from './support/client.js';
import { connectTo, expectReplies } from './support/servers.js';

const MIB = 2 ** 20;

/** A server with one client to misbehave and one that must still be served when the test ends. */
async function twoClients(args = [], options = {}) {
  const server = await launchServer(['--in-memory', ...args], options);
  const [client, bystander] = [await connectTo(server), await connectTo(server)];
  onTestFinished(async () => expect(await bystander.send('PING')).toMatch(/PONG|NOAUTH/));
  return { server, client, bystander };
}

test.each([
  ['a value', `*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$${64 * MIB + 1}\r\n`, /limit of 64 MiB/],
  ['the arguments', '*1048577\r\n', /limit of 1048576 arguments/],
  ['an inline line', 'x'.repeat(64 * 1024 + 2), /limit of 64 KiB/],
])('the limit on %s is enforced before the rest arrives', async (_name, bytes, message) => {
  const { client } = await twoClients();
  client.socket.write(bytes);
  expect(await client.next()).toMatch(message);
  await client.closed;
});

test('a value may be 64 MiB, and cannot grow beyond by padding or appending', async () => {
  const { client } = await twoClients();
  await expectReplies(client, [
    ['S_SET small v', '+OK'],
    ...['S_RPAD small 67108865 x', 'S_LPAD small 40000000 é', 'S_RPAD small 9223372036854775807 x'].map((pad) => [
      pad,
      /64 MiB/,
    ]),
    [['S_SET', 'k', Buffer.alloc(64 * MIB, 'v')], '+OK'],
    ['S_APPEND k x', /64 MiB/],
    ['APPEND k x', /64 MiB/],
    ['STRLEN k', 64 * MIB],
    ['MGET k k k k k', /reply exceeds the limit of 256 MiB/],
    ['SADD s m', 1],
    ['SRANDMEMBER s -9000000000000', /reply exceeds/],
  ]);
});

test('a command may have 1,048,576 arguments', async () => {
  const { client } = await twoClients();
  client.socket.write(`*1048576\r\n$5\r\nRPUSH\r\n${'$1\r\nx\r\n'.repeat(1_048_575)}`);
  expect(await client.next()).toBe(1_048_574);
});

test('length headers alone take no memory', async () => {
  const { server, bystander } = await twoClients();
  const header = `*1048576\r\n$${64 * MIB}\r\nx`;
  for (let index = 0; index < 100; index++) (await connectTo(server)).socket.write(header);
  await until(async () => (await bystander.info('mem_clients_normal')) === 100);
  expect(await bystander.info('used_memory_rss')).toBeLessThan(200 * MIB);
});

test('an LCS may have 25 million cells', async () => {
  const { client } = await twoClients();
  await client.send(['MSET', 'a', 'a'.repeat(5000), 'b', 'é'.repeat(5000), 'c', 'a'.repeat(5001)]);
  await expectReplies(client, [
    ['LCS a a LEN', 5000],
    ['S_LCS a b', ''],
    ...['S_LCS a c', 'S_LCS b c', 'LCS a b'].map((lcs) => [lcs, /25 million cells/]),
  ]);
});

test('a transaction may have 100,000 commands', async () => {
  const { client } = await twoClients();
  const replies = await client.pipeline(['MULTI', ...new Array(100_001).fill('INCR n'), 'EXEC', 'GET n']);
  expect(replies.slice(-4)).toEqual([
    '+QUEUED',
    expect.stringMatching(/100000 queued/),
    expect.stringMatching(/^-EXECABORT/),
    null,
  ]);
});

const openFileLimit = Number(spawnSync('sh', ['-c', 'ulimit -Hn']).stdout.toString().replace('unlimited', 'Infinity'));

test.skipIf(openFileLimit < 11_000)('the connection after the 10,000th is refused', async () => {
  const { server, client, bystander } = await twoClients();
  const sockets = [];
  onTestFinished(() => sockets.map((socket) => socket.resetAndDestroy()));
  while (sockets.length < 9998) {
    const batch = Array.from({ length: Math.min(100, 9998 - sockets.length) }, () => connect(server.port, '127.0.0.1'));
    sockets.push(...batch);
    await Promise.all(batch.map((socket) => once(socket, 'connect')));
  }
  await until(async () => (await bystander.info('connected_clients')) === 10_000);
  expect(await exchange(server.port, 'PING\r\n')).toMatch(/^-ERR .*10000 connections\r\n$/);
  client.socket.destroy();
  await until(async () => (await exchange(server.port, 'PING\r\n')) === '+PONG\r\n');
});

test('at --max-memory writes are refused, while reads and deletions go on', async () => {
  const { client } = await twoClients(['--max-memory', '1mb']);
  const value = 'v'.repeat(400_000);
  const OOM = /^-OOM .*max-memory limit of 1 MiB/;
  await expectReplies(client, [
    [`MSET a ${value} b ${value}`, '+OK'],
    [`SET c ${value}`, OOM],
    ['S_RPAD a 900000 x', OOM],
    ['MULTI', '+OK'],
    ['SET small v', '+QUEUED'],
    [`SET c ${value}`, '+QUEUED'],
    ['EXEC', OOM],
    ['DBSIZE', 2],
    ['DEL a', 1],
    [`SET c ${value}`, '+OK'],
  ]);
});

test.each(['SET k# v', 'ZADD z# 1 m', 'SADD s m#', 'RPUSH l# a', 'HSET h f# v'])(
  'by default, %s is refused before the heap runs out',
  async (shape) => {
    const { server } = await twoClients([], { env: { NODE_OPTIONS: '--max-old-space-size=32' } });
    const lines = (start) => Array.from({ length: 10_000 }, (_, n) => `${shape.replace('#', start + n)}\n`).join('');
    let replies = '';
    for (let start = 0; !replies.includes('-'); start += 10_000) replies = await exchange(server.port, lines(start));
    expect(replies).toMatch(/-OOM [^\n]*\n$/);
  },
);

test('what clients leave unfinished is limited too', async () => {
  const { server } = await twoClients([], { env: { NODE_OPTIONS: '--max-old-space-size=48' } });
  const queued = encodeCommand(['SET', 'k', 'v'.repeat(500_000)]);
  expect(await exchange(server.port, `MULTI\r\n${queued.repeat(200)}`)).toMatch(
    /unfinished requests and transactions exceed the limit/,
  );
});

test('a client that does not read is paused, and loses nothing', async () => {
  const { client, bystander } = await twoClients();
  await client.send(`SET k ${'v'.repeat(MIB)}`);
  client.socket.pause();
  const replies = client.pipeline([...new Array(100).fill('GET k'), 'SET reached yes']);
  await until(async () => (await bystander.info('total_net_output_bytes')) > MIB);
  await sleep(300);
  expect(await bystander.send('GET reached')).toBeNull();
  client.socket.resume();
  expect((await replies).map((reply) => reply.length)).toEqual([...new Array(100).fill(MIB), 3]);
});

test('large replies that nobody reads have a common limit, which their going frees', async () => {
  const { server, client } = await twoClients([], { env: { NODE_OPTIONS: '--max-old-space-size=256' } });
  await client.send(['SET', 'k', Buffer.alloc(30 * MIB, 'v')]);
  const idlers = await Promise.all([1, 2, 3].map(() => connectTo(server)));
  for (const { socket } of idlers) socket.pause().write('GET k\r\n');
  await until(async () => (await client.info('total_net_output_bytes')) > 90 * MIB);
  expect((await client.send('GET k')).slice(0, 100)).toMatch(/have not read exceed the limit/);
  for (const { socket } of idlers) socket.destroy();
  await until(async () => (await client.send('GET k')).length === 30 * MIB);
});

test('a subscriber that does not read is dropped', async () => {
  const { server, client, bystander } = await twoClients();
  await client.send('SUBSCRIBE c');
  client.socket.pause();
  const receivers = await bystander.pipeline(new Array(80).fill(`PUBLISH c ${'m'.repeat(MIB)}`));
  expect([receivers[0], receivers.at(-1)]).toEqual([1, 0]);
  await until(() => server.stderr.includes('limit of 32 MiB'));
});

test('a pipeline of slow commands does not keep others waiting', async () => {
  const { client, bystander } = await twoClients();
  await client.send(`SET k ${'ab'.repeat(2500)}`);
  client.pipeline(['SET state begun', ...new Array(1500).fill('LCS k k LEN'), 'SET state done']).catch(() => {});
  expect(await until(() => bystander.send('GET state'))).toBe('begun');
});

test('a pattern of many stars is matched at once', async () => {
  const { client } = await twoClients();
  await expectReplies(client, [
    [`SET ${'a'.repeat(500)} v`, '+OK'],
    [`KEYS ${'a*'.repeat(100)}b`, []],
  ]);
});

test('a long pattern is read once, and one that takes too many steps is an error', async () => {
  const { client } = await twoClients();
  await client.pipeline([...Array.from({ length: 2000 }, (_, n) => `SET key:${n} v`), `SET ${'a'.repeat(40_000)} v`]);
  await expectReplies(client, [
    [`KEYS ${'*'.repeat(20_000)}:[${'xyz'.repeat(5000)}7]`, ['key:7']],
    [`KEYS *${'a'.repeat(15_000)}b`, /limit of 10 million steps/],
    [`SCAN 0 MATCH ${'?'.repeat(70_000)}`, /limit of 64 KiB/],
  ]);
});

test.each([
  ['*2\r\n$4\r\nAUTH\r\n$60000000\r\n', /limit of 16 KiB before AUTH/],
  ['*1000000\r\n', /limit of 10 arguments before AUTH/],
])('before AUTH, %j is refused at once', async (bytes, message) => {
  const { client, bystander } = await twoClients(['--password', 'secret']);
  client.socket.write(bytes);
  expect(await client.next()).toMatch(message);
  expect(await bystander.pipeline(['AUTH secret', `SET k ${'v'.repeat(MIB)}`])).toEqual(['+OK', '+OK']);
});

test('new connections do not each wait for a turn of every busy client', async () => {
  const { server, bystander } = await twoClients();
  await bystander.send(`SET k ${'ab'.repeat(1000)}`);
  const busy = await Promise.all(Array.from({ length: 30 }, () => connectTo(server)));
  for (const { socket } of busy) socket.write(`INCR begun\r\n${'LCS k k LEN\r\n'.repeat(5000)}`);
  await until(async () => (await bystander.send('GET begun')) === '30');
  // The work done meanwhile is counted in commands, since the clock would measure the machine.
  const counts = await Promise.all(
    Array.from({ length: 40 }, async () => (await connectTo(server)).info('total_commands_processed')),
  );
  expect(Math.max(...counts) - Math.min(...counts)).toBeLessThan(10_000);
  expect(Math.max(...counts)).toBeLessThan(30 * 5000);
});

test.each(['POST / HTTP/1.1', 'GET / HTTP/1.1\r\nHost: localhost'])(
  'an HTTP request (%j) runs nothing',
  async (head) => {
    const { server, bystander } = await twoClients();
    await exchange(server.port, `${head}\r\n\r\nSET k v\r\n`);
    expect(await bystander.send('EXISTS k')).toBe(0);
  },
);

test('with a password, only AUTH, HELLO and QUIT work before it is given', async () => {
  const { server, client } = await twoClients(['--password', 'sécret']);
  await expectReplies(client, [
    ...['PING', 'S_SET k v', 'MULTI', 'EXEC', 'INFO', 'SUBSCRIBE c', 'HELLO 3'].map((command) => [
      command,
      /^-NOAUTH /,
    ]),
    ...['AUTH wrong', 'AUTH other sécret', 'HELLO 3 AUTH default wrong'].map((command) => [command, /^-WRONGPASS /]),
    ['DBSIZE', /^-NOAUTH /],
    ['AUTH sécret', '+OK'],
    ['DBSIZE', 0],
  ]);
  expect(await exchange(server.port, 'QUIT\r\n')).toBe('+Goodbye\r\n');
  expect(server.stdout + server.stderr).not.toContain('sécret');
});
