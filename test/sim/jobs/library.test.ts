import { expect, test } from 'vitest';
import { InputError, simulate, TargetError } from '../../../src/index.js';
import { freePort } from '../../support/free-port.js';
import { launch, launchServer, programPath } from '../../support/processes.js';

test('simulate prints nothing, and leaves nothing that keeps a process alive', async () => {
  const script = `
    import { simulate } from ${JSON.stringify(programPath('../index'))};
    const report = await simulate({ embedded: true, scenario: { keys: 20, ops: 50, threads: 2, thresholds: ['p50 < 1us'] } });
    console.log(report.status, report.run.ops, report.target.embedded);`;
  const result = await launch(process.execPath, ['--input-type=module', '-e', script]).exited;
  expect(result).toMatchObject({ code: 0, stdout: 'failed 500 true\n', stderr: '' });
});

test('a signal ends it with the report so far, and progress comes for each phase', async () => {
  const controller = new AbortController();
  const phases = new Set();
  const onProgress = ({ phase, done }) => {
    phases.add(phase);
    if (phase === 'run' && done > 0) controller.abort();
  };
  const { port } = await launchServer();
  const report = await simulate({
    port,
    scenario: { keys: 20, warmup: 0.5, duration: '1h' },
    signal: controller.signal,
    onProgress,
  });
  expect([report.status, [...phases]]).toEqual(['interrupted', ['load', 'warm-up', 'run']]);
  expect(report.run.ops).toBeGreaterThan(0);
});

test('it rejects with errors that a caller can tell apart', async () => {
  const port = await freePort();
  await expect(simulate({ port })).rejects.toThrow(TargetError);
  await expect(simulate({ port, scenario: { clients: 0 } })).rejects.toThrow(InputError);
  await expect(simulate({ port, signal: AbortSignal.abort() })).rejects.toMatchObject({ name: 'AbortError' });
});
