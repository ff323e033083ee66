import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Conversation } from '../../src/client/conversation.js';
import { readableLines } from '../../src/client/format-reply.js';
import { complete } from '../../src/client/help.js';
import { serve } from '../server/support/servers.js';
import { freePort } from '../support/free-port.js';
import { launch, launchProgram, programPath, scratchFolder, until } from '../support/processes.js';

const cli = (port, args, input = '', env = {}) =>
  launchProgram('radish-cli', ['127.0.0.1', `${port}`, ...args], { input, env }).exited;

describe('without a terminal', () => {
  test('-c runs a command and prints its reply plainly', async () => {
    const { port } = await serve();
    expect(await cli(port, ['-c', 'S_SET k "é b\\n"', '-c', 'S_GET k'])).toMatchObject({
      code: 0,
      stdout: 'OK\né b\n\n',
      stderr: '',
    });
  });

  test('piped input goes on after an error reply, and exits 1', async () => {
    const { port } = await serve();
    const { code, stdout, stderr } = await cli(
      port,
      [],
      'RPUSH l a b\n\nS_GET l\nS_GET "l\nL_GET l\nS_GET none\nQUIT\nPING\n',
    );
    expect([code, stdout]).toEqual([1, '2\na\nb\n(nil)\n']);
    expect(stderr).toMatch(/^\(error\) WRONGTYPE.*\n\(error\) unbalanced quotes.*\n$/);
    expect((await cli(port, [], 'MULTI\nS_GET l\nEXEC')).code).toBe(1);
  });

  test('no part of a transaction runs if one of its lines is malformed', async () => {
    const { port } = await serve();
    const { code, stdout, stderr } = await cli(port, [], 'MULTI\nINCR a\nINCR "b\nINCR c\nEXEC\nINCR d\nKEYS *');
    expect([code, stdout]).toEqual([1, 'OK\nQUEUED\n1\nd\n']);
    expect(stderr).toMatch(/unbalanced quotes.*\n.*not sent.*\n.*EXECABORT/);
  });

  test('says so if its output is closed with commands still to run', async () => {
    const { port } = await serve();
    const running = launchProgram('radish-cli', ['--port', `${port}`], { input: 'INCR a\n'.repeat(5000) });
    running.child.stdout.destroy();
    expect(await running.exited).toMatchObject({ code: 1, stderr: expect.stringContaining('were not run') });
  });

  test('neither a command in place of the host nor empty input passes for success', async () => {
    const mistaken = await launchProgram('radish-cli', ['PING'], { input: '' }).exited;
    expect(mistaken).toMatchObject({ code: 2, stderr: expect.stringContaining("-c 'PING") });
    expect((await cli(await freePort(), [])).code).toBe(3);
  });

  test('never repeats the value of a mistyped flag', async () => {
    const { code, stderr } = await cli(await freePort(), ['--pasword=hunter2']);
    expect([code, stderr.includes('--pasword'), stderr.includes('hunter2')]).toEqual([2, true, false]);
  });

  test.each([
    ['a BOM and CRLF', Buffer.from('\ufeffS_SET k é\r\nS_GET k\r\n')],
    ['UTF-16', Buffer.from('\ufeffS_SET k é\r\nS_GET k', 'utf16le')],
  ])('reads a script saved with %s', async (_form, input) => {
    expect(await cli((await serve()).port, [], input)).toMatchObject({ code: 0, stdout: 'OK\né\n' });
  });

  test('HELP needs no server, and a command says that there is none', async () => {
    const port = await freePort();
    expect((await cli(port, ['-c', 'help'])).stdout).toMatch(/Radish lists\n {2}L_ADD .*ZADD/s);
    expect((await cli(port, ['-c', 'HELP s_set'])).stdout).toMatch(/^S_SET key value \[ttl\]\n {2}Create/);
    expect(await cli(port, ['-c', 'HELP S_STE'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('did you mean'),
    });
    expect(await cli(port, ['-c', 'PING'])).toMatchObject({
      code: 3,
      stderr: `radish-cli: cannot connect to 127.0.0.1:${port}: connection refused\n`,
    });
  });

  test('gives the password, and passes over the greeting of radish-original', async () => {
    const { port } = await serve({ dialect: 'radish-original', password: 'secret' });
    expect(await cli(port, ['-c', 'S_SET k v'], '', { RADISH_PASSWORD: 'secret' })).toMatchObject({
      code: 0,
      stdout: '1\n',
    });
    expect(await cli(port, ['-c', 'PING', '--password', 'wrong'])).toMatchObject({
      code: 3,
      stderr: expect.stringContaining('refused the password'),
    });
  });

  test.each([
    [
      'counts characters in a bulk length, as the Julia server does',
      '*1\r\n$8\r\nk → list\r\n',
      { code: 0, stdout: 'k → list\n' },
    ],
    ['puts escape codes in an error', '-ERR \x1b[2J\r\n', { code: 1, stderr: '(error) ERR \\x1b[2J\n' }],
    ['speaks something else', 'HTTP/1.1 400\r\n', { code: 3, stderr: expect.stringContaining('not a RESP reply') }],
    ['hangs up', '', { code: 3, stderr: expect.stringContaining('lost the connection') }],
  ])('copes with a server that %s', async (_habit, reply, result) => {
    const mock = createServer((socket) => socket.on('error', () => {}).once('data', () => socket.end(reply)));
    await once(mock.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => mock.close());
    expect(await cli(mock.address().port, ['-c', 'KLIST'])).toMatchObject(result);
  });
});

test('replies for people are labelled, numbered and harmless', () => {
  const lines = readableLines([{ status: 'OK' }, 5, null, [], ['\x1b[2J', { error: 'ERR no' }]]).map(
    stripVTControlCharacters,
  );
  expect(lines).toEqual([
    '1) OK',
    '2) (integer) 5',
    '3) (nil)',
    '4) (empty array)',
    '5) 1) "\\x1b[2J"',
    '   2) (error) ERR no',
  ]);
});

test('completion covers command names, also after HELP, in the case that was typed', () => {
  expect(complete('L_TRIM')).toEqual([['L_TRIML', 'L_TRIMR'], 'L_TRIM']);
  expect(complete('help l_deq')).toEqual([['l_dequeue '], 'l_deq']);
  expect(complete('S_GET L_')[0]).toEqual([]);
});

test.each([
  ['its connection', ['MULTI', 'INCR a'], ['INCR b', 'INCR c', 'EXEC']],
  ['what it watched', ['WATCH a'], ['MULTI', 'INCR b', 'EXEC']],
])('no part of a transaction runs after it has lost %s', async (_, before, after) => {
  const replies = [];
  const target = { host: '127.0.0.1', port: (await serve()).port, address: 'server' };
  const conversation = new Conversation(target, { showReply: (reply) => replies.push(reply) });
  onTestFinished(() => conversation.disconnect());
  for (const line of before) await conversation.handle(line);
  conversation.disconnect();
  for (const line of [...after, 'DBSIZE']) await conversation.handle(line);
  expect(replies.slice(-2)).toEqual([{ error: expect.stringContaining('EXECABORT') }, 0]);
});

// util-linux's `script` provides the terminal.
test.runIf(process.platform === 'linux')(
  'in a terminal it completes, remembers, and keeps passwords out of the history',
  async () => {
    const server = await serve({ password: 'secret' });
    const history = join(scratchFolder(), 'history');
    function openPrompt() {
      const command = `'${process.execPath}' '${programPath('radish-cli')}' --port ${server.port}`;
      const session = launch('script', ['-qec', command, '/dev/null'], {
        env: { RADISH_HISTORY: history, TERM: 'xterm', NO_COLOR: '1' },
      });
      async function type(keys, expected) {
        const seen = session.stdout.length;
        session.child.stdin.write(keys);
        await until(() => stripVTControlCharacters(session.stdout.slice(seen)).includes(expected));
      }
      return { session, type };
    }

    const first = openPrompt();
    await first.type('', '> ');
    await first.type('AUTH secret\r', 'OK');
    await first.type('l_prep', 'l_prep');
    await first.type('\t', 'end');
    await first.type('l "a b"\r', 'OK');
    await first.type('L_GET l\r', '1) "a b"');
    await first.type('\x04', '');
    expect((await first.session.exited).code).toBe(0);
    expect(readFileSync(history, 'utf8')).toBe('l_prepend l "a b"\nL_GET l\n');

    const second = openPrompt();
    await second.type('', '> ');
    await second.type('\x1b[A', 'L_GET l');
    await second.type('\r', 'NOAUTH');
    await second.type('exit\r', 'exit');
    expect((await second.session.exited).code).toBe(0);
  },
);
