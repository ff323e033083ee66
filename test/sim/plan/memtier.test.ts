import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { quoteBytes } from '../../../src/protocol/quoting.js';
import { toTemplate } from '../../../src/sim/plan/memtier/commands.js';
import { dryRun } from '../../support/dry-run.js';
import { launchServer } from '../../support/processes.js';
import { connectTo, recordingProxyTo, scratchFile, sim, simJson } from '../../support/simulator.js';

const launchRedisLike = (...args) => launchServer(['--in-memory', '--dialect', 'redis', ...args]);
const operationsIn = (proxy) =>
  proxy
    .clientLogs()
    .map((log) => log.filter(([name]) => !/^(COMMAND|MULTI|DISCARD|S_LEN)$/.test(name)))
    .filter((log) => log.length > 9);

test('the defaults are 200 clients, one SET of 32 bytes to ten GETs, and nothing loaded', async () => {
  const proxy = await recordingProxyTo((await launchRedisLike()).port);
  const file = scratchFile('m.json');
  const { report } = await simJson(`memtier -p ${proxy.port} -n 22 --json-out-file=${file} --threshold errors==0`);
  const logs = operationsIn(proxy);
  expect([logs.length, report.load, report.thresholds.length]).toEqual([200, null, 1]);
  expect(
    logs[0]
      .map((words) =>
        words
          .join(' ')
          .replace(/-\d{1,8}/, '-N')
          .replace(/ \w{32}$/, ' V'),
      )
      .slice(0, 12),
  ).toEqual([...['SET memtier-N V', ...Array(10).fill('GET memtier-N'), 'SET memtier-N V']]);
  const { Sets, Gets, Totals } = JSON.parse(readFileSync(file, 'utf8'))['ALL STATS'];
  expect([Sets.Count, Gets.Count, Totals['Percentile Latencies']['p99.00']]).toEqual([
    400,
    4000,
    report.run.latencyMs.p99,
  ]);
});

test('a preload writes each key, and its printed scenario does the same', async () => {
  const { port } = await launchRedisLike();
  const { ask } = await connectTo(port, 'redis');
  const flags = '--ratio 1:0 --key-pattern P:P -n allkeys --key-minimum 11 --key-maximum 1010 -c 5 -t 2 --key-prefix k';
  const scenario = scratchFile('s.yml', (await sim(`memtier ${flags} --print-scenario`)).stdout);
  for (const command of [`memtier ${flags}`, `run --scenario ${scenario}`]) {
    await ask('FLUSHDB');
    expect((await simJson(`${command} -p ${port}`)).report.run.ops).toBe(1000);
    expect([await ask('DBSIZE'), await ask('EXISTS', 'k11', 'k1010')]).toEqual([1000, 2]);
  }
});

test('any bytes in a --command reach the server as they are', async () => {
  const word = fc.string({ unit: fc.constantFrom(...'{}ak "\'\\:\n\xff'), maxLength: 8 });
  const property = fc.asyncProperty(word, word, word, async (plain, before, after) => {
    const quoted = (text) => quoteBytes(text.replaceAll('\xff', '\x01'));
    const command = toTemplate(`X ${quoted(plain)} ${quoted(`${before}__key__${after}`)}`);
    const { next } = await dryRun({ keys: 1, extends: 'none', types: { t: { ops: { only: { command } } } } });
    expect(next()).toEqual([['X', plain, `${before}t_1${after}`].map((text) => text.replaceAll('\xff', '\x01'))]);
  });
  await fc.assert(property, { seed: 1, numRuns: 200 });
});

test('what cannot be honoured is refused by name, and a password is in no output', async () => {
  expect(await sim('memtier --wait-ratio 1:1 --data-import=x')).toMatchObject({
    code: 2,
    stderr: 'radish-sim: memtier cannot honour --wait-ratio, --data-import\n',
  });
  const { port } = await launchRedisLike('--password', 'hunter2');
  const result = await simJson(`memtier -h 127.0.0.1 -p${port} -a hunter2 -n 1 -c 1`);
  expect([result.code, JSON.stringify(result).includes('hunter2')]).toEqual([0, false]);
});
