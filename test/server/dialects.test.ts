import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { jsonParts } from '../../src/server/dialects/json-parts.js';
import { startServer } from '../../src/server/index.js';
import { scratchFolder } from '../support/processes.js';
import { exchange } from './support/client.js';
import { expectReplies, serve, storeIn } from './support/servers.js';

/** Types the lines as one would into `nc`, and checks the line that answers each. */
async function expectLines(port, steps) {
  const replies = await exchange(port, steps.map(([line]) => `${line}\n`).join(''));
  expect(replies.split('\n')).toEqual([...steps.map(([, reply]) => reply), '']);
}

test('redis has no Radish commands, and answers as Redis does for a missing key', async () => {
  const { client } = await serve({ dialect: 'redis' });
  await expectReplies(client, [
    ['S_LEN k', /^-ERR unknown command 'S_LEN'/],
    ['DEL k', 0],
    ['TTL k', -2],
    ['TYPE k', '+none'],
    ['EXPIRE k 5', 0],
    ['RENAME k j', '-ERR no such key'],
    ['SET k v', '+OK'],
    ['EXPIRE k 0', 1],
    ['EXISTS k', 0],
    ['QUIT', '+OK'],
  ]);
});

test('radish-original behaves like the Julia server', async () => {
  const { client } = await serve({ dialect: 'radish-original' });
  expect(await client.next()).toBe('+Welcome to Radish Server');
  const answeringOne =
    'S_SET n 5, S_INCR n, S_INCRBY n 3, S_SET s héllo, S_APPEND s !, S_RPAD s 7 -, S_LPAD s 8 -, L_ADD l b, ' +
    'L_PREPEND l a, L_APPEND l c, L_ADD m d, L_MOVE l m, L_TRIMR l 3, L_TRIML l 2, L_TRIMR l 0, L_TRIML l 0';
  await expectReplies(client, [
    ...answeringOne.split(', ').map((command) => [command, 1]),
    ['S_GINCR n', 9],
    ['L_GET l', ['b', 'c']],
    ['S_SET s again', "-ERR Key 's' already exists"],
    ['S_SET t élan', 1],
    ['S_LCS s t', ['él', '2']],
    ['S_GETRANGE s 0 3', ''],
    ['L_RANGE l -1 2', []],
    ['L_RANGE l 1 1', ['b']],
    ['S_INCR none', null],
    ['L_TRIMR none 0', null],
    ['PERSIST none', null],
    ['PERSIST s', 0],
    ['DEL n s t', 3],
    ['KLIST', ['l → list']],
    ['S_GET l', /^-ERR WRONGTYPE: /],
    ['GET l', /^-ERR unknown command/],
    ['MULTI', '+OK'],
    ['S_GET l', '+QUEUED'],
    ['EXEC', [expect.stringMatching(/^-ERR WRONGTYPE: /)]],
    ['MULTI', '+OK'],
    ['DEL l', '+QUEUED'],
    ['NOSUCH', /^-ERR unknown command/],
    ['L_LEN l', 2],
    ['EXEC', '-ERR EXEC without MULTI'],
  ]);
});

test('text answers a plain line for each line', async () => {
  const { port } = await serve({ dialect: 'text' });
  await expectLines(port, [
    ['PING', 'PONG'],
    ['SET foo bar baz', 'OK'],
    ['GET foo\r', 'bar baz'],
    ['set foo it\'s  "é" px 100000000', 'OK'],
    ['get foo', 'it\'s  "é"'],
    ['PERSIST foo', '1'],
    ['SET "two words" "v"', 'OK'],
    ['GET "two words"', '"v"'],
    ['DEL "two words"', '1'],
    ['SET foo PX 10', 'OK'],
    ['GET foo', 'PX 10'],
    ['GET none', '(nil)'],
    ['SET foo', "(error) ERR wrong number of arguments for 'SET' command"],
    ['RPUSH l a "b c" "\\x1b[2J\\n"', '3'],
    ['LRANGE l 0 -1', 'a "b c" "\\x1b[2J\\n"'],
    ['LRANGE none 0 -1', '(empty array)'],
    ['ZINCRBY z 1.5 m', '1.5'],
    ['SCAN 0 MATCH z', '0 [z]'],
    [
      'S_RPAD foo 2000000 "\x01"',
      "(error) ERR the reply exceeds the text dialect's limit of 1 MiB outside plain ASCII",
    ],
    ['SET brief v Px 20', 'OK'],
  ]);
  await sleep(50);
  await expectLines(port, [['GET brief', '(nil)']]);
});

describe('json-line', () => {
  test('speaks the protocol of the Go store', async () => {
    const { port } = await serve({ dialect: 'json-line' });
    await expectLines(port, [
      ['KEYS', 'OK []'],
      ['SET user 0 {"name":"Zoë  B", "id": 12345678901234567890}', 'OK '],
      ['GET user', 'OK {"name":"Zoë  B", "id": 12345678901234567890}'],
      ['GETDICT user name', 'OK "Zoë  B"'],
      ['GETDICT user id', 'OK 12345678901234567890'],
      ['GETDICT user constructor', 'OK null'],
      ['KEYS', 'OK ["user"]'],
      ['SET list 100000000000000 [1, [2]]', 'OK '],
      ['GETINDEX list 1', 'OK [2]'],
      ['GETINDEX list 2', 'ERROR Index out of bound'],
      ['GETINDEX list -1', 'ERROR Index out of bound'],
      ['GETINDEX user 0', 'ERROR Value not list'],
      ['GETDICT list a', 'ERROR Value not dictionary'],
      ['REMOVE user', 'OK '],
      ['REMOVE user', 'OK '],
      ['GET user', 'ERROR Key not found'],
      ...['', 'PING', 'GET', 'SET k 0', 'SET k 0 {', 'SET k soon 1'].map((line) => [line, 'ERROR bad command']),
      ['SET brief 20000000 null', 'OK '],
    ]);
    await sleep(50);
    await expectLines(port, [
      ['GET brief', 'ERROR Key not found'],
      ['GET list', 'OK [1, [2]]'],
    ]);
  });

  test('takes any array or object apart, however it is indented', () => {
    const property = fc.property(
      fc.oneof(fc.array(fc.jsonValue()), fc.dictionary(fc.string(), fc.jsonValue())),
      fc.constantFrom('', ' ', '\t'),
      (data, indent) => {
        const parts = Array.isArray(data) ? data : Object.entries(data).flat();
        expect(jsonParts(JSON.stringify(data, null, indent))).toEqual(parts.map((part) => JSON.stringify(part)));
      },
    );
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  test('shows what other dialects stored', async () => {
    const dir = scratchFolder();
    const store = await storeIn(dir);
    store.transaction([
      ['SET', 's', 'plain'],
      ['RPUSH', 'l', 'a'],
      ['HSET', 'h', 'f', 'v'],
    ]);
    await store.close();
    const { port } = await serve({ dialect: 'json-line', dir });
    await expectLines(port, [
      ['GET s', 'OK "plain"'],
      ['GETINDEX l 0', 'OK "a"'],
      ['GET h', 'OK {"f":"v"}'],
    ]);
  });

  test('refuses to start with a password', async () => {
    await expect(startServer({ port: 0, inMemory: true, dialect: 'json-line', password: 'x' })).rejects.toThrow(
      /no AUTH/,
    );
  });
});

test.each([
  ['radish', '+OK'],
  ['radish-original', 1],
])("%s has the Julia server's later commands", async (dialect, written) => {
  const { client } = await serve({ dialect });
  if (dialect === 'radish-original') await client.next();
  await client.pipeline([...'abcde'].map((item) => `L_APPEND l ${item}`));
  await expectReplies(client, [
    ...[
      'L_MPOP no 1',
      'L_MDEQUEUE no 1',
      'SET_GET no',
      'SET_POP no',
      'SET_DEL no a',
      'SET_GETDEL no a',
      'SET_LEN no',
    ].map((command) => [command, null]),
    ['S_UPSERT k old 100', written],
    ['S_UPSERT k new', written],
    ['S_GET k', 'new'],
    ['TTL k', -1],
    ['L_MPOP l 2', ['e', 'd']],
    ['L_MPOP l -1', /must not be negative/],
    ['L_MDEQUEUE l 9', ['a', 'b', 'c']],
    ['SET_ADD s a 100000', written],
    ['SET_ADD s b 5', written],
    ['SET_ADD s b', written],
    ['SET_ADD s c', written],
    ['SET_ADD k a', /WRONGTYPE/],
    ['TTL s', expect.closeTo(100_000, -3)],
    ['SET_LEN s', 3],
    ['SET_GET s', ['a', 'b', 'c']],
    ['SET_GET s 1', [expect.stringMatching(/^[abc]$/)]],
    ['SET_DEL s a', 1],
    ['SET_DEL s a', 0],
    ['SET_GETDEL s a', null],
    ['SET_GETDEL s b', 'b'],
    ['SET_POP s', ['c']],
    ['EXISTS l s', 0],
  ]);
});
