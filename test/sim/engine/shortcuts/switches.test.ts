import { afterEach, expect, test, vi } from 'vitest';
import { simulate } from '../../../../src/index.js';
import { ConvoyClient } from '../../../../src/sim/engine/shortcuts/convoy-client.js';
import { ConvoyQueue } from '../../../../src/sim/engine/shortcuts/convoy-queue.js';
import { Stencil } from '../../../../src/sim/engine/shortcuts/stencil.js';
import { SHORTCUTS } from '../../../../src/sim/engine/shortcuts/switches.js';
import { mockStrings } from '../../../support/simulator.js';

const SIGNS = {
  convoys: [ConvoyClient, 'fill'],
  stencils: [Stencil, 'write'],
  'unheld-keys': [ConvoyQueue, 'addUnheld'],
};

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

test.each(SHORTCUTS)('%s is taken, and with it or without the report is what the server saw', async (shortcut) => {
  for (const without of ['', shortcut]) {
    const seen = { S_GET: 0, S_SET: 0 };
    const mock = await mockStrings(([name], _connection, usual) => ++seen[name] && usual);
    const [owner, method] = SIGNS[shortcut];
    const sign = vi.spyOn(owner.prototype, method).mockClear();
    vi.stubEnv('RADISH_SIM_WITHOUT', without);
    const types = { string: { size: 8, integers: '0%', ops: { get: 9, set: 1 } } };
    const scenario = { clients: 4, pipeline: 16, ops: 4000, keySpace: 'fixed', mix: { type: 1 }, types };
    const { run } = await simulate({ phases: 'run', port: mock.port, scenario });
    const clients = mock.connections.filter(({ isClient }) => isClient);
    expect(sign.mock.calls.length > 0).toBe(without === '');
    expect([run.ops, run.commandCounts, run.hits, run.misses]).toEqual([16_000, seen, seen.S_GET, 0]);
    expect([clients.length, run.bytesReceived]).toEqual([4, 11 * seen.S_GET + 5 * seen.S_SET]);
  }
});
