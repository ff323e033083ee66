import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { launch, projectRoot, scratchFolder } from '../support/processes.js';

/** `make test ARGS=...` passes its variables on through the environment, where they would reach the make under test. */
const INHERITED = ['MAKEFLAGS', 'MAKELEVEL', 'ARGS', 'PORT', 'DOCS_PORT', 'RUNTIME', 'COMPOSE', 'VERBOSE'];

export const readProjectFile = (name: string) => readFileSync(join(projectRoot, name), 'utf8');

/** A folder with the Makefile, so that no test touches the developer's own server, data or reports. */
export function scratchCheckout() {
  const folder = scratchFolder();
  const path = (name: string) => join(folder, name);
  for (const name of ['Makefile', 'scripts']) cpSync(join(projectRoot, name), path(name), { recursive: true });
  for (const name of ['src', 'registry', 'bin', 'docs']) mkdirSync(path(name));
  for (const name of ['package-lock.json', 'tsconfig.json']) writeFileSync(path(name), '{}');
  const unset = [...INHERITED, ...Object.keys(process.env).filter((name) => name.startsWith('RADISH_'))];
  const env = {
    ...Object.fromEntries(unset.map((name) => [name, undefined])),
    PATH: `${path('bin')}${delimiter}${process.env.PATH}`,
  };
  return {
    path,
    make: (...args: string[]) => launch('make', args, { cwd: folder, env, input: '' }).exited,
    linkBuiltPrograms: () => symlinkSync(join(projectRoot, 'dist'), path('dist')),

    /** Puts a shell script first on make's PATH. The result gives the arguments of each call since it was last asked. */
    fakeCommand(name: string, script = '') {
      const calls = path(`${name}.calls`);
      writeFileSync(path(`bin/${name}`), `#!/bin/sh\necho "$*" >> '${calls}'\n${script}\n`, { mode: 0o755 });
      return () => {
        const lines = existsSync(calls) ? readFileSync(calls, 'utf8').split('\n').filter(Boolean) : [];
        writeFileSync(calls, '');
        return lines;
      };
    },
  };
}

/** The targets that `make help` is expected to list. */
export const TARGETS =
  `build rebuild server server-logs server-stop client simulator simload simrun simclean record replay sweep sim gate test bench
  docs-build docs docs-bg docs-logs docs-stop down clean ps logs help`.split(/\s+/);
