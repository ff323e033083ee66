import { expect, test } from 'vitest';
import { ControlConnection } from '../../../src/sim/target/connections/control-connection.js';
import { launchServer } from '../../support/processes.js';
import { mockServer, sim, simJson } from '../../support/simulator.js';

const SMALL = '--num-keys 100 --num-ops 1000';

test.each(['radish', 'radish-original', 'redis'])('%s is detected, and the run has no errors', async (dialect) => {
  const { port } = await launchServer(['--in-memory', '--dialect', dialect, '--password', 'sésame']);
  const { code, report } = await simJson(`loadrun --port ${port} --password sésame`, SMALL);
  expect([code, report.target.dialect, report.run.errors]).toEqual([0, dialect, 0]);
  expect(report.run.misses).toBeLessThan(200);
  expect(await sim(`run --port ${port}`)).toMatchObject({
    code: 3,
    stderr: expect.stringContaining('needs a password'),
  });
  expect(await sim(`run --port ${port} --password no`)).toMatchObject({
    code: 3,
    stderr: expect.stringContaining('refused the credentials'),
  });
});

test.each([
  ['text', ['GET', 'SET', 'PING']],
  ['json-line', ['GET', 'SET', 'GETINDEX', 'GETDICT', 'REMOVE']],
])('%s loads, is discovered and runs, and says what it leaves out', async (dialect, operations) => {
  const { port } = await launchServer(['--in-memory', '--dialect', dialect]);
  await simJson(`load --port ${port} --dialect ${dialect}`, SMALL);
  const { code, report } = await simJson(`run --port ${port} --dialect ${dialect} --pipeline 4`, SMALL);
  expect([code, report.run.errors, report.run.misses]).toEqual([0, 0, 0]);
  expect(Object.keys(report.run.operations)).toEqual(expect.arrayContaining(operations));
  expect(report.config.leftOut).toContain('the transaction category');
});

test('naming the wrong dialect is said at the start', async () => {
  const { port } = await launchServer(['--in-memory', '--dialect', 'radish-original']);
  expect(await sim(`loadrun --port ${port} --dialect radish`)).toMatchObject({
    code: 3,
    stderr: expect.stringContaining('radish-original'),
  });
});

/** The Julia server cannot be run here, so its known habits are laid over our server's replies. */
const HABITS = {
  'March 2026'(reply, [name, key]) {
    if (reply?.status) return reply.status;
    if (name === 'KLIST') return reply.map((entry) => Buffer.from(`$${entry.length - 2}\r\n${entry}\r\n`, 'latin1'));
    if (name === 'S_GET' && /^\d+$/.test(reply) && key.length % 2 === 0) return Number(reply);
    return name === 'DBSIZE' ? { error: 'ERR the database is empty' } : reply;
  },
  later: (reply, [name]) => (name === 'S_LCS' && reply ? [reply[0], Number(reply[1])] : reply),
};

test.each(Object.entries(HABITS))(
  "puts up with the Julia server's %s habits, under --verify too",
  async (version, habit) => {
    const { port } = await launchServer(['--in-memory', '--dialect', 'radish-original']);
    const endpoint = { target: { host: '127.0.0.1', port }, dialect: 'radish-original', timeoutMs: 30_000 };
    const mock = await mockServer(
      async (words, connection) => {
        connection.upstream ??= await ControlConnection.open(endpoint);
        const isUncapped = version === 'later' && words[0] === 'L_GET';
        const reply = await connection.upstream
          .request(...(isUncapped ? ['L_RANGE', words[1], '1', '99999'] : words))
          .catch(() => null);
        return reply?.status === 'QUEUED' ? 'QUEUED' : habit(reply, words);
      },
      { greeting: '+Welcome to Radish Server\r\n' },
    );
    for (const more of ['--refresh-every 100', '--verify']) {
      const { code, report } = await simJson(`loadrun --port ${mock.port} --num-keys 20 --num-ops 300`, more);
      expect([code, report.target.dialect, report.run.errors]).toEqual([0, 'radish-original', 0]);
    }
  },
);
