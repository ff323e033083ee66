/** Whole runs in virtual time, against a server that keeps its own record of what became of each operation. */
import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { simulate } from '../../../src/index.js';
import { Wire } from '../../../src/sim/target/connections/wire.js';
import { TargetError } from '../../../src/sim/target/endpoint.js';
import { encodeReply } from '../../support/command-server.js';
import { decodeAll } from '../../support/dry-run.js';
import { inVirtualTime } from '../../support/virtual-time.js';

const RATE = 100;
const SECONDS = 3;
const SERVICE_MS = 1;

afterEach(() => vi.restoreAllMocks());

/** Stands in for the sockets. The fault's times count from the first operation. */
function serveWithFault({ kind, fromMs, lengthMs }, at) {
  const operations = [];
  const wires = new Set();
  const isFaulty = (time) => operations.length > 0 && time >= faultAt() && time < faultAt() + lengthMs;
  const faultAt = () => operations[0].arrivedAt + fromMs;

  function answer(wire, [name, argument]) {
    const now = performance.now();
    const send = (reply) => {
      const bytes = Buffer.from(encodeReply(reply));
      wire.receiver?.onData(bytes, bytes.length);
    };
    if (name !== 'S_GET') {
      const replies = { ECHO: argument, KLIST: ['str_1', 'str_2', 'str_3'] };
      return at(now, () => send(replies[name] ?? { error: 'ERR unknown command' }));
    }
    const operation = { arrivedAt: now, succeededAt: undefined };
    if (operations.push(operation) === 1 && kind === 'disconnection') {
      at(faultAt(), () => [...wires].map((open) => open.end()));
    }
    const replyAt = SERVICE_MS + (kind === 'stall' && isFaulty(now) ? faultAt() + lengthMs : now);
    at(replyAt, () => {
      if (kind === 'refusal' && isFaulty(now)) return send({ error: 'LOADING the dataset' });
      if (wires.has(wire)) operation.succeededAt = performance.now();
      send('value');
    });
  }

  vi.spyOn(Wire, 'dial').mockImplementation(async () => {
    if (kind === 'disconnection' && isFaulty(performance.now())) throw new TargetError('connection refused');
    const wire = {
      write: (bytes, length) => decodeAll(bytes.subarray(0, length)).map((words) => answer(wire, words)),
      close() {
        wires.delete(wire);
        wire.receiver = undefined;
      },
      end() {
        const { receiver } = wire;
        wire.close();
        receiver?.onEnd('closed by the server');
      },
    };
    wires.add(wire);
    return wire;
  });
  return operations;
}

const faults = fc.record({
  kind: fc.constantFrom('stall', 'refusal', 'disconnection'),
  fromMs: fc.oneof(fc.constantFrom(0, 1000 * SECONDS - 1000 / RATE), fc.integer({ min: 0, max: 1000 * SECONDS })),
  lengthMs: fc.integer({ min: 5, max: 4000 }),
});

test('whenever a fault comes, each operation is counted once and the percentiles include its wait', async () => {
  const sizes = fc.record({ clients: fc.integer({ min: 1, max: 4 }), pipeline: fc.constantFrom(1, 3) });
  const property = fc.asyncProperty(faults, sizes, async (fault, size) => {
    const scenario = { ...size, rate: RATE, duration: SECONDS, refreshEvery: 0, mix: { type: 1 } };
    let operations;
    const { run } = await inVirtualTime((at) => {
      operations = serveWithFault(fault, at);
      const types = { string: { ops: { get: 1 } } };
      return simulate({ phases: 'run', port: 1, dialect: 'radish', scenario: { ...scenario, types } });
    });

    const dueAt = (index) => operations[0].arrivedAt + (1000 * index) / RATE;
    const succeeded = operations.flatMap(({ succeededAt }, index) => (succeededAt ? succeededAt - dueAt(index) : []));
    const endAt = Math.max(dueAt(RATE * SECONDS), ...operations.map(({ succeededAt = 0 }) => succeededAt));
    const unsent = Array.from(
      { length: RATE * SECONDS - operations.length },
      (_, index) => endAt - dueAt(operations.length + index),
    );
    expect({ succeeded: run.ops - run.errors, failed: run.errors, unsent: run.unsent }).toEqual({
      succeeded: succeeded.length,
      failed: operations.length - succeeded.length,
      unsent: unsent.length,
    });
    const waits = [...succeeded, ...unsent].sort((a, b) => a - b);
    for (const [name, share] of Object.entries({ p50: 0.5, p90: 0.9, p99: 0.99, max: 1 })) {
      const expected = waits[Math.ceil(share * waits.length - 1e-9) - 1];
      if (expected === undefined) expect(run.latencyMs[name]).toBeNull();
      else expect(Math.abs(run.latencyMs[name] - expected), name).toBeLessThan(0.5 + expected / 500);
    }
    const isWithinRun = fault.fromMs + fault.lengthMs < 1000 * SECONDS;
    if (isWithinRun && fault.lengthMs > 600) {
      expect(Math.abs(run.longestOutageSeconds - fault.lengthMs / 1000), 'outage').toBeLessThan(0.3);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 90 });
});

test('the operation that is due just as the run ends is never sent, however its time is rounded', async () => {
  const paces = fc.record({
    clients: fc.integer({ min: 3, max: 20 }),
    warmup: fc.constantFrom(0, 0.3, 1),
    seconds: fc.constantFrom(0.7, 1, 1.1, 2),
  });
  const property = fc.asyncProperty(paces, async ({ clients, warmup, seconds }) => {
    const ratePerClient = 10;
    const scenario = { clients, warmup, rate: ratePerClient * clients, duration: seconds, refreshEvery: 0 };
    const { run } = await inVirtualTime((at) => {
      serveWithFault({ kind: 'none' }, at);
      const mix = { mix: { type: 1 }, types: { string: { ops: { get: 1 } } } };
      const shard = { index: 0, count: 3 };
      return simulate({ phases: 'run', port: 1, dialect: 'radish', shard, scenario: { ...scenario, ...mix } });
    });
    expect([run.ops, run.unsent]).toEqual([Math.round(Math.ceil(clients / 3) * ratePerClient * seconds), 0]);
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});
