import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { encodeReply } from '../../support/command-server.js';
import { launchServer } from '../../support/processes.js';
import { mockServer, mockStrings, proxyTo, sim, simJson, total } from '../../support/simulator.js';

const FAULTS = {
  closes: [({ socket }) => void socket.end(), /connection lost/],
  resets: [({ socket }) => void socket.resetAndDestroy(), /connection lost/],
  'goes silent': [() => undefined, /timeout/],
  'stops in mid-reply': [() => Buffer.from('$1000000\r\nabc'), /timeout/],
  'sends garbage': [() => Buffer.from('\x1b[2Jgarbage'), /protocol error: not a RESP reply/],
  'sends replies nobody asked for': [() => Buffer.from('-ERR a\r\n-ERR b\r\n'), /nobody asked for/],
};

describe.each(Object.entries(FAULTS))('a target that %s', (name, [misbehave, cause]) => {
  const causesOf = ({ run }) => run.errorCauses.map((entry) => entry.cause).join();

  test('once: the run goes on, and fails with exit 1', async () => {
    let served = 0;
    const mock = await mockStrings((_words, connection, usual) => (++served === 50 ? misbehave(connection) : usual));
    const { code, report } = await simJson(mock.flags, '--duration 1.5 --timeout 1 --rate 200 --pipeline 1');
    expect([code, report.status, report.run.reconnects]).toEqual([1, 'failed', 1]);
    expect(report.run.errors).toBe(1);
    expect(causesOf(report)).toMatch(name.includes('nobody') ? /ERR a/ : cause);
  });

  test.each(['--forever', '--num-ops 1m --threads 2 --rate 500'])(
    'for good: %s ends by itself with exit 3',
    async (flags) => {
      let served = 0;
      const mock = await mockStrings((_words, connection, usual) => (++served > 50 ? misbehave(connection) : usual));
      const { code, report, stderr } = await simJson(mock.flags, flags, '--timeout 0.7', [
        '--threshold',
        'errors <= 100%',
      ]);
      expect([code, report.status, report.thresholds[0].passed]).toEqual([3, 'aborted', false]);
      expect(report.run.ops - report.run.errors).toBe(50);
      expect(stderr).toMatch(cause);
      expect(stderr).toContain(`127.0.0.1:${mock.port}`);
    },
  );
});

test.each([
  ['a second reply', '+OK\r\n', '--threads 2'],
  ['garbage', 'what\r\n', '--rate 200'],
])('%s after a good reply hits no operation, and still fails the run', async (_name, surplus, flags) => {
  let served = 0;
  const mock = await mockStrings((_words, _connection, usual) =>
    ++served === 20 ? Buffer.from(encodeReply(usual) + surplus) : usual,
  );
  const { code, report } = await simJson(mock.flags, flags, '--duration 0.7', ['--threshold', 'errors == 0']);
  expect([code, report.run.errors, report.run.unaskedReplies]).toEqual([1, 0, 1]);
  expect(report.reasons).toEqual(['the target sent what nobody asked for, 1 time']);
});

test('a target that is gone when the time is up is lost, whatever the thresholds allow', async () => {
  let served = 0;
  const mock = await mockStrings((_words, _connection, usual) => (++served === 50 ? mock.close() : usual));
  const { code, report } = await simJson(mock.flags, '--duration 0.5 --timeout 1.5', ['--threshold', 'errors < 50%']);
  expect([code, report.status]).toEqual([3, 'aborted']);
});

test.each([
  ['accepts and says nothing', () => {}, /no reply in 0.5 s/],
  ['hangs up', (socket) => socket.end(), /closed by the server|connection reset/],
  ['speaks HTTP', (socket) => socket.write('HTTP/1.1 400 Bad Request\r\n'), /not a RESP reply: "HTTP.*--dialect/],
  ['is full', (socket) => socket.end('-ERR max number of clients reached\r\n'), /max number of clients/],
])('a target that %s from the start gives exit 3 and one line', async (_, greet, message) => {
  const server = createServer((socket) => greet(socket.on('error', () => {}).resume()));
  onTestFinished(() => server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { code, stderr } = await sim(`loadrun --port ${server.address().port} --timeout 0.5`);
  expect([code, stderr.trimEnd().split('\n').length]).toEqual([3, 1]);
  expect(stderr).toMatch(message);
});

test('errors are grouped by cause, inside EXEC too, and left out of throughput and latency', async () => {
  let wrongShapes = 0;
  let failedTransactions = 0;
  const proxy = await proxyTo((await launchServer()).port, async (words, forward) => {
    const reply = await forward(words);
    if (words[0] === 'EXISTS') return ++wrongShapes && ['surprise'];
    return words[0] === 'EXEC'
      ? ++failedTransactions && reply.with(1, { error: `ERR no str_${failedTransactions}` })
      : reply;
  });
  const { code, report } = await simJson(`loadrun --port ${proxy.port} --num-keys 10 --num-ops 200`);
  const { run } = report;
  expect([code, run.errors]).toEqual([1, wrongShapes + failedTransactions]);
  expect(run.errorCauses).toEqual([
    { cause: 'ERR no str_N', count: failedTransactions },
    { cause: 'EXISTS: expected integer, got array', count: wrongShapes },
  ]);
  expect(run.operations.EXEC.latencyMs.p50).toBeNull();
  expect(run.opsPerSecond * run.seconds).toBeCloseTo(run.ops - run.errors, 0);
  expect(total(run.timeline.map((point) => point.errors))).toBe(run.errors);
});

test('a deep pipeline on a slow but steady server is no timeout', async () => {
  const mock = await mockStrings((_words, _connection, usual) => sleep(50, usual));
  const { code, report } = await simJson(mock.flags, '--num-clients 1 --num-ops 40 --pipeline 40 --timeout 1');
  expect([code, report.run.latencyMs.max > 1500]).toEqual([0, true]);
});

test('a load that the server refuses fails, names the cause and starts no run', async () => {
  const mock = await mockServer(([name]) => (name === 'S_SET' ? { error: 'OOM full' } : name === 'S_LEN' ? null : []));
  const { code, report } = await simJson(`loadrun --port ${mock.port} --types string --num-keys 5`);
  expect([code, report.run, report.reasons]).toEqual([1, null, ['5 keys could not be loaded: OOM full']]);
});
