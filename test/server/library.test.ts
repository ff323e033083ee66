import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CommandError, openStore, startServer } from '../../src/server/index.js';
import { launch, projectRoot, scratchFolder } from '../support/processes.js';
import { connectTo, serve, storeIn } from './support/servers.js';

test('a store answers with plain data and throws error replies', async () => {
  const store = await storeIn(undefined);
  expect([store.S_SET('k', 'é'), store.S_GET('k'), store.S_GET('none'), store.TYPE('k')]).toEqual([
    'OK',
    'é',
    null,
    'string',
  ]);
  expect(store.INCRBY('n', 2n ** 60n)).toBe(2n ** 60n);
  store.HSET('h', '__proto__', 'v');
  expect(Object.entries(store.HGETALL('h'))).toEqual([['__proto__', 'v']]);
  expect(store.ZINCRBY('z', 0.5, 'm')).toBe(0.5);
  store.SET('bytes', new Uint8Array([9, 0, 255]).subarray(1));
  expect(store.callBuffer('get', 'bytes')).toEqual(Buffer.from([0, 255]));
  expect(() => store.L_LEN('k')).toThrow(CommandError);
  expect(() => store.SET('k', undefined)).toThrow(TypeError);
  expect(() => store.call('multi')).toThrow(/transaction\(\)/);
  await expect(store.save()).rejects.toThrow(/in memory/);
  await store.close();
  expect(() => store.GET('k')).toThrow(/closed/);
});

test('a store has transactions, WATCH and subscriptions', async () => {
  const store = await storeIn(undefined);
  expect(
    store.transaction([
      ['INCR', 'n'],
      ['L_LEN', 'n'],
    ]),
  ).toEqual([1, expect.any(CommandError)]);
  expect(() => store.transaction([['INCR', 'n'], ['GET']])).toThrow(/wrong number/);
  store.WATCH('n');
  expect(store.INCR('n')).toBe(2);
  expect(store.transaction([['INCR', 'n']])).toBeNull();

  const heard = [];
  const stop = store.subscribe('news', (...args) => heard.push(args));
  store.psubscribe('n*', (message) => heard.push(store.APPEND('seen', message)));
  expect(store.PUBLISH('news', 'é')).toBe(2);
  stop();
  expect(store.PUBLISH('news', 'b')).toBe(1);
  await Promise.resolve();
  expect(heard).toEqual([['é', 'news'], 2, 3]);
});

test('a server and a store read the same directory, one after the other', async () => {
  const dir = scratchFolder();
  const store = await storeIn(dir);
  store.L_ADD('l', 'a');
  await store.close();
  const server = await serve({ dir });
  expect(await (await connectTo(server)).send('L_APPEND l b')).toBe('+OK');
  await server.close();
  await server.client.closed;
  expect((await storeIn(dir)).L_GET('l')).toEqual(['a', 'b']);
});

test.each([{ port: -1 }, { dialect: 'klingon' }, { fsync: 'never' }, { maxMemory: 'lots' }, { listDisplayLimit: 1.5 }])(
  'the option %j is refused by name',
  async (option) => {
    await expect(startServer({ port: 0, inMemory: true, ...option })).rejects.toThrow(`${Object.keys(option)} must be`);
  },
);

test('L_GET answers everything with a display limit of 0', async () => {
  const store = await openStore({ inMemory: true, listDisplayLimit: 0 });
  store.RPUSH('l', ...'x'.repeat(60));
  expect(store.L_GET('l')).toHaveLength(60);
  await store.close();
});

test("a store's methods have the types of their commands", async () => {
  const folder = scratchFolder();
  const source = `
    import type { Store } from ${JSON.stringify(join(projectRoot, 'dist/src/server/index.js'))};
    declare const store: Store;
    const text: string | null = store.S_GET('k');
    const items: string[] | null = store.L_RANGE('k', 1, -1);
    const fields: Record<string, string> = store.HGETALL('h');
    const score: number | null = store.ZSCORE('z', 'm');
    store.transaction([['S_SET', 'k', 'v', 60], ['DEL', 'a', 'b', 'c']]);
    // @ts-expect-error a value is missing
    store.S_SET('k');
    // @ts-expect-error the reply may be nil
    const length: number = store.S_LEN('k');
    // @ts-expect-error there is no such command
    store.transaction([['S_NOSUCH']]);`;
  writeFileSync(join(folder, 'use.mts'), source);
  const flags = [
    '--noEmit',
    '--strict',
    '--module',
    'nodenext',
    '--types',
    'node',
    '--typeRoots',
    join(projectRoot, 'node_modules/@types'),
  ];
  const result = await launch(join(projectRoot, 'node_modules/.bin/tsc'), [...flags, 'use.mts'], { cwd: folder })
    .exited;
  expect(result).toMatchObject({ code: 0, stdout: '' });
});
