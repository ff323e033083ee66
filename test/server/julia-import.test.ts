import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/processes.js';
import { filesOf, storeIn } from './support/servers.js';

const SHARD = [
  '{"key":"name","datatype":"string","value":"Zoë B","ttl":null}',
  '{"key":"count","datatype":"string","value":9007199254740993,"ttl":5000}',
  '{"key":"queue","datatype":"list","value":["a","b c"],"ttl":null}',
  '{"key":"stale","datatype":"string","value":"x","ttl":0}',
];
const LOG = ['S_INCR count', 'L_APPEND queue d', '', 'S_SET name other', 'S_SET fresh é 5000', 'L_TRIMR queue 0'];

function juliaDirectory(shard, log, encode = (text) => text) {
  const dir = scratchFolder();
  for (const [folder, name, lines] of [
    ['snapshots', 'shard_007.rdb', shard],
    ['aof', 'radish.aof', log],
  ]) {
    mkdirSync(join(dir, folder));
    writeFileSync(join(dir, folder, name), encode(`${lines.join('\n')}\n`));
  }
  return dir;
}

test.each([
  ['as written', (text) => text],
  ['with a BOM and CRLF', (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`],
])("a Julia server's directory, %s, is imported once and left as it is", async (_form, encode) => {
  const dir = juliaDirectory(SHARD, LOG, encode);
  const original = filesOf(dir);
  const store = await storeIn(dir);
  expect(store.MGET('name', 'count', 'fresh', 'stale')).toEqual(['Zoë B', '9007199254740994', 'é', null]);
  expect(store.L_GET('queue')).toEqual(['a', 'b c', 'd']);
  expect(store.TTL('count')).toBeGreaterThan(4900);
  expect(store.warnings).toEqual([
    expect.stringMatching(/radish.aof:4: ERR Key 'name' already/),
    expect.stringMatching(/^imported 4 keys/),
  ]);
  store.DEL('name');
  await store.close();

  const again = await storeIn(dir);
  expect([again.MGET('name', 'count'), again.warnings]).toEqual([[null, '9007199254740994'], []]);
  expect(filesOf(dir)).toMatchObject(original);
});

test.each(['{"key":"cut', '{"key":"k","datatype":"tree","value":"v","ttl":null}', 'null'])(
  'the shard line %s stops start-up with its place, and nothing is written',
  async (line) => {
    const dir = juliaDirectory([SHARD[0], line], LOG);
    const original = filesOf(dir);
    await expect(storeIn(dir)).rejects.toThrow(/cannot import .*shard_007.rdb:2: /);
    expect(filesOf(dir)).toEqual(original);
  },
);

test.each([
  ['torn inside a character', (text) => Buffer.from(text).subarray(0, -2), /radish.aof:2: .*cut short/],
  ['in Latin-1', (text) => Buffer.from(text, 'latin1'), /radish.aof:2: this is not UTF-8/],
])('a log %s stops start-up with its place and the cause', async (_form, encode, message) => {
  const dir = juliaDirectory(SHARD, []);
  writeFileSync(join(dir, 'aof/radish.aof'), encode('S_INCR count\nS_SET name Zoë\n'));
  const original = filesOf(dir);
  await expect(storeIn(dir)).rejects.toThrow(message);
  expect(filesOf(dir)).toEqual(original);
});
