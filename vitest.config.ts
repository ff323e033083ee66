import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // Most tests wait on sockets and child processes, so two files at a time suit even a small machine.
    maxWorkers: 2,
    // With extra certificates named, every child process would first parse Node's whole trust store.
    env: { NODE_EXTRA_CA_CERTS: '' },
  },
});
