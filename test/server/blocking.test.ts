import { expect, test } from 'vitest';
import { launchServer, until } from '../support/processes.js';
import { encodeCommand, exchange } from './support/client.js';
import { connectTo, expectReplies, serve, storeIn } from './support/servers.js';

/** A new client that the server has blocked in the first of its commands. */
async function waiter(server, ...commands) {
  const before = await server.client.info('blocked_clients');
  const client = await connectTo(server);
  const replies = client.pipeline(commands).catch(() => 'closed');
  await until(async () => (await server.client.info('blocked_clients')) > before);
  return { ...client, replies };
}

test('clients are served in the order in which they came, once the push is complete', async () => {
  const server = await serve();
  const waiters = [];
  for (const command of ['BLPOP q 0', 'BRPOP other q q 0', 'BLMPOP 0 1 q LEFT COUNT 2', 'BLPOP q 0'])
    waiters.push(await waiter(server, command));
  expect(await server.client.pipeline(['RPUSH q a b c d', 'EXISTS q', 'RPUSH q e f', 'LRANGE q 0 -1'])).toEqual([
    4,
    0,
    2,
    ['f'],
  ]);
  expect((await Promise.all(waiters.map(({ replies }) => replies))).flat()).toEqual([
    ['q', 'a'],
    ['q', 'd'],
    ['q', ['b', 'c']],
    ['q', 'e'],
  ]);
});

test.each([
  ['BZPOPMIN k 0', ['ZADD k 2 b 1 a'], ['k', 'a', '1']],
  ['BZMPOP 0 1 k MAX', ['RPUSH k wrong', 'DEL k', 'ZADD k 2 b 1 a'], ['k', [['b', '2']]]],
  ['BLPOP k 0', ['L_APPEND other a', 'RENAME other k'], ['k', 'a']],
  ['BLPOP k 0', ['RPUSH other a', 'COPY other k'], ['k', 'a']],
  ['BLPOP k 0', ['MULTI', 'RPUSH k gone', 'DEL k', 'EXEC', 'MULTI', 'LPUSH k a', 'LPUSH k b', 'EXEC'], ['k', 'b']],
  ['BRPOPLPUSH k text 0', ['SET text v', 'RPUSH k a'], expect.stringMatching(/^-WRONGTYPE/)],
])('%s is ended by %j', async (command, commands, expected) => {
  const server = await serve();
  const { replies } = await waiter(server, command);
  await server.client.pipeline(commands);
  expect(await replies).toEqual([expected]);
});

test('a move serves whoever waits for its destination, and requests behind a wait follow it', async () => {
  const server = await serve();
  const last = await waiter(server, 'BLPOP b 0', 'INCR n');
  const later = last.pipeline(['INCR n', 'BLPOP b 0.01', 'INCR n']);
  const first = await waiter(server, 'BLMOVE a b LEFT RIGHT 0');
  expect(await server.client.pipeline(['GET n', 'RPUSH a job'])).toEqual([null, 1]);
  expect([await first.replies, await last.replies, await later]).toEqual([['job'], [['b', 'job'], 1], [2, null, 3]]);
});

test('a client that has left gets no element, even if the server reads the push first', async () => {
  const server = await launchServer();
  server.client = await connectTo(server);
  for (const leave of ['destroy', 'end', 'resetAndDestroy']) {
    const [gone, staying] = [await waiter(server, 'BLPOP q 0'), await waiter(server, 'BLPOP q 0')];
    server.child.kill('SIGSTOP');
    const pushed = server.client.send('RPUSH q a b');
    await new Promise((resolve) => gone.socket.once(leave === 'end' ? 'finish' : 'close', resolve)[leave]());
    server.child.kill('SIGCONT');
    expect([await pushed, await staying.replies, await server.client.send('LPOP q')]).toEqual([2, [['q', 'a']], 'b']);
  }
  expect(await server.client.info('blocked_clients')).toBe(0);
});

test('a timeout, CLIENT UNBLOCK and CLIENT KILL each end a wait', async () => {
  const server = await serve();
  expect(await server.client.pipeline(['BLMOVE a b LEFT LEFT 0.01', 'WAIT 1 10'])).toEqual([null, 0]);
  for (const [ending, expected] of [
    ['UNBLOCK #', [null]],
    ['UNBLOCK # ERROR', [expect.stringMatching(/^-UNBLOCKED/)]],
    ['KILL ID #', 'closed'],
  ]) {
    const { replies } = await waiter(server, 'BLPOP q 99999999');
    const [, id] = /id=(\d+) .*flags=b .*cmd=blpop/.exec(await server.client.send('CLIENT LIST'));
    expect([await server.client.send(`CLIENT ${ending.replace('#', id)}`), await replies]).toEqual([1, expected]);
  }
  await expectReplies(server.client, [
    ['RPUSH q a', 1],
    ['LLEN q', 1],
  ]);
});

test('what a blocked client goes on sending is limited', async () => {
  const server = await launchServer(['--in-memory'], { env: { NODE_OPTIONS: '--max-old-space-size=48' } });
  const flood = encodeCommand(['SET', 'k', 'v'.repeat(500_000)]).repeat(30);
  expect(await exchange(server.port, `BLPOP q 0\r\n${flood}`)).toMatch(/^-ERR unfinished requests/);
});

test('a store never waits', async () => {
  const store = await storeIn(undefined);
  expect([store.BLPOP('q', 0), store.RPUSH('q', 'a'), store.BLPOP('q', 0)]).toEqual([null, 1, ['q', 'a']]);
});
