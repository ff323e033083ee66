import { defineConfig } from 'vitest/config';
import { failureList } from './test/support/failure-list.js';

/** These compare what the simulator measured with a mock's real delays. */
const ON_THE_CLOCK = [
  'test/sim/engine/measurement.test.ts',
  'test/sim/gate/bad-runs.test.ts',
  'test/sim/gate/commands.test.ts',
  'test/sim/jobs/capacity.test.ts',
  'test/sim/messaging/delivery.test.ts',
  'test/sim/report/findings.test.ts',
];

const common = {
  testTimeout: 90_000,
  hookTimeout: 60_000,
  // With extra certificates named, every child process would first parse Node's whole trust store.
  env: { NODE_EXTRA_CA_CERTS: '' },
};

export default defineConfig({
  test: {
    reporters: ['default', failureList],
    projects: [
      // Most tests wait on sockets and child processes, so three files at a time suit even a small machine.
      { test: { ...common, name: 'main', include: ['test/**/*.test.ts'], exclude: ON_THE_CLOCK, maxWorkers: 3 } },
      // They run last, with the machine to themselves, and get a second try in case the machine itself paused.
      {
        test: { ...common, name: 'clock', include: ON_THE_CLOCK, maxWorkers: 1, retry: 1, sequence: { groupOrder: 1 } },
      },
    ],
  },
});
