/** The simulator beside an application's keys, some of which have its kind of name. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { launchCluster } from '../../support/cluster.js';
import { launchServer, projectRoot, until } from '../../support/processes.js';
import { describeWith, launchRedis } from '../../support/redis.js';
import { connectTo, launchSim, mockStrings, scratchFile, sim, simJson, total } from '../../support/simulator.js';

const SMALL = '--num-keys 50 --num-ops 200 --refresh-every 50';
/** A stray key may hold too little to be recognised. Where all must be, a lone client leaves the same keys each time. */
const repeatable = (seed, keys = 50) => `--num-keys ${keys} --num-clients 1 --num-ops 2000 --seed ${seed}`;
const STRANGERS = [
  ['SET', 'user:1', 'Ada'],
  ['SET', 'str_99999', 'precious'],
  ['RPUSH', 'list_2024', 'jan', 'feb'],
  ['HSET', 'hash_55555', 'name', 'Ada'],
  ['SET', 'str_1700000000123', 'Alice'],
];

async function redisWith(commands, args) {
  const { port } = await launchRedis(args);
  const { ask } = await connectTo(port, 'redis');
  for (const command of commands) await ask(...command);
  const snapshot = (keys) => Promise.all(keys.map(async (key) => [key, await ask('DUMP', key), await ask('TTL', key)]));
  return { port, ask, snapshot, keys: commands.map(([, key]) => key) };
}

describeWith('redis-server', 'on a Redis with other data', () => {
  test('random commands and flags leave every foreign key as it was', async () => {
    const { port, ask, snapshot } = await redisWith([]);
    const word = fc.oneof(fc.constantFrom('hello', 'Paris', '42', '2024', '{"a":1}'), fc.lorem(), fc.uuid());
    const number = fc.oneof(fc.integer({ min: 0, max: 120 }), fc.constantFrom(404, 1999, 100_000_000_001));
    const name = fc
      .tuple(fc.constantFrom('str', 'list', 'hash', 'vqueue', 'cart'), number)
      .map((parts) => parts.join('_'));
    const write = fc.tuple(fc.constantFrom(['SET'], ['RPUSH'], ['HSET', 'title']), name, word);
    const flags = fc.subarray(['--threads 2', '--pipeline 4', '--types string,hash', '--key-prefix t:', '--dry-run']);
    const command = fc.constantFrom(
      ...['load', 'run', 'run --read-only --all-keys', 'run --all-keys --key-prefix t:', 'clean', 'loadrun --clean'],
      ...['loadrun', 'loadrun', 'loadrun --verify', 'loadrun --shard 1/2', 'capacity --duration 0.02 --rate 100m'],
    );
    const steps = fc.array(fc.tuple(command, flags), { minLength: 3, maxLength: 3 });
    const codes = new Set();
    const property = fc.asyncProperty(fc.array(write, { minLength: 1, maxLength: 5 }), steps, async (writes, runs) => {
      await ask('FLUSHDB');
      await ask('SET', 'user:1', 'Ada');
      for (const [[verb, ...field], key, value] of writes) {
        await ask('DEL', key);
        await ask(verb, key, ...field, value);
      }
      const keys = ['user:1', ...writes.map(([, key]) => key)];
      const before = await snapshot(keys);
      for (const [start, more] of runs) {
        const size = start === 'clean' ? [] : start.startsWith('capacity') ? '--num-keys 50' : SMALL;
        const { code, stderr } = await sim(`${start} --port ${port} --seed 1 --quiet`, size, ...more);
        codes.add(code);
        expect(stderr).not.toMatch(/^ +at /m);
        expect(await snapshot(keys)).toEqual(before);
      }
    });
    await fc.assert(property, { seed: 3, numRuns: 15, endOnFailure: true });
    expect([...codes]).toEqual(expect.arrayContaining([0, 2]));
  });

  test('load, run and clean go round keys that only have our kind of name', async () => {
    const { port, ask, snapshot, keys } = await redisWith(STRANGERS);
    const before = await snapshot(keys);
    for (const [seed, command] of ['loadrun', 'loadrun --verify', 'run'].entries()) {
      expect((await sim(`${command} --port ${port} ${repeatable(seed)} --types string,list,hash`)).code).toBe(0);
    }
    const ours = (await ask('DBSIZE')) - keys.length;
    expect((await sim(`clean --port ${port} --dry-run`)).stdout).toContain(`Would delete ${ours} keys`);
    expect((await sim(`clean --port ${port}`)).stdout).toMatch(new RegExp(`^Deleted ${ours} keys.*\nLeft 4 keys`));
    expect([await ask('DBSIZE'), await snapshot(keys)]).toEqual([keys.length, before]);
  });

  test('a name that the load needs stops it before any write, until --replace allows it', async () => {
    const { port, ask } = await redisWith([...STRANGERS, ['SET', 'str_1', 'hello']]);
    const { code, stderr } = await sim(`loadrun --port ${port} ${SMALL}`);
    expect([code, await ask('DBSIZE'), await ask('GET', 'str_1')]).toEqual([2, 6, 'hello']);
    expect(stderr).toMatch(/holds 1 key that the simulator did not make.*\(str_1\).*--key-prefix.*--replace/s);
    expect((await sim(`loadrun --port ${port} ${SMALL} --replace`)).code).toBe(0);
    expect([(await ask('GET', 'str_1')) === 'hello', await ask('GET', 'str_99999')]).toEqual([false, 'precious']);
  });

  test("ab writes to neither side if one has someone else's key", async () => {
    const [base, candidate] = [await redisWith([]), await redisWith([...STRANGERS, ['SET', 'list_7', 'x']])];
    const { code } = await sim(
      `ab --base redis://127.0.0.1:${base.port} --candidate redis://127.0.0.1:${candidate.port}`,
    );
    expect([code, await base.ask('DBSIZE')]).toEqual([2, 0]);
  });

  test('a template type is told from an application that names its keys alike', async () => {
    const type = `{ create: ['SET {key} "id={int:1..99};name={text:12}"'], ops: { get: { command: "GET {key}" } } }`;
    const flags = `--scenario ${scratchFile('s.yml', `types: { cart: ${type} }`)} ${repeatable(2)}`;
    const carts = Array.from({ length: 30 }, (_, index) => ['SET', `cart_${index + 1}`, `id=${index};name=shoes`]);
    const [theirs, ours] = [await redisWith([...STRANGERS, ...carts]), await redisWith(STRANGERS)];
    expect((await sim(`loadrun --port ${theirs.port} ${flags}`)).code).toBe(2);
    for (const _ of ['first', 'again']) expect((await sim(`loadrun --port ${ours.port} ${flags}`)).code).toBe(0);
  });

  test.each([[[]], [STRANGERS]])('what the first release left is recognised, beside %j', async (strangers) => {
    const lines = readFileSync(join(projectRoot, 'test/fixtures/sim/keys-after-run-v1.txt'), 'latin1')
      .trim()
      .split('\n');
    const left = lines.map((line) => line.split(' '));
    for (const command of ['run', 'load']) {
      const { port } = await redisWith([...strangers, ...left]);
      const { code, stderr } = await sim(`${command} --port ${port} ${SMALL} --types string,list,hash,set,zset`);
      expect([code, stderr.includes(`replaces ${left.length} existing keys`)]).toEqual([0, command === 'load']);
    }
    const { port, ask } = await redisWith([...strangers, ...left]);
    await sim(`clean --port ${port}`);
    expect(await ask('DBSIZE')).toBe(strangers.length);
  });

  test("--clean takes only the workload's types, and spares what came during the run", async () => {
    const { port, ask } = await redisWith([['SADD', 'set_1', 'kept']]);
    const run = launchSim([`loadrun --port ${port} --num-keys 50 --duration 1 --refresh-every 0 --clean`]);
    await until(async () => /cmdstat_exec:calls=\d\d/.test(await ask('INFO', 'commandstats')));
    await ask('MSET', 'user:1', 'Ada', 'str_777', 'Ada Lovelace');
    await run.exited;
    expect((await ask('KEYS', '*')).sort()).toEqual(['set_1', 'str_777', 'user:1']);
  });

  test('--clean spares keys under a chosen name that the run never wrote', async () => {
    const { port, ask } = await redisWith([
      ['SET', 'user:2', 'Ada'],
      ['HSET', 'user:777', 'name', 'Al'],
    ]);
    const flags = `loadrun --port ${port} --key-name user:{n} --num-keys 3 -n 5 --clean`;
    await sim(flags, ['--command', 'GET {key}']);
    expect(await ask('DBSIZE')).toBe(2);
    await sim(flags, '--reads 90%');
    expect(await ask('KEYS', '*')).toEqual(['user:777']);
  });

  test('--all-keys stays within --key-prefix', async () => {
    const inside = Array.from({ length: 20 }, (_, index) => ['SET', `test:page${index}`, 'text']);
    const { port, snapshot, keys } = await redisWith([...inside, ...STRANGERS]);
    const before = await snapshot(keys);
    expect((await sim(`run --port ${port} --all-keys --key-prefix test: --num-ops 500`)).code).toBe(0);
    const after = await snapshot(keys);
    expect(after.slice(20)).toEqual(before.slice(20));
    expect(after.slice(0, 20)).not.toEqual(before.slice(0, 20));
  });

  test('--read-only runs as a user who may only read, and on a replica', async () => {
    const { port, ask } = await redisWith(STRANGERS, ['--repl-diskless-sync-delay', '0']);
    await sim(`load --port ${port} --scenario all-types --num-keys 50`);
    await ask('ACL', 'SETUSER', 'reader', 'on', '>secret', '~*', '+@read');
    const replica = await redisWith([], ['--replicaof', '127.0.0.1', `${port}`]);
    await until(async () => /master_link_status:up/.test(await replica.ask('INFO')));
    for (const target of [`--url redis://reader:secret@127.0.0.1:${port}`, `--port ${replica.port}`]) {
      for (const more of ['--scenario all-types', '--all-keys', '--scenario ycsb-f']) {
        const { report } = await simJson(`run --read-only ${target} --num-clients 10 --num-ops 200 ${more}`);
        expect([report.run.ops, report.run.errorCauses]).toEqual([2000, []]);
      }
    }
    expect(await sim(`loadrun --read-only --port ${port}`)).toMatchObject({ code: 2, stderr: /cannot load/ });
  });

  test('--dry-run writes nothing, and its estimate is near what a load writes', async () => {
    const { port, ask } = await redisWith([...STRANGERS, ['SET', 'str_3', 'x y']]);
    const { code, stdout } = await sim(`loadrun --port ${port} --dry-run --scenario get-set`);
    expect([code, await ask('DBSIZE')]).toEqual([0, 6]);
    expect(stdout).toMatch(/100,000 keys, about 4\.\d MB.*Refused +2 keys.*\n {2}GET str_\d+\n/s);
  });

  test('what stands alone before the @ of a URL is tried as the password, and is in no output', async () => {
    const { port, ask } = await redisWith([]);
    await ask('ACL', 'SETUSER', 'hunter3', 'on', 'nopass', '~*', '+@all');
    await ask('CONFIG', 'SET', 'requirepass', 'hunter2');
    const results = [];
    for (const secret of ['hunter2', 'hunter3', 'hunter4']) {
      results.push(await sim(`loadrun --url redis://${secret}@127.0.0.1:${port} ${SMALL} --json`));
    }
    results.push(await sim('k8s --image i --shards 2 --url redis://hunter2@db:6379'));
    results.push(await sim('k8s --image i --shards 2 --url redis://hunter3:hunter2@db:6379'));
    results.push(await sim('redis://hunter2@db'), await sim('run --port redis://hunter2@db'));
    expect(results.map(({ code }) => code)).toEqual([0, 0, 3, 0, 0, 2, 2]);
    expect(JSON.stringify(results)).not.toContain('hunter');
  });

  test('clean works on a cluster', async () => {
    const nodes = await launchCluster({ replicas: 0 });
    await Promise.any(nodes.map(({ ask }) => ask('SET', 'user:1', 'Ada')));
    await sim(`loadrun --cluster --port ${nodes[0].port} ${repeatable(1, 300)}`);
    expect((await sim(`clean --cluster --port ${nodes[0].port}`)).stdout).toMatch(/^Deleted [56]\d\d keys/);
    expect(total(await Promise.all(nodes.map(({ ask }) => ask('DBSIZE'))))).toBe(1);
  });
});

describe.each(['radish', 'radish-original', 'redis', 'text', 'json-line'])('on the %s dialect', (dialect) => {
  test('a second load and clean know the first beside a foreign key', async () => {
    const { port } = await launchServer(['--in-memory', '--dialect', dialect]);
    const { ask } = await connectTo(port, dialect);
    const value = dialect === 'json-line' ? ['0', '"x"'] : ['x'];
    await ask(dialect.startsWith('radish') ? 'S_SET' : 'SET', 'user:1', ...value);
    const flags = `--port ${port} --dialect ${dialect}`;
    for (const _ of ['first', 'again']) expect((await sim(`loadrun ${flags} ${repeatable(1)}`)).code).toBe(0);
    const results = [await sim(`clean ${flags} --json`), await sim(`clean ${flags} --json`)];
    const [first, second] = results.map(({ stdout }) => JSON.parse(stdout));
    expect([first.deleted > 40, first.spared, second.deleted]).toEqual([true, 0, 0]);
    expect(await ask(dialect.startsWith('radish') ? 'S_GET' : 'GET', 'user:1')).toContain('x');
  });
});

test('--clean leaves nothing behind, after Ctrl+C too', async () => {
  const { port } = await launchServer();
  const { ask } = await connectTo(port);
  const run = launchSim([`loadrun --port ${port} --num-keys 100 --duration 60 --clean`]);
  await until(async () => (await ask('KLIST')).some((name) => name.length > 12));
  const { code, stderr } = await run.stop('SIGINT');
  expect([code, await ask('DBSIZE'), /Deleted \d+ keys/.test(stderr)]).toEqual([130, 0, true]);
});

test('--dry-run needs no server', async () => {
  const mock = await mockStrings();
  mock.close();
  const { code, stdout } = await sim(`loadrun --url redis://127.0.0.1:${mock.port} --dry-run`);
  expect([code, stdout]).toEqual([
    0,
    expect.stringMatching(/assumed: cannot connect.*10,000 keys.*nothing was written/s),
  ]);
});
