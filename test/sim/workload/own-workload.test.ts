/** A user's own workload, as the server sees it. */
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { brotliCompressSync, constants, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CommandBuffer } from '../../../src/protocol/command-buffer.js';
import { Random } from '../../../src/sim/workload/chance/random.js';
import { KeyNames } from '../../../src/sim/workload/keys/key-names.js';
import { valueKindOf } from '../../../src/sim/workload/values/value-kinds.js';
import { launchCluster } from '../../support/cluster.js';
import { launchServer, until } from '../../support/processes.js';
import { describeWith, launchRedis } from '../../support/redis.js';
import {
  connectTo,
  launchSim,
  recordingProxyTo,
  scratchFile,
  sim,
  simJson,
  withReport,
} from '../../support/simulator.js';

async function sentBy(port, ...flags) {
  const proxy = await recordingProxyTo(port);
  const result = await simJson(`loadrun -p ${proxy.port}`, ...flags);
  return {
    ...result,
    sent: proxy
      .clientLogs()
      .flat()
      .filter(([name]) => !['SCAN', 'COMMAND'].includes(name)),
  };
}

describe('values', () => {
  const valuesOf = (kind, length, count) =>
    Array.from({ length: count }, (_, index) => {
      const out = new CommandBuffer();
      valueKindOf(kind)(out, length, new Random(1, 2, index));
      return Buffer.from(out.bytes.subarray(0, out.length));
    });

  test.each([
    ['letters', 1.3, 1.45],
    ['random', 0.99, 1.01],
    ['compressible:3', 2.8, 3.2],
    ['json', 1.5, 4],
  ])('%s are distinct, and a run of them compresses as their kind does', (kind, least, most) => {
    expect(new Set(valuesOf(kind, 32, 5000).map((value) => value.toString('hex'))).size).toBe(5000);
    const all = Buffer.concat(valuesOf(kind, 1024, 2000));
    const params = { [constants.BROTLI_PARAM_LGWIN]: 24, [constants.BROTLI_PARAM_QUALITY]: 5 };
    for (const packed of [gzipSync(all), brotliCompressSync(all, { params })]) {
      expect(all.length / packed.length).toBeGreaterThan(least);
      expect(all.length / packed.length).toBeLessThan(most);
    }
  });

  test('have the length asked for, and JSON parses at any length', () => {
    const kinds = fc.constantFrom('letters', 'random', 'json', 'compressible:1', 'compressible:20');
    const property = fc.property(kinds, fc.integer({ min: 1, max: 700 }), (kind, length) => {
      const [value] = valuesOf(kind, length, 1);
      expect(value.length).toBe(length);
      if (kind === 'json') JSON.parse(value.toString());
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });
});

test('a name from a template is written and read back alike, and no other name passes for it', () => {
  const templates = fc.constantFrom('user:{n}:profile', 'k{n:012}', '{n}', '7{n}0', '{{app}}:{type}:{n:3}', 'é{n}é');
  const property = fc.property(
    templates,
    fc.maxSafeNat(),
    fc.constantFrom('0', ' ', 'x'),
    (template, number, extra) => {
      const names = new KeyNames('p:', 'str', false, template);
      const out = new CommandBuffer();
      names.put(out, number, false);
      expect(out.bytes.toString('latin1', 0, out.length)).toBe(names.nameOf(number));
      expect([names.numberOf(names.nameOf(number)), names.numberOf(extra + names.nameOf(number))]).toEqual([
        number,
        undefined,
      ]);
    },
  );
  fc.assert(property, { seed: 1 });
});

test.each([
  ['-d 1xb', /such as 100, 1kb/],
  ['-d 4kb..1kb', /smaller end first/],
  ['-d 100:90,16kb', /such as 100:90,16kb:9/],
  ['-d 100:0', /such as 100:90/],
  ['--reads 90', /such as 90%/],
  ['--key-name user', /such as user:\{n\}:profile/],
  ['--key-name user:{n}', /put \{type\} in the name/],
  ['--values zeros', /compressible:3/],
  ['--ttl 1.5s', /such as 60s/],
  ['--command 0:PING', /"9:GET \{key\}"/],
  ['--set types.hash.sise=1', /--set: types.hash.sise: unknown setting; did you mean "size"/],
])('%s is refused with an example, before any load', async (flags, message) => {
  expect(await sim(`loadrun --dry-run -p 1 ${flags}`)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(message),
  });
});

describe('a scenario', () => {
  const resolved = async (...flags) => {
    const { stdout, stderr } = await sim('loadrun --dry-run --json -p 1', ...flags);
    return { ...JSON.parse(stdout || '{}').config, stderr };
  };
  const OWN = 'types: { string: { size: 1kb, ops: { get: 1, set: 1 } } }';

  test('is told what it inherits, unless it extends nothing', async () => {
    const { port } = await launchServer();
    const [inheriting, bare] = [OWN, `extends: none\n${OWN}`].map((text) => scratchFile('s.yml', text));
    const { stderr } = await sim(`loadrun -p ${port} -n 1 --num-keys 10 --scenario ${inheriting}`);
    expect(stderr).toMatch(/inherits 25% transactions.*integers.*TTLs.*"extends: none"/);
    expect(await resolved(`--scenario ${bare}`)).toMatchObject({
      mix: { type: 100, transaction: 0, meta: 0, general: 0 },
      types: { string: { size: { min: 1024, max: 1024 }, integers: 0, ttl: { share: 0 } } },
    });
  });

  test('extends a file that extends a built-in one, and flags and --set go on top', async () => {
    const parent = scratchFile('parent.yml', 'extends: ycsb-a\nops: 7\ntypes: { hash: { size: 3 } }');
    const child = join(dirname(parent), 'child.yml');
    writeFileSync(child, 'extends: parent.yml\nduration: 1m30s\ntypes: { list: { ops: { lpush: 1, LPOP: 2 } } }');
    expect(await resolved(`--scenario ${child} --set types.hash.ops.set=5 --ttl 1m..1h`)).toMatchObject({
      ...{ scenario: 'child', ops: null, durationSeconds: 90, distribution: 'zipf:0.99' },
      types: {
        hash: { size: { max: 3 }, elementSize: { max: 100 }, ops: { getall: 50, set: 5 }, ttl: { share: 1 } },
        list: { ops: { prepend: 1, dequeue: 2 }, ttl: { seconds: { min: 60, max: 3600 } } },
      },
    });
    writeFileSync(parent, 'extends: child.yml');
    expect((await resolved(`--scenario ${child}`)).stderr).toContain('extend one another');
  });
});

test('a load of large values has few of them in flight', async () => {
  const { port } = await launchServer();
  const proxy = await recordingProxyTo(port);
  const { code, report } = await simJson(`load -p ${proxy.port} --reads 50% -d 2mb --num-keys 30 -c 20`);
  expect([code, report.load.keys]).toEqual([0, 30]);
  expect(proxy.clientLogs().length).toBeLessThan(10);
});

describeWith('redis-server', 'on Redis', () => {
  test('the workload flags send just what they say', async () => {
    const { port } = await launchRedis();
    const flags = '--reads 90% -d 1kb --key-name user:{n}:profile --ttl 10m --num-keys 300 -n 500 --seed 1';
    const { sent, stderr, report } = await sentBy(port, flags);
    const forms = sent.map((words) =>
      words
        .join(' ')
        .replace(/:\d+:/, ':N:')
        .replace(/ [a-z]{1024} /i, ' VALUE '),
    );
    expect(new Set(forms)).toEqual(new Set(['GET user:N:profile', 'SET user:N:profile VALUE EX 600']));
    expect([Math.round(report.run.operations.GET.count / 100), report.run.hitRatio, stderr]).toEqual([45, 1, '']);
  });

  test('sizes follow their weights, and mget and mset their number of keys', async () => {
    const { port } = await launchRedis();
    const scenario = 'extends: none\ntypes: { string: { ops: { mget: { keys: 3 }, mset: { keys: 2 } } } }';
    const { sent } = await sentBy(
      port,
      `--scenario ${scratchFile('s.yml', scenario)} -d 10:90,1kb:10 --num-keys 2k -n 50 --verify --seed 1`,
    );
    const loaded = sent.filter(([name, key]) => name === 'SET' && key.startsWith('str'));
    expect(Math.round(loaded.filter(([, , value]) => value.length === 1024).length / 100)).toBe(2);
    expect(new Set(sent.filter(([name]) => name === 'MSET').map((words) => words.length))).toEqual(new Set([5]));
    expect(sent.some((words) => words[0] === 'MGET' && words.length === 4)).toBe(true);
  });

  test.each(['', '--distribution zipf', '--cache-aside', '--cache-aside --distribution zipf --threads 2'])(
    "on a cache that evicts, hitRatio is the server's own %s",
    async (flags) => {
      const { port } = await launchRedis(['--maxmemory', '6mb', '--maxmemory-policy', 'allkeys-lru']);
      const { report } = await simJson(
        `loadrun -p ${port} --scenario get-set --num-keys 20k -d 1kb -n 3k -P 4 ${flags}`.trim(),
      );
      const info = await (await connectTo(port, 'redis')).ask('INFO');
      const [hits, misses] = ['hits', 'misses'].map((name) =>
        Number(new RegExp(`keyspace_${name}:(\\d+)`).exec(info)[1]),
      );
      expect([report.run.hits, report.run.lookups]).toEqual([hits, hits + misses]);
      if (flags === '') expect(Math.abs(report.run.hitRatio - 0.2)).toBeLessThan(0.07);
      expect(report.warnings).toContainEqual(expect.stringContaining('eviction'));
    },
  );

  test('under --cache-aside a miss is followed by a write of its key', async () => {
    const { port } = await launchRedis();
    const proxy = await recordingProxyTo(port);
    await sim(`run -p ${proxy.port} --reads 100% --cache-aside --num-keys 20 -c 1 -n 300`);
    const sent = proxy
      .clientLogs()
      .flat()
      .filter(([name]) => /^[GS]ET/.test(name));
    const fills = sent.flatMap(([name, key], index) => (name === 'SET' ? [[sent[index - 1], ['GET', key]]] : []));
    expect(fills.length).toBe(20);
    for (const [before, miss] of fills) expect(before).toEqual(miss);
  });

  test('--command has placeholders for the key, its number, a value, a count and the time', async () => {
    const { port } = await launchRedis();
    const commands = ['3:HSET {key} n {n:04} v {value} s {seq} t {now}', 'HSET {key} f __key__'];
    const thresholds = ['--threshold', 'HSET.p50 < 1s', '--threshold', 'HSET:2.p50 < 1s'];
    const { sent, report, stderr } = await sentBy(
      port,
      '-d 20 -n 100 --threads 2',
      thresholds,
      commands.flatMap((text) => ['--command', text]),
    );
    const full = sent.filter((words) => words.length === 10);
    for (const [, key, , number, , value, , , , time] of full) {
      expect([key, number.length, value.length]).toEqual([`key_${Number(number)}`, 4, 20]);
      expect(Math.abs(time - Date.now())).toBeLessThan(60_000);
    }
    expect(new Set(full.map((words) => words[7])).size).toBe(report.run.operations['HSET:1'].count);
    expect([report.status, stderr]).toEqual(['passed', expect.stringMatching(/__key__ is sent as it stands.*\{key\}/)]);
  });

  const RICH = `extends: none
keys: 200
types:
  cart:
    create: ["SET {key} 0", "SET owner:{n} x"]
    ops:
      both: { pipeline: ["GET {key}", "GET owner:{n}", "INCR visits"] }
      atomic: { transaction: ["INCR {key}", "EXPIRE {key} 100"] }
      bump: { script: bump.lua, keys: ["{key}"], args: ["{int:1..9}"] }
      total: { command: "GET visits" }`;

  function richScenario() {
    const file = scratchFile('s.yml', RICH);
    writeFileSync(join(dirname(file), 'bump.lua'), "return redis.call('INCRBY', KEYS[1], ARGV[1])");
    return file;
  }

  test('pipelines, transactions and scripts run, and a flushed script is sent again with no error', async () => {
    const { port } = await launchRedis();
    const { ask } = await connectTo(port, 'redis');
    const run = launchSim([`loadrun -p ${port} --scenario ${richScenario()} --duration 1 -P 4 --json`]);
    await until(async () => /cmdstat_evalsha/.test(await ask('INFO', 'commandstats')));
    await ask('SCRIPT', 'FLUSH');
    const { operations, commandCounts, errors, hitRatio } = withReport(await run.exited).report.run;
    expect([errors, Object.keys(operations).sort()]).toEqual([0, ['GET', 'atomic', 'both', 'bump']]);
    expect([Number(await ask('GET', 'visits')), commandCounts.EXEC]).toEqual([
      operations.both.count,
      operations.atomic.count,
    ]);
    expect([commandCounts.EVAL > 0, commandCounts.EVAL < 100, hitRatio > 0.99]).toEqual([true, true, true]);
  });

  test("on a cluster every command goes straight to its key's node", async () => {
    const [{ port }] = await launchCluster({ replicas: 0 });
    for (const flags of [`--scenario ${richScenario()}`, '--reads 50% --key-name user:{n}']) {
      const { run } = (await simJson(`loadrun --cluster -p ${port} -n 200 --num-keys 200 ${flags}`)).report;
      expect([run.ops, run.errorCauses, run.redirects]).toEqual([2000, [], 0]);
    }
  });
});
