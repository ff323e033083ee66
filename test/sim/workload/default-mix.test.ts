import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { defineType, simulate } from '../../../src/index.js';
import { launchServer } from '../../support/processes.js';
import { connectTo, proxyTo, recordingProxyTo, scratchFile, sim, simJson, total } from '../../support/simulator.js';

const STRING = {
  S_GET: 20,
  S_APPEND: 12,
  S_LEN: 10,
  S_GETRANGE: 10,
  S_LCS: 7,
  S_SET: 5,
  S_INCR: 5,
  S_INCRBY: 5,
  S_RPAD: 5,
  S_LPAD: 5,
  S_COMPLEN: 5,
  S_GINCR: 3,
  S_GINCRBY: 3,
};
const LIST = {
  L_GET: 15,
  L_PREPEND: 12,
  L_APPEND: 12,
  L_LEN: 10,
  L_RANGE: 10,
  L_POP: 8,
  L_DEQUEUE: 8,
  L_ADD: 5,
  L_TRIMR: 5,
  L_TRIML: 5,
  L_MOVE: 5,
};
const META = { EXISTS: 25, TYPE: 20, TTL: 20, PERSIST: 10, EXPIRE: 10, RENAME: 10, DEL: 5 };
const GENERAL = { PING: 40, DBSIZE: 30, KLIST: 30 };
const IN_TRANSACTIONS =
  'L_APPEND L_DEQUEUE L_GET L_LEN L_POP L_PREPEND L_RANGE S_APPEND S_GET S_GETRANGE S_INCR S_LEN S_LPAD S_RPAD';

/** Cuts a connection's commands into operations, as the server sees them. */
function operationsIn(log) {
  const operations = [];
  let queued;
  for (const [name] of log) {
    if (name === 'MULTI') queued = [];
    else if (queued && name !== 'EXEC' && name !== 'DISCARD') queued.push(name);
    else {
      operations.push({ name, queued });
      queued = undefined;
    }
  }
  return operations;
}

/** Every key's type and size, and whether it has a TTL. */
async function survey(port) {
  const client = await connectTo(port);
  const names = (await client.request('KLIST')).sort();
  return Promise.all(
    names.map(async (name) => ({
      name,
      value: await (name.startsWith('str')
        ? client.request('S_GET', name)
        : client.request('L_RANGE', name, '1', '-1')),
      ttl: await client.request('TTL', name),
    })),
  );
}

test('the server sees the default mix, and exactly the operations that the report claims', async () => {
  const { port } = await launchServer();
  await simJson(`load --port ${port} --num-keys 1000 --seed 3`);
  const proxy = await recordingProxyTo(port);
  const { code, report } = await simJson(
    `run --port ${proxy.port} --num-clients 8 --num-ops 4000 --seed 3 --refresh-every 1500`,
  );
  const logs = proxy.clientLogs();
  const operations = logs.flatMap(operationsIn);
  const count = (...names) => operations.filter(({ name }) => names.includes(name)).length;

  expect([code, report.run.errors, report.run.ops]).toEqual([0, 0, 32_000]);
  expect(logs.map((log) => operationsIn(log).length)).toEqual(Array(8).fill(4000));
  expect(report.run.commands).toBe(logs.flat().length);
  expect(report.run.pool.refreshes).toBe(2);
  for (const [name, row] of Object.entries(report.run.operations))
    expect([name, row.count]).toEqual([name, count(name)]);

  const categories = {
    type: count(...Object.keys({ ...STRING, ...LIST })),
    transaction: count('EXEC', 'DISCARD'),
    meta: count(...Object.keys(META)),
    general: count(...Object.keys(GENERAL)),
  };
  expect(categories).toEqual(report.run.categories);
  // These four add up to everything that was sent, so there was no FLUSHDB or other stranger.
  expect(total(Object.values(categories))).toBe(operations.length);
  const expectShare = (part, whole, share) =>
    expect(Math.abs(part / whole - share)).toBeLessThan(4.5 * Math.sqrt((share * (1 - share)) / whole));
  for (const [name, share] of Object.entries({ type: 0.75, transaction: 0.1, meta: 0.1, general: 0.05 })) {
    expectShare(categories[name], operations.length, share);
  }
  for (const weights of [STRING, LIST, META, GENERAL]) {
    for (const [name, weight] of Object.entries(weights)) {
      expectShare(count(name), count(...Object.keys(weights)), weight / total(Object.values(weights)));
    }
  }

  const transactions = operations.flatMap(({ queued }) => (queued ? [queued] : []));
  expect([...new Set(transactions.map((queued) => queued.length))].sort()).toEqual([3, 4, 5, 6, 7, 8]);
  expect([...new Set(transactions.flat())].sort().join(' ')).toBe(IN_TRANSACTIONS);
  expect(transactions.every((queued) => new Set(queued.map((name) => name[0])).size === 1)).toBe(true);
  expectShare(count('DISCARD'), transactions.length, 0.2);
});

describe('load', () => {
  test('makes the described data, whatever the clients and threads, and replaces what a run left', async () => {
    const [first, second] = await Promise.all([launchServer(), launchServer()]);
    await simJson(`load --port ${first.port} --num-keys 400 --seed 5 --num-clients 1`);
    await simJson(`loadrun --port ${second.port} --num-keys 500 --seed 6 --num-ops 300`);
    const { report } = await simJson(`load --port ${second.port} --num-keys 400 --seed 5 --num-clients 7 --threads 2`);
    const [keys, again] = await Promise.all([survey(first.port), survey(second.port)]);
    const withoutClock = (list) => list.map(({ ttl, ...key }) => ({ ...key, hasTtl: ttl > 0 }));
    expect(withoutClock(again)).toEqual(withoutClock(keys));
    expect([report.load.keys, keys.length, report.run]).toEqual([800, 800, null]);

    const within = (values, min, max) => Math.min(...values) >= min && Math.max(...values) <= max;
    const ttls = keys.map(({ ttl }) => ttl).filter((ttl) => ttl !== -1);
    const strings = keys.map(({ value }) => value).filter((value) => typeof value === 'string');
    const texts = strings.filter((value) => !/^\d+$/.test(value));
    const lists = keys.map(({ value }) => value).filter(Array.isArray);
    expect(ttls.length / 800).toBeCloseTo(0.5, 1);
    expect(texts.length / strings.length).toBeCloseTo(0.7, 1);
    expect(within(ttls, 560, 3600)).toBe(true);
    expect(
      within(
        [...texts, ...lists].map((value) => value.length),
        5,
        500,
      ),
    ).toBe(true);
    expect(lists.flat().every(({ length }) => length >= 5 && length <= 50)).toBe(true);
  });
});

test('one client and one seed send the same commands, and another client different ones', async () => {
  async function record(flags) {
    const proxy = await recordingProxyTo((await launchServer()).port);
    const { port } = proxy;
    await simJson(
      `loadrun --port ${port} --num-keys 20 --seed 9 --num-ops 1500 --pipeline 4 --refresh-every 200`,
      flags,
    );
    return proxy.clientLogs();
  }
  const [first, second, [one, other]] = await Promise.all([
    record('--num-clients 1'),
    record('--num-clients 1'),
    record('--num-clients 2'),
  ]);
  expect(second).toEqual(first);
  expect(one.slice(-50).map(([name]) => name)).not.toEqual(other.slice(-50).map(([name]) => name));
});

describe('the pool', () => {
  const READS = { clients: 1, keys: 20, mix: { type: 100 }, types: { string: { ops: { get: 1 } } } };

  async function watchReads(port, onRead) {
    const replies = new Map();
    const proxy = await proxyTo(port, async (words, forward) => {
      if (words[0] === 'S_GET') await onRead(total([...replies.values()].map((list) => list.length)), forward);
      const reply = await forward(words);
      if (words[0] === 'S_GET') replies.set(words[1], [...(replies.get(words[1]) ?? []), reply]);
      return reply;
    });
    return { port: proxy.port, replies };
  }

  test('drops a key that expired mid-run after its second nil, not its first', async () => {
    const doomed = ['str_3', 'str_4', 'str_5'];
    const { port, replies } = await watchReads((await launchServer()).port, async (reads, forward) => {
      if (reads !== 100) return;
      for (const key of doomed) await forward(['EXPIRE', key, '1']);
      await sleep(1100);
    });
    const { run } = await simulate({ port, scenario: { ...READS, ops: 1500, refreshEvery: 0 } });
    expect(doomed.map((key) => replies.get(key).filter((reply) => reply === null).length)).toEqual([2, 2, 2]);
    expect([run.pool.pruned, run.misses, run.errors]).toEqual([3, 6, 0]);
  });

  test.each([
    [300, true],
    [0, false],
  ])('with refreshEvery %i, finds a key added meanwhile: %s', async (refreshEvery, isFound) => {
    const { port, replies } = await watchReads((await launchServer()).port, async (reads, forward) => {
      if (reads === 100) await forward(['S_SET', 'str_777', 'late']);
    });
    const { run } = await simulate({ port, scenario: { ...READS, ops: 1000, refreshEvery } });
    expect([replies.has('str_777'), run.ops, run.commands]).toEqual([isFound, 1000, 1000]);
  });

  test('with half the keys deleted behind its back, misses start near half and fall', async () => {
    const server = await launchServer();
    const outcomes = [];
    const proxy = await proxyTo(server.port, async (words, forward) => {
      if (words[0] !== 'S_GET') return forward(words);
      if (outcomes.length === 0) await forward(['DEL', ...Array.from({ length: 500 }, (_, at) => `str_${2 * at + 1}`)]);
      outcomes.push(await forward(words));
      return outcomes.at(-1);
    });
    const { run } = await simulate({
      port: proxy.port,
      scenario: { ...READS, keys: 1000, ops: 8000, refreshEvery: 0, seed: 1 },
    });
    const missRate = (list) => list.filter((reply) => reply === null).length / list.length;
    expect(missRate(outcomes.slice(0, 500))).toBeCloseTo(0.5, 1);
    expect(missRate(outcomes.slice(-500))).toBeLessThan(0.02);
    expect([run.misses, run.errors]).toEqual([outcomes.filter((reply) => reply === null).length, 0]);
  });

  test('leaves keys that someone else named alone, unless --all-keys is given', async () => {
    const { port } = await launchServer();
    const client = await connectTo(port);
    const foreign = ['mine', 'str_1', 'p:str_x', 'p:str_01', 'p:list_1 '];
    for (const key of foreign) await client.request('S_SET', key, 'precious');
    const proxy = await recordingProxyTo(port);
    const touched = () =>
      new Set(
        proxy
          .clientLogs()
          .flat(2)
          .filter((word) => foreign.includes(word)),
      );
    const flags = `--port ${proxy.port} --key-prefix p: --num-keys 10 --num-ops 300 --seed 1`;

    expect((await simJson('loadrun', flags)).code).toBe(0);
    expect(touched().size).toBe(0);
    for (const key of foreign)
      expect([await client.request('S_GET', key), await client.request('TTL', key)]).toEqual(['precious', -1]);

    expect((await simJson('run --all-keys', flags)).code).toBe(0);
    expect([...touched()].sort()).toEqual(foreign.filter((key) => key.startsWith('p:')).sort());
  });
});

describe('steady state', () => {
  const meanSize = (keys, prefix) => {
    const sizes = keys.filter(({ name }) => name.startsWith(prefix)).map(({ value }) => value.length);
    return total(sizes) / sizes.length;
  };

  test.each([
    ['the default mix', { clients: 100, ops: 1500, pipeline: 2 }],
    [
      'a mix that only appends',
      {
        ops: 8000,
        pipeline: 16,
        mix: { type: 9, transaction: 1 },
        types: { string: { ops: { append: 1 } }, list: { ops: { append: 1 } } },
      },
    ],
  ])('holds for %s on 100 keys a type', async (_, settings) => {
    const { port } = await launchServer();
    const scenario = { keys: 100, seed: 2, ...settings };
    await simulate({ port, scenario, phases: 'load' });
    const before = await survey(port);
    const { run } = await simulate({ port, scenario, phases: 'run' });
    const after = await survey(port);
    expect(run.errors).toBe(0);
    expect(Math.abs(after.length / before.length - 1)).toBeLessThan(0.25);
    for (const prefix of ['str', 'list']) {
      expect(Math.abs(Math.log2(meanSize(after, prefix) / meanSize(before, prefix)))).toBeLessThan(1);
    }
  });

  test('a second run with the same seed makes no errors of its own', async () => {
    const { port } = await launchServer();
    for (const command of ['loadrun', 'run', 'run --threads 3']) {
      expect((await simJson(command, `--port ${port} --num-keys 60 --num-ops 1000 --seed 4`)).report.run.errors).toBe(
        0,
      );
    }
  });

  test('a single key a type is enough', async () => {
    const { report } = await simJson('loadrun --embedded --num-keys 1 --num-ops 500');
    expect([report.run.ops, report.run.errors]).toEqual([5000, 0]);
  });
});

describe('a type added as one registry entry', () => {
  const gauge = {
    name: 'gauge',
    prefix: 'gauge',
    dialects: ['radish'],
    create: (send) => send.command('S_SET', 'status').key().number(0),
    ops: {
      bump: { weight: 3, command: 'INCRBY', reply: 'integer', args: (send) => send.key().number(2) },
      read: { weight: 1, command: 'GET', reply: 'bulk|nil', args: (send) => send.key() },
    },
    txOps: { read: 1 },
  };

  test('is loaded, run and reported', async () => {
    const { port } = await launchServer();
    const scenario = { keys: 30, ops: 200, mix: { type: 9, transaction: 1 } };
    const { load, run, config } = await simulate({
      port,
      scenario,
      registry: [defineType(gauge)],
      types: ['gauge', 'string'],
    });
    const client = await connectTo(port);
    const values = await Promise.all(Array.from({ length: 30 }, (_, at) => client.request('S_GET', `gauge_${at + 1}`)));
    expect([load.keys, run.errors, run.pool.keys.gauge]).toEqual([60, 0, 30]);
    expect(config.types.gauge.ops).toEqual({ bump: 3, read: 1 });
    expect(run.operations.INCRBY.count).toBeGreaterThan(400);
    expect(total(values.map(Number))).toBe(2 * run.operations.INCRBY.count);
  });

  test('works from a module, in worker threads and in the list of types', async () => {
    const file = scratchFile(
      'types.mjs',
      `export default { name: 'pinger', prefix: 'p', dialects: ['radish'],
        ops: { echo: { weight: 1, command: 'ECHO', reply: 'bulk', args: (send) => send.text(3) } } };`,
    );
    const { report } = await simJson('loadrun --embedded --types pinger --threads 2 --num-ops 100 --registry', [file]);
    expect(report.run.operations.ECHO.count).toBeGreaterThan(800);
    expect((await sim('types --registry', [file])).stdout).toMatch(/pinger: keys p_N.*\n.*\n {2}echo +ECHO +1/);
  });

  test('with mistakes, is refused with each of them', async () => {
    const faulty = { ...gauge, txops: {}, ops: { wipe: { weight: 1, command: 'FLUSHDB', reply: 'string' } } };
    await expect(simulate({ embedded: true, registry: [faulty] })).rejects.toThrow(
      /FLUSHDB is never sent.*"string" is not a reply.*did you mean "txOps"/s,
    );
  });
});
