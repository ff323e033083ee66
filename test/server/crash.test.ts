import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { radish } from '../../src/server/dialects/radish.js';
import { launchProgram, launchServer, scratchFolder, until } from '../support/processes.js';
import { crashFlags, runCrashRounds } from './support/crash-rounds.js';
import { forgetfulDisk } from './support/power-cut.js';
import { RADISH_SHAPES, REDIS_SHAPES } from './support/random-commands.js';
import { connectTo, expectReplies } from './support/servers.js';

function crashRun() {
  const folder = scratchFolder();
  const flags = crashFlags(folder);
  return { launch: () => launchServer(flags), dir: join(folder, 'data'), seed: 7 };
}

test('kill -9 under load loses no acknowledged write, repeats none and splits no transaction', async () => {
  const { violations, steps } = await runCrashRounds({ ...crashRun(), rounds: 4 });
  expect(violations).toEqual([]);
  expect(steps).toBeGreaterThan(0);
});

test('that check notices when the logs are lost', async () => {
  const run = crashRun();
  function tamper() {
    for (const name of readdirSync(run.dir)) if (name.startsWith('log-')) rmSync(join(run.dir, name));
  }
  const { violations } = await runCrashRounds({ ...run, rounds: 10, tamper });
  expect(violations.join()).toContain('lost an acknowledged write');
});

test('the random commands of those rounds include every one that changes data', () => {
  const shapes = `${REDIS_SHAPES}\n${RADISH_SHAPES}`.split(/[;\n]/).map((shape) => shape.trim().split(' ')[0]);
  const writes = [...radish.commands.values()].filter(({ access }) => access === 'write' || access === 'delete');
  const missing = writes.map(({ name }) => name).filter((name) => !shapes.includes(name) && !/BYFLOAT/.test(name));
  expect(missing).toEqual(['FLUSHDB', 'FLUSHALL']);
});

test.each([
  ['always', 3, /^$/],
  ['no', 10, /lost an acknowledged write/],
])('a power cut under --fsync %s, up to %i times, gives violations %s', async (fsync, rounds, expected) => {
  const folder = scratchFolder();
  const dir = join(folder, 'data');
  const { env, cut } = forgetfulDisk(dir, scratchFolder());
  const launch = () => launchServer([...crashFlags(folder), '--fsync', fsync], { env });
  const { violations } = await runCrashRounds({ launch, dir, rounds, seed: 3, tamper: cut });
  expect(violations.join()).toMatch(expected);
});

test.each([false, true])('every type survives kill -9, and a TTL runs on meanwhile (snapshot: %s)', async (isSaved) => {
  const flags = ['--dir', scratchFolder()];
  const server = await launchServer(flags);
  const client = await connectTo(server);
  const binary = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
  await client.pipeline([
    'SET wiped v',
    'FLUSHALL',
    ['SET', '鍵', binary],
    'RPUSH l a b',
    'HSET h f v',
    'SADD s m',
    'ZADD z 0.5 m',
    'S_SET brief v 2',
  ]);
  const expired = sleep(2050);
  if (isSaved) await client.send('BGSAVE');
  await until(async () => (await client.send('DUMP')).endsWith(`since: ${isSaved ? 0 : 8}; snapshot running: no`));
  await server.stop('SIGKILL');
  await expired;
  await expectReplies(await connectTo(await launchServer(flags), { encoding: 'latin1' }), [
    ['GET 鍵', binary.toString('latin1')],
    ['L_GET l', ['a', 'b']],
    ['HGETALL h', ['f', 'v']],
    ['SMEMBERS s', ['m']],
    ['ZSCORE z m', '0.5'],
    ['S_GET brief', null],
    ['DBSIZE', 5],
  ]);
});

test('a second server on the directory is refused while the first goes on', async () => {
  const dir = scratchFolder();
  const first = await launchServer(['--dir', dir]);
  const second = await launchProgram('radish-server', ['--dir', dir, '--port', '0'], { cwd: scratchFolder() }).exited;
  expect(second).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`${dir} is in use by another Radish server`),
  });
  expect(await (await connectTo(first)).send('INCR n')).toBe(1);
});
