import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { launch, launchProgram, launchServer, until } from '../support/processes.js';
import { describeWith, launchRedis } from '../support/redis.js';
import { connectTo, expectReplies, serve } from './support/servers.js';

/** What a monitor is sent while another client sends the commands, with times and ports made alike. */
async function monitored({ port }, commands) {
  const monitor = connect(port, '127.0.0.1').setEncoding('latin1');
  onTestFinished(() => monitor.destroy());
  let text = '';
  monitor.on('data', (chunk) => {
    text += chunk;
  });
  monitor.write('MONITOR\r\n');
  await once(monitor, 'data');
  await (await connectTo({ port })).pipeline([...commands, 'ECHO end']);
  await until(() => text.endsWith('"end"\r\n'));
  return text.replace(/^\+\d{10}\.\d{6} \[0 127\.0\.0\.1:\d+\]/gm, '+TIME');
}

describeWith('redis-server', 'against a real Redis', () => {
  test('MONITOR sends the same text', async () => {
    const commands = [
      ['set', 'a "key"', Buffer.from(Array.from({ length: 256 }, (_, byte) => byte))],
      ...[
        'NOSUCH',
        'GET',
        'LPUSH a',
        'SELECT 0',
        'MULTI',
        'INCR n',
        'LPOP n',
        'EXEC',
        'MULTI',
        'INCR n',
        'GET',
        'EXEC',
      ],
      ...[
        'AUTH user secret',
        'HELLO 2 AUTH default secret',
        'CONFIG GET port',
        'SLOWLOG LEN',
        'CLIENT LIST',
        'CLIENT ID',
      ],
      ...['BLPOP q 0.01', 'INFO cpu', 'RESET'],
    ];
    const expected = await monitored(await launchRedis(), commands);
    expect(await monitored(await serve(), commands)).toBe(expected);
    expect(expected).toContain('+TIME "AUTH" "(redacted)" "(redacted)"');
  });

  test('the counts of commandstats, hits and misses are the same', async () => {
    async function counts(server) {
      const client = await connectTo(server);
      await client.pipeline([
        'SET k v',
        'GET k',
        'MGET k no',
        'GET',
        'INCR k',
        'MULTI',
        'GET no',
        'EXEC',
        'CONFIG GET port',
      ]);
      const lines = (await client.send('INFO commandstats stats')).match(/^(cmdstat|keyspace)_.*/gm);
      return lines.map((line) => line.replace(/usec=\d+,usec_per_call=\d+\.\d\d/, 'TIME')).sort();
    }
    expect(await counts(await serve())).toEqual(await counts(await launchRedis()));
  });

  test('redis-cli --stat shows figures', async () => {
    const { port, client } = await serve();
    await client.send('SET k v');
    const cli = launch('redis-cli', ['-p', port, '--stat', '-i', '0.01']);
    const [line] = await until(() => /^\d.*\n/m.exec(cli.stdout));
    expect(line).toMatch(/^1 +\d+B +2 +0 +\d+ \(\+0\) +2 *\n$/);
  });
});

test('radish-cli prints what MONITOR sends', async () => {
  const server = await launchServer();
  const cli = launchProgram('radish-cli', ['--port', server.port], { input: 'MONITOR\n' });
  await until(() => cli.stdout.includes('OK'));
  await (await connectTo(server)).send('S_GET k');
  expect(await until(() => /"S_GET".*/.exec(cli.stdout)?.[0])).toBe('"S_GET" "k"');
});

test('the slow log keeps the latest slow commands, shortened and without secrets', async () => {
  const { client } = await serve();
  await client.pipeline(['CLIENT SETNAME me', 'CONFIG SET slowlog-log-slower-than 0 slowlog-max-len 2']);
  await client.pipeline(['PING', 'AUTH secret', ['SADD', 'x'.repeat(130), ...new Array(40).fill('m')]]);
  const entry = (args) => [
    expect.any(Number),
    expect.closeTo(Date.now() / 1000, -3),
    expect.any(Number),
    args,
    `127.0.0.1:${client.socket.localPort}`,
    'me',
  ];
  await expectReplies(client, [
    [
      'SLOWLOG GET',
      [
        entry(['SADD', `${'x'.repeat(128)}... (2 more bytes)`, ...new Array(29).fill('m'), '... (11 more arguments)']),
        entry(['AUTH', '(redacted)']),
      ],
    ],
    ['CONFIG SET slowlog-log-slower-than -1', '+OK'],
    ['SLOWLOG RESET', '+OK'],
    ['SLOWLOG LEN', 0],
    ['CONFIG SET slowlog-max-len many', /must be an integer from 0/],
    ['CONFIG SET maxmemory 1', /^-ERR Unknown option/],
    ['CONFIG RESETSTAT', '+OK'],
    ['INFO commandstats', /^# Commandstats\r\ncmdstat_config\|resetstat:calls=1,.*\r\n$/],
  ]);
});

test('CLIENT KILL closes the connections that it names, and RESET makes one new', async () => {
  const server = await serve({ password: 'secret' });
  const [admin, subscriber, other] = [server.client, await connectTo(server), await connectTo(server)];
  for (const client of [admin, subscriber, other]) await client.send('AUTH secret');
  await subscriber.pipeline(['CLIENT SETINFO lib-name mine', 'SUBSCRIBE news']);
  await expectReplies(admin, [
    ['CLIENT LIST TYPE pubsub', /^id=\d+ .* flags=P db=0 sub=1 .* lib-name=mine lib-ver=\n$/],
    ['PUBSUB CHANNELS n*', ['news']],
    ['CLIENT KILL TYPE pubsub', 1],
    ['PUBSUB NUMSUB news', ['news', 0]],
    [`CLIENT KILL 127.0.0.1:${other.socket.localPort}`, '+OK'],
    ['CLIENT KILL 127.0.0.1:1', /No such client/],
    ['CLIENT KILL TYPE normal', 0],
    ['MULTI', '+OK'],
    ['RESET', '+RESET'],
    ['GET k', /^-NOAUTH/],
  ]);
  await Promise.all([subscriber.closed, other.closed]);
});
