import { cpSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { launchProgram, launchServer, projectRoot, scratchFolder, until } from '../support/processes.js';
import { commandSource, RADISH_SHAPES, REDIS_SHAPES } from './support/random-commands.js';
import { connectTo, contentsOf, filesOf, runRandomCommands, storeIn } from './support/servers.js';

const LOG = 'log-000001.radish';

async function reopened(store, dir) {
  await store.close();
  return storeIn(dir);
}

describe('a restart gives the state that was served', () => {
  test.each([1, 2, 3])('after random commands with snapshots in between (seed %i)', async (seed) => {
    const dir = scratchFolder();
    const nextCommand = commandSource(seed, `${REDIS_SHAPES}\n${RADISH_SHAPES}`);
    let store = await storeIn(dir);
    for (let round = 0; round < 6; round++) {
      let isSaving = round % 2 === 1;
      const saved = isSaving && store.save().then(() => (isSaving = false));
      do {
        runRandomCommands(store, nextCommand, isSaving ? 30 : 1500);
        await nextTurn();
      } while (isSaving);
      await saved;
      const served = contentsOf(store);
      const memory = /used_memory:\d+/.exec(store.INFO())[0];
      store = await reopened(store, dir);
      expect(contentsOf(store)).toEqual(served);
      expect(store.INFO()).toContain(`${memory}\r`);
      expect(store.warnings).toEqual([]);
    }
  });

  test('for collections that span many frames of a snapshot and change while it is written', async () => {
    const dir = scratchFolder();
    const store = await storeIn(dir);
    const items = Array.from({ length: 20_000 }, (_, index) => `${index}`.padStart(40, '0'));
    for (const name of ['RPUSH', 'SADD', 'HSET']) store.call(name, name, ...items);
    store.ZADD('ZADD', ...items);
    let isSaving = true;
    const saved = store.save().then(() => (isSaving = false));
    for (let n = 0; isSaving; n++, await nextTurn()) {
      store.transaction([
        ['LMOVE', 'RPUSH', 'RPUSH', 'LEFT', 'RIGHT'],
        ['SPOP', 'SADD'],
        ['HINCRBY', 'HSET', 'n', 1],
        ['ZINCRBY', 'ZADD', 1, n],
      ]);
    }
    await saved;
    const served = contentsOf(store);
    expect(contentsOf(await reopened(store, dir))).toEqual(served);
  });

  test.each([false, true])('for keys that expired in between (snapshot: %s)', async (isSaved) => {
    const dir = scratchFolder();
    const store = await storeIn(dir);
    store.transaction([
      ...['gone', 'kept', 'reborn'].flatMap((key) => [
        ['RPUSH', key, 'old'],
        ['PEXPIRE', key, 400],
      ]),
      ['PERSIST', 'kept'],
    ]);
    if (isSaved) await store.save();
    await sleep(450);
    store.RPUSH('reborn', 'new');
    const again = await reopened(store, dir);
    expect([again.EXISTS('gone'), again.L_GET('kept'), again.L_GET('reborn'), again.TTL('reborn')]).toEqual([
      0,
      ['old'],
      ['new'],
      -1,
    ]);
  });

  test('from a directory written in format 1', async () => {
    const dir = scratchFolder();
    cpSync(join(projectRoot, 'test/fixtures/server/format-1'), dir, { recursive: true });
    const store = await storeIn(dir);
    expect(store.KLIST().sort()).toEqual(['binary', 'hash', 'list', 'renamed', 'set', 'zset', 'ключ']);
    expect(store.callBuffer('GET', 'binary')).toEqual(Buffer.from([0, 13, 10, 255]));
    expect([store.GET('ключ'), store.GET('renamed'), store.TTL('renamed')]).toEqual(['значение!', '42', -1]);
    expect([store.L_GET('list'), store.HGETALL('hash'), store.SMEMBERS('set')]).toEqual([
      ['y', 'b', 'c'],
      { f: '1', g: '2' },
      ['n'],
    ]);
    expect(store.ZRANGE('zset', 0, -1, 'WITHSCORES')).toEqual(['low', -Infinity, 'm', 1.5]);
    expect(Date.now() + store.PTTL('ключ')).toBeCloseTo(Date.UTC(2200, 0), -5);
    expect(store.warnings).toEqual([]);

    store.LSET('list', 1, 'newer');
    const served = contentsOf(store);
    expect(contentsOf(await reopened(store, dir))).toEqual(served);
    expect(filesOf(dir)['log-000002.radish']).toMatch(/^RADISH-LOG 2\n/);
  });

  test('from a directory written in format 2', async () => {
    const dir = scratchFolder();
    cpSync(join(projectRoot, 'test/fixtures/server/format-2'), dir, { recursive: true });
    const store = await storeIn(dir);
    expect([store.GET('text'), store.GET('padded'), store.L_GET('list')]).toEqual([
      'hello Radish',
      '\0\0x',
      ['a', 'new', 'B', 'c'],
    ]);
    expect([store.DBSIZE(), store.warnings]).toEqual([3, []]);
  });
});

describe('damage', () => {
  /** A closed directory whose log holds `L_APPEND l 0`, `L_APPEND l 1` and so on, and where each of them ends. */
  async function loggedAppends(count) {
    const dir = scratchFolder();
    const store = await storeIn(dir);
    const ends = Array.from({ length: count }, (_, n) => {
      store.transaction([
        ['L_APPEND', 'l', n],
        ['INCR', 'count'],
      ]);
      return statSync(join(dir, LOG)).size;
    });
    await store.close();
    return { dir, ends, bytes: readFileSync(join(dir, LOG)) };
  }

  test('a log cut at any byte opens with the whole transactions before the cut, and can be continued', async () => {
    const { dir, ends, bytes } = await loggedAppends(3);
    for (let length = 0; length <= bytes.length; length++) {
      writeFileSync(join(dir, LOG), bytes.subarray(0, length));
      const whole = ends.filter((end) => end <= length).length;
      const store = await storeIn(dir);
      expect([store.LLEN('l'), store.INCR('count')]).toEqual([whole, whole + 1]);
      const isClean = [0, 'RADISH-LOG 1\n'.length, ...ends].includes(length);
      expect(store.warnings).toEqual(isClean ? [] : [expect.stringContaining('torn end')]);
      const again = await reopened(store, dir);
      expect([again.GET('count'), again.warnings]).toEqual([`${whole + 1}`, []]);
      await again.close();
    }
  });

  test.each([0, 5, 20])(
    'zeros that a power cut left from %i bytes into the last frame are a torn end',
    async (offset) => {
      const { dir, ends, bytes } = await loggedAppends(3);
      writeFileSync(join(dir, LOG), Buffer.concat([bytes.fill(0, ends[1] + offset), Buffer.alloc(100)]));
      const store = await storeIn(dir);
      expect([store.LLEN('l'), store.warnings]).toEqual([2, [expect.stringContaining(`offset ${ends[1]}`)]]);
    },
  );

  test.each([1, 2, 3])('so are zeros in the last %i bytes of the last checksum', async (count) => {
    const { dir, ends, bytes } = await loggedAppends(3);
    writeFileSync(join(dir, LOG), bytes.fill(0, bytes.length - count));
    const store = await storeIn(dir);
    expect([store.LLEN('l'), store.warnings]).toEqual([2, [expect.stringContaining(`offset ${ends[1]}`)]]);
  });

  test.each([LOG, 'snapshot-000002.radish'])(
    'any flipped byte in %s stops start-up and changes nothing',
    async (name) => {
      const { dir } = await loggedAppends(3);
      if (name !== LOG) await storeIn(dir).then((store) => store.save().then(store.close));
      const bytes = readFileSync(join(dir, name));
      for (let offset = 0; offset < bytes.length; offset++) {
        writeFileSync(join(dir, name), bytes.with(offset, bytes[offset] ^ 0x10));
        const before = filesOf(dir);
        const { message } = await storeIn(dir).then(
          () => ({ message: `opened with offset ${offset} flipped` }),
          (error) => error,
        );
        expect(message).toContain(join(dir, name));
        expect(offset - Number(/offset (\d+)/.exec(message)[1])).toSatisfy(
          (distance) => distance >= 0 && distance < 100,
        );
        expect(filesOf(dir)).toEqual(before);
      }
    },
  );

  test('a short snapshot, a missing file and a newer format each stop start-up', async () => {
    const { dir, bytes } = await loggedAppends(1);
    await storeIn(dir).then((store) => store.save().then(store.close));
    const snapshot = join(dir, 'snapshot-000002.radish');
    writeFileSync(snapshot, readFileSync(snapshot).subarray(0, -1));
    await expect(storeIn(dir)).rejects.toThrow(/snapshot-000002.radish is damaged at offset/);
    writeFileSync(snapshot, 'RADISH-SNAPSHOT 2\n');
    await expect(storeIn(dir)).rejects.toThrow(/format version 2/);
    rmSync(snapshot);
    await expect(storeIn(dir)).rejects.toThrow(/snapshot-000002.radish is missing/);
    writeFileSync(join(dir, LOG), bytes.subarray(0, -1));
    writeFileSync(join(dir, 'log-000002.radish'), bytes);
    await expect(storeIn(dir)).rejects.toThrow(/log-000001.radish is damaged.*a later log goes on/);
  });
});

test('a snapshot whose log is gone opens, with a warning', async () => {
  const dir = scratchFolder();
  const store = await storeIn(dir);
  store.SET('a', '1');
  await store.save();
  await store.close();
  rmSync(join(dir, 'log-000002.radish'));
  const again = await storeIn(dir);
  expect([again.GET('a'), again.warnings]).toEqual(['1', [expect.stringMatching(/log-000002\.radish is missing/)]]);
});

test('data that the heap cannot hold stops start-up with the way to raise the limit', async () => {
  const dir = scratchFolder();
  const store = await storeIn(dir);
  for (let key = 0; key < 20; key++) store.SADD(`s${key}`, ...Array.from({ length: 30_000 }, (_, n) => `member:${n}`));
  await store.close();
  const env = { NODE_OPTIONS: '--max-old-space-size=24' };
  expect(await launchProgram('radish-server', ['--dir', dir, '--port', '0'], { env, cwd: dir }).exited).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^[^\n]*limit is 24 MiB[^\n]*--max-old-space-size=48\n$/),
  });
});

test('the log is compacted by itself', async () => {
  const dir = scratchFolder();
  const store = await storeIn(dir, { compactAfter: '64kb' });
  for (let n = 0; n < 2000; n++, await nextTurn()) store.SET(`k${n % 10}`, `${n}`.padEnd(1000));
  await until(() => store.DUMP().endsWith('running: no') && Object.values(filesOf(dir)).join('').length < 100_000);
  expect((await reopened(store, dir)).GET('k9').trim()).toBe('1999');
});

test('DUMP tells the last snapshot, the writes since, and whether one is running', async () => {
  const dir = scratchFolder();
  let store = await storeIn(dir);
  store.S_SET('k', 'v', 100);
  store.DEL('nothing');
  expect(store.DUMP()).toBe('last snapshot: never; writes since: 1; snapshot running: no');
  expect(store.BGSAVE()).toBe('Background saving started');
  expect(store.DUMP()).toContain('running: yes');
  await until(() => store.DUMP().endsWith('running: no'));
  store.MSET('a', 1, 'b', 2);
  store.INCR('a');
  store = await reopened(store, dir);
  const [, time] = /^last snapshot: (\S+); writes since: 2; snapshot running: no$/.exec(store.DUMP());
  expect(Math.floor(Date.parse(time) / 1000)).toBe(store.LASTSAVE());
  expect(readdirSync(dir).sort()).toEqual(['lock', 'log-000002.radish', 'snapshot-000002.radish']);
});

describe('a directory has one owner', () => {
  test('in this process', async () => {
    const dir = scratchFolder();
    const first = await storeIn(dir);
    await expect(storeIn(dir)).rejects.toThrow(/in use by another/);
    expect(first.INCR('n')).toBe(1);
    expect((await reopened(first, dir)).INCR('n')).toBe(2);
  });

  test.each([
    ['is there', (lock) => writeFileSync(lock, 'another-host net:[1]\n'), ['lock', LOG]],
    ['has gone again', (lock) => rmSync(lock), [LOG]],
  ])('a paused server writes nothing more when one that took over %s', async (_case, takeOver, names) => {
    const dir = scratchFolder();
    const server = await launchServer(['--dir', dir]);
    const client = await connectTo(server);
    server.child.kill('SIGSTOP');
    await sleep(3100);
    takeOver(join(dir, 'lock'));
    const before = filesOf(dir);
    const reply = client.send('SET k v').catch(() => 'closed');
    server.child.kill('SIGCONT');
    expect(await server.exited).toMatchObject({ code: 1, stderr: expect.stringContaining('has taken over') });
    expect(await reply).toMatch(/^(closed|-MISCONF)/);
    expect([filesOf(dir), readdirSync(dir)]).toEqual([before, names]);
  });

  test('also when the other is in another container, for as long as that one lives', async () => {
    const dir = scratchFolder();
    const lock = join(dir, 'lock');
    writeFileSync(lock, 'another-host net:[1]\n');
    const heartbeat = setInterval(() => utimesSync(lock, new Date(), new Date()), 20);
    onTestFinished(() => clearInterval(heartbeat));
    await expect(storeIn(dir)).rejects.toThrow(/in use by another/);
    clearInterval(heartbeat);
    utimesSync(lock, new Date(), new Date(Date.now() - 2500));
    expect((await storeIn(dir)).DBSIZE()).toBe(0);
  });
});
