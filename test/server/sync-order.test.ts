/** A power cut loses what was not synced, so the order of these calls is all that keeps a snapshot safe. */
import { basename, join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { scratchFolder } from '../support/processes.js';
import { serve } from './support/servers.js';

const calls = vi.hoisted(() => []);

vi.mock('node:fs/promises', async (importOriginal) => {
  const fs = await importOriginal();
  const noting =
    (name, action, path) =>
    async (...args) => {
      await action(...args);
      calls.push([name, path ?? args[0]]);
    };
  async function open(path, ...rest) {
    const handle = await fs.open(path, ...rest);
    for (const name of ['sync', 'appendFile']) handle[name] = noting(name, handle[name].bind(handle), path);
    return handle;
  }
  return { ...fs, open, rename: noting('rename', fs.rename), rm: noting('rm', fs.rm) };
});

test('a snapshot is synced, renamed, and its directory synced, before the logs that it replaces go', async () => {
  const dir = scratchFolder();
  const { client } = await serve({ dir });
  await client.send('SET a 1');
  calls.length = 0;
  await client.send('BGSAVE');
  await vi.waitFor(() => expect(calls.map(([name]) => name)).toContain('rm'));
  const steps = calls.map(([name, path]) => `${name} ${path === dir ? 'directory' : basename(path).split('-')[0]}`);
  expect(
    steps.slice(
      steps.lastIndexOf('appendFile snapshot') + 1,
      steps.findIndex((step) => step.startsWith('rm')),
    ),
  ).toEqual(['sync snapshot', 'rename snapshot', 'sync directory']);
});

test('each directory that gets a new one in it is synced', async () => {
  const folder = scratchFolder();
  await serve({ dir: join(folder, 'a', 'b') });
  for (const path of [folder, join(folder, 'a'), join(folder, 'a', 'b')]) expect(calls).toContainEqual(['sync', path]);
});
