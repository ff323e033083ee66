import { existsSync, mkdirSync, rmdirSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { launch, launchServer, programPath, scratchFolder, until } from '../support/processes.js';
import { commandSource, RADISH_SHAPES, REDIS_SHAPES } from './support/random-commands.js';
import { connectTo, contentsOf, expectReplies, runRandomCommands, serve, storeIn } from './support/servers.js';

const disk = vi.hoisted(() => ({ isFull: false, writes: 0, syncs: 0 }));

vi.mock('node:fs', async (importOriginal) => {
  const fs = await importOriginal();
  /** A full disk takes half of the bytes before it fails. Text is for sockets. */
  function writeSync(descriptor, bytes, offset, length, position) {
    if (typeof bytes === 'string') return fs.writeSync(descriptor, bytes, offset, length);
    disk.writes++;
    if (!disk.isFull || (disk.isFull === 'but for the reserve' && !fs.existsSync(disk.reserve)))
      return fs.writeSync(descriptor, bytes, offset, length, position);
    fs.writeSync(descriptor, bytes, offset, length >> 1, position);
    throw Object.assign(new Error('ENOSPC'), { code: 'ENOSPC' });
  }
  function fdatasyncSync(descriptor) {
    disk.syncs++;
    fs.fdatasyncSync(descriptor);
  }
  const statfsSync = (path) => ({ ...fs.statfsSync(path), ...(disk.isFull && { bavail: 0 }) });
  return { ...fs, statfsSync, writeSync, fdatasyncSync };
});

beforeEach(() => {
  disk.isFull = false;
});

const FULL = /^-MISCONF .*the disk is full/;

test('a transaction that the disk refuses is undone, whatever it did', async () => {
  const dir = scratchFolder();
  const store = await storeIn(dir);
  const nextCommand = commandSource(5, `${REDIS_SHAPES}\n${RADISH_SHAPES}\nFLUSHDB`);
  const memory = () => /used_memory:\d+/.exec(store.INFO('memory'))[0];
  let refused = 0;
  for (let round = 0; round < 300; round++) {
    runRandomCommands(store, nextCommand, 60);
    store.UNWATCH();
    const before = [contentsOf(store), memory()];
    const commands = Array.from({ length: 12 }, nextCommand).filter(
      ([name]) => !/MULTI|EXEC|DISCARD|WATCH|NOSUCH/i.test(name),
    );
    disk.isFull = true;
    try {
      store.transaction(commands);
    } catch (error) {
      if (error.message.startsWith('MISCONF')) refused++;
    }
    disk.isFull = false;
    expect([contentsOf(store), memory()]).toEqual(before);
  }
  expect(refused).toBeGreaterThan(100);
  const served = contentsOf(store);
  await store.close();
  const again = await storeIn(dir);
  expect([contentsOf(again), again.warnings]).toEqual([served, []]);
});

test('reads in the same batch as a refused write answer as if it had not been sent', async () => {
  const warnings = [];
  const { client } = await serve({ dir: scratchFolder(), onWarning: (text) => warnings.push(text) });
  await client.send('SET k old');
  disk.isFull = true;
  const full = expect.stringMatching(FULL);
  const batch = ['GET k', 'SET k new', 'PING', 'GET k', 'MULTI', 'DEL k', 'EXEC', 'MULTI', 'GET k', 'EXEC'];
  expect(await client.pipeline(batch)).toEqual([
    'old',
    full,
    '+PONG',
    'old',
    '+OK',
    '+QUEUED',
    full,
    '+OK',
    '+QUEUED',
    ['old'],
  ]);
  await expectReplies(client, [
    ['DEL k', FULL],
    ['INFO persistence', /aof_last_write_status:err/],
  ]);
  disk.isFull = false;
  await expectReplies(client, [
    ['APPEND k er', 5],
    ['INFO persistence', /aof_last_write_status:ok/],
  ]);
  expect(warnings).toEqual([expect.stringContaining('the disk is full'), 'the log can be written again']);
});

test('a full disk keeps room for deletions and a snapshot, and takes writes again when there is more', async () => {
  const dir = scratchFolder();
  const store = await storeIn(dir);
  for (const key of 'abc') store.SET(key, 'v'.repeat(500_000));
  Object.assign(disk, { isFull: 'but for the reserve', reserve: join(dir, 'reserve') });
  expect(existsSync(disk.reserve)).toBe(true);
  expect(() => store.SET('d', 'v')).toThrow(/^MISCONF .*the disk is full/);
  expect(() => store.SET('d', 'v')).toThrow(/delete keys, then send BGSAVE/);
  expect(store.DEL('a', 'b')).toBe(2);
  disk.isFull = false;
  await store.save();
  expect(store.SET('d', 'v')).toBe('OK');
  await store.close();
  expect((await storeIn(dir)).KLIST().sort()).toEqual(['c', 'd']);
});

test('a waiting client gets nothing from a push that the disk refuses', async () => {
  const server = await serve({ dir: scratchFolder(), onWarning() {} });
  const popped = (await connectTo(server)).send('BLPOP q 0');
  await until(() => server.client.info('blocked_clients'));
  disk.isFull = true;
  expect([await server.client.send('RPUSH q job'), await popped]).toEqual([
    expect.stringMatching(FULL),
    expect.stringMatching(FULL),
  ]);
  expect(await server.client.send('EXISTS q')).toBe(0);
});

test.each([
  ['always', 1],
  ['no', 0],
])('a batch is one write to the log; fsync %s adds %i sync', async (fsync, syncs) => {
  const { client } = await serve({ dir: scratchFolder(), fsync });
  // A connection's turn also ends by the clock, so a pause of the machine would split the batch.
  const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now());
  onTestFinished(() => clock.mockRestore());
  Object.assign(disk, { writes: 0, syncs: 0 });
  await client.pipeline(new Array(10).fill('INCR n'));
  expect(disk).toMatchObject({ writes: 1, syncs });
});

test('after a failed background sync, writes are refused until a snapshot has made the data safe', async () => {
  const dir = scratchFolder();
  const store = await storeIn(dir);
  const handle = await open(dir);
  const datasync = vi.spyOn(Object.getPrototypeOf(handle), 'datasync').mockRejectedValue(new Error('I/O error'));
  onTestFinished(() => datasync.mockRestore());
  await handle.close();
  store.SET('k', 'v');
  await until(() => store.warnings.some((text) => text.startsWith('cannot sync the log')));
  expect(() => store.SET('k', 'w')).toThrow(/^MISCONF .*I\/O error/);
  datasync.mockRestore();
  await until(() =>
    store.save().then(
      () => true,
      () => false,
    ),
  );
  expect(store.APPEND('k', '!')).toBe(2);
});

test('a snapshot that fails loses nothing, and the next one works', async () => {
  const dir = scratchFolder();
  const store = await storeIn(dir);
  const obstacle = join(dir, 'snapshot-000002.radish.tmp');
  mkdirSync(obstacle);
  store.INCR('n');
  await expect(store.save()).rejects.toThrow(/cannot write a snapshot/);
  expect([store.INCR('n'), store.DUMP()]).toEqual([2, expect.stringContaining('the last attempt failed')]);
  rmdirSync(obstacle);
  await store.close();
  const again = await storeIn(dir);
  await again.save();
  expect([again.INCR('n'), again.DUMP()]).toEqual([3, expect.stringMatching(/writes since: 1; snapshot running: no$/)]);
});

test('a real server whose file size is limited acknowledges exactly what it keeps', async () => {
  const dir = scratchFolder();
  const command = [process.execPath, programPath('radish-server'), '--port', '0', '--dir', dir];
  const limited = launch('sh', ['-c', 'ulimit -f 40 && exec "$@"', 'sh', ...command], { cwd: scratchFolder() });
  const [, port] = await until(() => /listening on \S+:(\d+)/.exec(limited.stdout));
  const client = await connectTo({ port: Number(port) });
  const replies = [];
  for (let n = 0; n < 60; n++) replies.push(await client.send(`L_APPEND l ${'x'.repeat(1000)}`));
  const acknowledged = replies.filter((reply) => reply === '+OK').length;
  expect(replies.at(-1)).toMatch(/^-MISCONF /);
  expect(await client.send('L_LEN l')).toBe(acknowledged);
  await limited.stop('SIGKILL');
  expect(await (await connectTo(await launchServer(['--dir', dir]))).send('L_LEN l')).toBe(acknowledged);
});
