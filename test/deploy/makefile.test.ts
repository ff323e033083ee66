import { appendFileSync, rmSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { readProjectFile, scratchCheckout, TARGETS } from './checkout.js';

describe('make help', () => {
  it('is the default, and lists every target', async () => {
    const { stdout, code } = await scratchCheckout().make();
    expect(code).toBe(0);
    expect([...stdout.matchAll(/^ {2}(\S+)/gm)].map(([, name]) => name).sort()).toEqual([...TARGETS].sort());
    expect(stdout).toMatch(/clean .*WIPE.*data/);
  });

  it('is generated from the Makefile', async () => {
    const checkout = scratchCheckout();
    appendFileSync(checkout.path('Makefile'), 'extra: programs ## Something new\n');
    expect((await checkout.make('help')).stdout).toMatch(/extra +Something new/);
  });

  it('lists no target that the docs leave out', () => {
    const page = readProjectFile('docs/install.md');
    expect(TARGETS.filter((target) => !page.includes(`\`${target}\``))).toEqual([]);
  });
});

describe('RUNTIME', () => {
  it.each([
    ['echo v20.15.0', 'native'],
    ['echo v24.0.0', 'native'],
    ['echo v20.14.0', 'docker'],
    ['echo v18.20.4', 'docker'],
    ['exit 127', 'docker'],
  ])('where node does "%s", is %s', async (script, runtime) => {
    const checkout = scratchCheckout();
    checkout.fakeCommand('node', script);
    expect((await checkout.make()).stdout).toContain(`now ${runtime}`);
  });

  it('refuses an unknown one, and one that is not installed', async () => {
    const checkout = scratchCheckout();
    checkout.fakeCommand('node', 'echo v18.20.4');
    checkout.fakeCommand('docker', 'exit 127');
    for (const [runtime, message] of [
      ['podman', 'native or docker, not "podman"'],
      ['native', 'needs Node.js 20.15'],
      ['docker', 'Install Docker'],
    ]) {
      expect(await checkout.make('server', `RUNTIME=${runtime}`)).toMatchObject({
        code: 2,
        stderr: expect.stringContaining(message),
      });
    }
  });
});

describe('a native build', () => {
  const INSTALL = expect.stringMatching(/^ci /);
  const BUILD = 'run --silent build';
  const EMIT = 'mkdir -p node_modules dist/src/cli; test "$1" != run || touch dist/src/cli/radish-sim.js';

  it('installs and builds only what is out of date', async () => {
    const checkout = scratchCheckout();
    const npmCalls = checkout.fakeCommand('npm', EMIT);
    const callsAfter = async (change: () => void, ...args: string[]) => {
      await sleep(20);
      change();
      expect((await checkout.make(...args)).code).toBe(0);
      return npmCalls();
    };
    const write = (name: string) => () => writeFileSync(checkout.path(name), '');
    const nothing = () => {};
    expect(await callsAfter(write('src/a.ts'), 'build')).toEqual([INSTALL, BUILD]);
    expect(await callsAfter(nothing, 'build')).toEqual([]);
    expect(await callsAfter(write('src/a.ts'), 'build')).toEqual([BUILD]);
    expect(await callsAfter(() => rmSync(checkout.path('src/a.ts')), 'build')).toEqual([BUILD]);
    expect(await callsAfter(nothing, 'rebuild')).toEqual([BUILD]);
    expect(await callsAfter(write('package-lock.json'), 'test', 'ARGS=gate')).toEqual([INSTALL, 'test -- gate']);
    expect(await callsAfter(nothing, 'bench', 'ARGS=soak')).toEqual([BUILD, 'run bench -- soak']);
  });

  it('does not take the output of a failed compilation for a build', async () => {
    const checkout = scratchCheckout();
    checkout.fakeCommand('npm', `${EMIT}; test "$1" != run`);
    expect((await checkout.make('build')).code).toBe(2);
    expect((await checkout.make('build')).code).toBe(2);
  });
});
