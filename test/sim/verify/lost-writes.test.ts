/** Every write of every modelled type is acknowledged and dropped, and `--verify` must notice. */
import { describe, expect, test } from 'vitest';
import { builtInRegistry } from '../../../registry/index.js';
import { simulate } from '../../../src/index.js';
import { isRead } from '../../../src/sim/workload/operations/command-facts.js';
import { launchServer } from '../../support/processes.js';
import { connectTo, proxyTo, simJson } from '../../support/simulator.js';

const READ_WHOLE = {
  radish: { string: ['S_GET'], list: ['L_RANGE', '1', '100000'] },
  redis: { string: ['GET'], list: ['LRANGE', '0', '-1'] },
  both: { hash: ['HGETALL'], set: ['SMEMBERS'], zset: ['ZRANGE', '0', '-1', 'WITHSCORES'] },
};

/**
 * A twin gets every command, and answers for the one that the real server never sees: the first `command` that changes
 * anything, once `isTime(count of commands of the run)`.
 */
async function proxyThatLoses(command, isTime, dialect, servers) {
  const twin = await connectTo(servers[1].port, dialect);
  const stateOf = async (key) => {
    const type = (await twin.request('TYPE', key))?.status;
    const [read, ...args] = { ...READ_WHOLE[dialect], ...READ_WHOLE.both }[type] ?? ['EXISTS'];
    return { content: JSON.stringify(await twin.request(read, key, ...args)), ttl: await twin.request('TTL', key) };
  };
  const loss = { words: undefined };
  let count = 0;
  const proxy = await proxyTo(servers[0].port, async (words, forward) => {
    const [name, key] = words;
    if (count > 0 || /vcounter/.test(key)) count++;
    if (loss.words || isRead(name) || /^v/.test(key) || !key) return forward(words);
    const before = name === command && isTime(count) && (await stateOf(key));
    // The twin would pop another member than the server.
    if ((name === 'SPOP' || name === 'SET_POP') && !before) {
      const member = await forward(words);
      await twin.request('SREM', key, [member].flat()[0] ?? '');
      return member;
    }
    const reply = await twin.request(...words);
    const after = before && (await stateOf(key));
    if (!before || (before.content === after.content && Math.abs(before.ttl - after.ttl) < 10)) return forward(words);
    loss.words = words;
    return reply;
  });
  return { ...proxy, loss };
}

function writesOf(dialect) {
  const { types, keyspaces } = builtInRegistry;
  const named = (type, table) => Object.values(table).map(({ command, weight }) => weight > 0 && `${type} ${command}`);
  const { meta } = keyspaces.find((keyspace) => keyspace.dialects.includes(dialect));
  const entries = types.filter((entry) => entry.hasModel && entry.dialects.includes(dialect));
  const all = [...entries.flatMap((entry) => named(entry.name, entry.ops)), ...named('string', meta)];
  return [...new Set(all.filter(Boolean))].map((text) => text.split(' ')).filter(([, command]) => !isRead(command));
}

describe.each(['radish', 'redis'])('on the %s dialect', (dialect) => {
  const MOMENTS = { early: (count) => count > 0, late: (count) => count > 1000 };

  test('the loss of any one write is a violation, early in a run or late', async () => {
    const servers = await Promise.all([0, 1].map(() => launchServer(['--in-memory', '--dialect', dialect])));
    const admins = await Promise.all(servers.map(({ port }) => connectTo(port, dialect)));
    const writes = writesOf(dialect);
    expect(writes.length).toBeGreaterThan(20);
    for (const [type, command] of writes) {
      for (const [moment, isTime] of Object.entries(MOMENTS)) {
        await Promise.all(admins.map((admin) => admin.ask('FLUSHDB')));
        const { port, loss } = await proxyThatLoses(command, isTime, dialect, servers);
        const types = { [type]: { size: '5..12' } };
        const scenario = { verify: true, seed: 1, clients: 1, keys: 20, ops: 20_000, mix: { type: 4, meta: 1 }, types };
        const { verify, status } = await simulate({ port, dialect, scenario });
        const named = `${command}, ${moment}`;
        expect([named, loss.words?.[0], status]).toEqual([named, command, 'failed']);
        expect(verify.violations[0]?.key, named).toContain(loss.words[1]);
      }
    }
  });
});

test('deletions that were dropped at the start of a long run are found', async () => {
  const server = await launchServer();
  let dropped = 0;
  const proxy = await proxyTo(server.port, (words, forward, connection) => {
    if (['MULTI', 'EXEC', 'DISCARD'].includes(words[0])) connection.isQueueing = words[0] === 'MULTI';
    const isDropped = words[0] === 'DEL' && words[1].startsWith('str') && !connection.isQueueing && dropped++ < 50;
    return isDropped ? 1 : forward(words);
  });
  const { code, report } = await simJson(
    `loadrun --port ${proxy.port} --verify --num-keys 100 --num-clients 4 --types string --num-ops 20k`,
  );
  expect([code, report.verify.violations[0]?.message]).toEqual([1, 'the key should not exist']);
});

test('a part of the load that was lost is found before an operation can cover it', async () => {
  const server = await launchServer();
  let pushes = 0;
  const proxy = await proxyTo(server.port, (words, forward) =>
    words[0] === 'L_APPEND' && ++pushes === 30 ? { status: 'OK' } : forward(words),
  );
  const { code, report } = await simJson(`loadrun --port ${proxy.port} --verify --num-keys 10 --types list`);
  expect([code, report.verify.violations[0]?.command]).toEqual([1, expect.stringContaining('L_RANGE')]);
});

test('keys that a timeout made it give up on are counted and shown', async () => {
  const server = await launchServer();
  let appends = 0;
  const proxy = await proxyTo(server.port, (words, forward, connection) => {
    if (['MULTI', 'EXEC', 'DISCARD'].includes(words[0])) connection.isQueueing = words[0] === 'MULTI';
    const isSwallowed = words[0] === 'S_APPEND' && !connection.isQueueing && ++appends === 1;
    return isSwallowed ? new Promise(() => {}) : forward(words);
  });
  const { report } = await simJson(
    `loadrun --port ${proxy.port} --verify --num-keys 40 --types string --duration 2 --timeout 1`,
  );
  expect(report.verify.uncheckedKeys).toBeGreaterThan(0);
  expect(report.verify.unchecked).toEqual([expect.stringMatching(/^\d+ keys?$/)]);
});
