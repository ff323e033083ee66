import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { until } from '../support/processes.js';
import { exchange } from './support/client.js';
import { connectTo, expectReplies, serve } from './support/servers.js';

const OK = '+OK';
const QUEUED = '+QUEUED';
const ERR = /^-ERR /;
const list = (key, items) => [...items].map((item) => [`L_APPEND ${key} ${item}`, OK]);
const allAnswer = (reply, commands) => commands.split(', ').map((command) => [command, reply]);
const aboutSeconds = (seconds) => expect.toSatisfy((left) => left <= seconds && left > seconds - 60);

const ON_STRINGS =
  'S_GET k, S_INCR k, S_INCRBY k 1, S_GINCR k, S_GINCRBY k 1, S_APPEND k v, S_RPAD k 3 x, S_LPAD k 3 x, ' +
  'S_GETRANGE k 1 2, S_LEN k, S_LCS k s, S_LCS s k, S_LCS none k, S_COMPLEN k s, S_COMPLEN s k';
const ON_LISTS =
  'L_GET k, L_RANGE k 1 2, L_LEN k, L_POP k, L_DEQUEUE k, L_TRIMR k 1, L_TRIML k 1, L_MOVE k l, L_MOVE l k, L_MOVE none k';

const SCRIPTS = {
  'S_SET replaces any type, and its TTL': [
    ['L_ADD k v 500', OK],
    ['s_set k one', OK],
    ['TTL k', -1],
    ['S_Set k two 500', OK],
    ['S_GET k', 'two'],
    ['TTL k', aboutSeconds(500)],
    ...allAnswer(/positive integer/, 'S_SET k v 0, S_SET k v -1, S_SET k v 1.5, S_SET k v soon, L_APPEND l v 0'),
    ['S_SET k v 9223372036854775807', ERR],
    ['S_GET k', 'two'],
    ['EXISTS l', 0],
  ],
  'increments are 64-bit, keep the TTL, and change nothing when they fail': [
    ['S_SET n 5 500', OK],
    ['S_INCR n', 6],
    ['S_INCRBY n -10', -4],
    ['S_GINCR n', -4],
    ['S_GINCRBY n 9007199254740996', -3],
    ['S_GET n', '9007199254740993'],
    ['TTL n', aboutSeconds(500)],
    ['S_SET n 9223372036854775806', OK],
    ['S_INCR n', 9223372036854775807n],
    ...allAnswer(/overflow/, 'S_INCR n, S_GINCRBY n 5'),
    ...allAnswer(/not an integer/, 'S_INCRBY n 1.5, S_INCRBY n 1e3, S_INCRBY n 9223372036854775808, S_INCRBY n +-1'),
    ['S_GET n', '9223372036854775807'],
    ['S_SET n 007', OK],
    ['S_INCRBY n +3', 10],
    ['S_SET n ten', OK],
    ['S_INCR n', /not an integer/],
  ],
  'lengths and positions count code points from 1': [
    ['S_SET k aé日😀', OK],
    ['S_APPEND k z', 'aé日😀z'],
    ['S_LEN k', 5],
    ['S_GETRANGE k 2 4', 'é日😀'],
    ['S_GETRANGE k 0 1', 'a'],
    ['S_GETRANGE k -2 -1', '😀z'],
    ['S_GETRANGE k -99 99', 'aé日😀z'],
    ...allAnswer('', 'S_GETRANGE k 6 9, S_GETRANGE k 3 2, S_GETRANGE k 1 0, S_GETRANGE k 1 -6'),
    ['S_RPAD k 6 é', 'aé日😀zé'],
    ['S_LPAD k 8 .', '..aé日😀zé'],
    ['S_RPAD k 2 x', '..aé日😀zé'],
    ['S_LPAD k 20 xy', /one character/],
    ['S_SET other a日本😁zèèè', OK],
    ['S_LCS k other', 'a日z'],
    ['S_COMPLEN k other', 1],
    ['S_APPEND other !', 'a日本😁zèèè!'],
    ['S_COMPLEN k other', 0],
  ],
  'lists grow and shrink at both ends, and vanish when empty': [
    ['L_ADD k b', OK],
    ['L_ADD k b', /already exists/],
    ['L_PREPEND k a 500', OK],
    ['TTL k', -1],
    ...list('k', 'cdef'),
    ['L_RANGE k 2 -2', [...'bcde']],
    ['L_RANGE k 0 1', ['a']],
    ['L_RANGE k 7 9', []],
    ['L_POP k', 'f'],
    ['L_DEQUEUE k', 'a'],
    ['L_TRIMR k 3', OK],
    ['L_TRIML k 99', OK],
    ['L_TRIML k 2', OK],
    ['L_GET k', [...'cd']],
    ['L_TRIMR k -1', ERR],
    ['L_TRIML k 0', OK],
    ['EXISTS k', 0],
    ['L_PREPEND k a 500', OK],
    ['TTL k', aboutSeconds(500)],
    ['L_POP k', 'a'],
    ['EXISTS k', 0],
  ],
  'L_GET stops at 50 elements': [...list('k', 'x'.repeat(51)), ['L_GET k', [...'x'.repeat(50)]], ['L_LEN k', 51]],
  'L_MOVE appends a list and deletes it': [
    ...list('k', 'ab'),
    ...list('other', 'cd'),
    ['L_MOVE k k', ERR],
    ['L_MOVE k other', OK],
    ['L_GET k', [...'abcd']],
    ['EXISTS other', 0],
  ],
  'a missing key gives nil': [
    ['S_SET s v', OK],
    ...list('l', 'a'),
    ...allAnswer(null, `${ON_STRINGS}, ${ON_LISTS}, DEL k, TYPE k, TTL k, EXPIRE k 5, RENAME k s`),
    ...allAnswer(0, 'EXISTS k, PERSIST k'),
    ['DBSIZE', 2],
  ],
  'another type gives WRONGTYPE': [
    ['S_SET s v', OK],
    ...list('l', 'a'),
    ['HSET k f v', 1],
    ...allAnswer(/^-WRONGTYPE /, `${ON_STRINGS}, ${ON_LISTS}, L_ADD k v, L_APPEND k v, L_PREPEND k v`),
    ['L_GET l', ['a']],
  ],
  'keys are renamed, expired, listed and deleted': [
    ['S_SET a 1 500', OK],
    ...list('b', 'x'),
    ['TYPE b', '+list'],
    ['RENAME a b', OK],
    ['RENAME b b', OK],
    ['TYPE b', '+string'],
    ['TTL b', aboutSeconds(500)],
    ['PERSIST b', 1],
    ['PERSIST b', 0],
    ...allAnswer(/positive integer/, 'EXPIRE b 0, EXPIRE b -5'),
    ['EXPIRE b 900', 1],
    ['KLIST', ['b']],
    ['MSET c 1 d 2 e 3', OK],
    ['KLIST 2', [expect.any(String), expect.any(String)]],
    ['KLIST 0', []],
    ['KLIST -1', ERR],
    ['DEL b c nothing', 2],
    ['FLUSHDB', OK],
    ['DBSIZE', 0],
  ],
  'a transaction queues, and does not roll back': [
    ...allAnswer(/without MULTI/, 'EXEC, DISCARD'),
    ['MULTI', OK],
    ['MULTI', /nested/],
    ...allAnswer(QUEUED, 'S_SET k v, S_INCR k, S_LEN k'),
    ['EXEC', [OK, expect.stringMatching(ERR), 1]],
    ['MULTI', OK],
    ['DEL k', QUEUED],
    ['DISCARD', OK],
    ...['NOSUCH', 'S_GET'].flatMap((bad) => [
      ['MULTI', OK],
      ['DEL k', QUEUED],
      [bad, ERR],
      ['EXEC', /^-EXECABORT /],
    ]),
    ['S_GET k', 'v'],
  ],
  'without a disk there are no snapshots': [
    ['BGSAVE', /persistence is off/],
    ['DUMP', /persistence is off/],
  ],
};

test.each(Object.entries(SCRIPTS))('%s', async (_title, steps) => {
  await expectReplies((await serve()).client, steps);
});

test('no other client sees the inside of a transaction', async () => {
  const server = await serve();
  const reader = await connectTo(server);
  const writing = server.client.pipeline(['MULTI', ...new Array(20_000).fill('INCR n'), 'EXEC']);
  const seen = await until(() => reader.send('GET n'));
  await writing;
  expect(seen).toBe('20000');
});

describe('expiry', () => {
  test('hides a key at once, before it is reclaimed', async () => {
    const { client } = await serve({ cleanerIntervalSeconds: 3600 });
    const keys = Array.from({ length: 3000 }, (_, index) => `SET k${index} v PX 30`);
    await client.pipeline(['MULTI', ...keys, 'SET stays v', 'EXEC']);
    await sleep(60);
    await expectReplies(client, [
      ['DBSIZE', 1],
      ['S_GET k2999', null],
      ['L_ADD k2998 v', OK],
      ['DEL k2998', 1],
      ['KLIST 5', ['stays']],
    ]);
  });

  test('reclaims keys that nobody reads', async () => {
    const { client } = await serve();
    await client.pipeline(Array.from({ length: 5000 }, (_, index) => `SET k${index} v PX 50`));
    const memory = await until(async () => /used_memory:0\r/.exec(await client.send('INFO memory')));
    expect(memory).toBeTruthy();
    expect(await client.info('expired_keys')).toBe(5000);
  });
});

describe('the wire', () => {
  test('takes inline commands, and says goodbye', async () => {
    const { port } = await serve();
    const replies = await exchange(port, 'ping\n\r\nS_SET k "a b"\r\nS_GET "k\nS_GET k\nEXIT\nPING\n');
    expect(replies).toBe(
      '+PONG\r\n+OK\r\n-ERR Protocol error: unbalanced quotes in request\r\n$3\r\na b\r\n+Goodbye\r\n',
    );
  });

  test('answers what came before malformed bytes, names the fault and closes', async () => {
    const { port, client } = await serve();
    expect(await exchange(port, 'PING\r\n*1\r\n$x\r\nPING\r\n')).toMatch(
      /^\+PONG\r\n-ERR Protocol error: invalid bulk[^\n]*\n$/,
    );
    expect(await client.send('PING')).toBe('+PONG');
  });

  test('answers all of a long pipeline from a client that has closed its side', async () => {
    const { port } = await serve();
    const replies = await exchange(port, `S_SET k ${'v'.repeat(1000)}\n${'S_GET k\n'.repeat(20_000)}`);
    expect(replies).toHaveLength(5 + 20_000 * 1009);
  });

  test('is counted in INFO', async () => {
    const { port, client } = await serve();
    const sent = 'SET a 1\r\nSET b 2 EX 100\r\n';
    const received = await exchange(port, sent);
    await until(async () => (await client.info('connected_clients')) === 1);
    const info = await client.send('INFO');
    const figure = (name) => Number(new RegExp(`${name}:(\\d+)`).exec(info)[1]);
    const asked = figure('total_commands_processed') - 2;
    expect(figure('total_net_input_bytes')).toBe(sent.length + asked * '*1\r\n$4\r\nINFO\r\n'.length);
    expect(figure('total_net_output_bytes')).toBeGreaterThan(received.length);
    expect(figure('used_memory')).toBeGreaterThan(0);
    expect(info).toContain('db0:keys=2,expires=1');
  });
});
