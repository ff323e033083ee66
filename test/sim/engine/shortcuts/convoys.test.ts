/** In a closed loop, operations share flights. Each must still be checked, counted and timed by itself. */
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { launchServer } from '../../../support/processes.js';
import { mockStrings, proxyTo, sim, simJson, total } from '../../../support/simulator.js';

/** Long enough for the pool to come to rest, after which reads go out in runs. */
const DEEP = '--num-clients 4 --pipeline 64 --num-ops 10k';

test('wrong replies among a run of hits are each counted, and the rest is as the server saw it', async () => {
  const seen = { S_GET: 0, S_SET: 0, refused: 0, misshapen: 0 };
  const keys = new Set();
  const mock = await mockStrings(([name, key], _connection, usual) => {
    keys.add(key);
    seen[name]++;
    // Writes fail early and late. A failed read ends the rest, so reads fail only near the end.
    if (name === 'S_SET' && seen.S_SET % 100 === 0) return ++seen.misshapen && 'a bulk string';
    if (name === 'S_GET' && seen.S_GET > 30_000 && seen.S_GET % 77 === 0) return ++seen.refused && { error: 'ERR no' };
    return usual;
  });
  const { code, report } = await simJson(mock.flags, DEEP);
  const { operations, commandCounts, bytesSent, timeline, ops } = report.run;
  expect([code, ops, total(timeline.map((point) => point.ops))]).toEqual([1, 40_000, 40_000]);
  expect(commandCounts).toEqual({ S_GET: seen.S_GET, S_SET: seen.S_SET });
  expect([operations.S_GET.errors, operations.S_SET.errors]).toEqual([seen.refused, seen.misshapen]);
  expect(seen.S_SET / ops).toBeCloseTo(1 / 11, 2);
  expect(keys.size).toBe(10);
  const handshake = '*2\r\n$4\r\nECHO\r\n$10\r\nradish-sim\r\n'.length;
  const clients = mock.connections.filter((connection) => connection.isClient);
  expect(bytesSent).toBe(total(clients.map(({ bytesIn }) => bytesIn - handshake)));
});

test('a connection lost in the middle of a convoy fails only what had no reply', async () => {
  let answered = 0;
  let isCut = false;
  const mock = await mockStrings((_words, connection, usual) => {
    if (answered === 20_020 && !isCut) {
      isCut = connection.isCut = true;
      connection.socket.end();
    }
    if (connection.isCut) return sleep(60_000, undefined, { ref: false });
    answered++;
    return usual;
  });
  const { run } = (await simJson(mock.flags, DEEP)).report;
  expect([run.ops, run.ops - run.errors, run.reconnects]).toEqual([40_000, answered, 1]);
  expect(run.errors).toBeGreaterThan(0);
  expect(run.errors).toBeLessThanOrEqual(64);
});

test('a reply that comes early is not timed with the late ones sent beside it', async () => {
  const mock = await mockStrings((_words, connection, usual) =>
    connection.commands === 12 ? sleep(600, usual) : usual,
  );
  const { latencyMs } = (await simJson(mock.flags, '--num-clients 2 --pipeline 16 --num-ops 16')).report.run;
  expect(latencyMs.p50).toBeLessThan(300);
  expect(latencyMs.p90).toBeGreaterThan(590);
});

test('a key that vanishes from a pool is pruned', async () => {
  const { port } = await launchServer();
  const keys = '--scenario get-set --num-keys 20';
  await sim(`load --port ${port} ${keys}`);
  let reads = 0;
  const proxy = await proxyTo(port, (words, forward) =>
    words[0] === 'S_GET' && ++reads > 14_000 && words[1] === 'str_7' ? null : forward(words),
  );
  const { run } = (await simJson(`run --port ${proxy.port} ${keys} --key-space pool -c 4 -P 8 -n 5k`)).report;
  expect([run.errors, run.pool.pruned]).toEqual([0, 1]);
  expect(run.misses).toBeLessThan(30);
});
