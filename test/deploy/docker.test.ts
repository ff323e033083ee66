// A script named docker stands in for the engine and records what make asks of it.
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { readProjectFile, scratchCheckout, TARGETS } from './checkout.js';

const compose = parse(readProjectFile('docker-compose.yml'), { merge: true });
const services: Record<string, { profiles?: string[]; build?: { target: string } }> = compose.services;
const programs = Object.keys(JSON.parse(readProjectFile('package.json')).bin);
const WHOLE_PROJECT = ['ps', 'logs', 'down', 'clean'];
const FLAGS_WITH_VALUE = ['--profile', '--tail', '--user', '--volume'];

function parseCall(line: string) {
  const words = line.split(' ').slice(1);
  const operands = words.filter((word, at) => !word.startsWith('-') && !FLAGS_WITH_VALUE.includes(words[at - 1]));
  const [verb, ...rest] = operands;
  const profiles = words.filter((_, at) => words[at - 1] === '--profile');
  return { line, verb, profiles, services: verb === 'run' ? rest.slice(0, 1) : rest, command: rest[1] };
}

async function makeWithDocker(args: string[], script = '') {
  const checkout = scratchCheckout();
  const dockerCalls = checkout.fakeCommand('docker', script);
  const { code, stdout, stderr } = await checkout.make('RUNTIME=docker', ...args);
  expect(code, stderr).toBe(0);
  const calls = dockerCalls().map(parseCall);
  return { stdout, calls: calls.filter(({ verb }) => verb !== 'version') };
}

describe('make RUNTIME=docker', () => {
  const serviceTargets = TARGETS.filter((target) => target !== 'help' && !WHOLE_PROJECT.includes(target));

  it.each(serviceTargets)('%s names services and programs that exist', async (target) => {
    const { calls } = await makeWithDocker([target]);
    expect(calls).not.toEqual([]);
    for (const call of calls) {
      expect(call.services, call.line).toHaveLength(1);
      expect(Object.keys(services)).toContain(call.services[0]);
      if (call.verb === 'build') expect(services[call.services[0]]).toHaveProperty('build');
      if (call.verb === 'run') expect([...programs, 'npm', 'vitepress']).toContain(call.command);
    }
  });

  it.each(WHOLE_PROJECT)('%s covers every profile, and only clean removes the data', async (target) => {
    const { calls } = await makeWithDocker([target]);
    const profiles = Object.values(services).flatMap((service) => service.profiles ?? []);
    for (const call of calls) expect(call.profiles.sort()).toEqual(profiles.sort());
    expect(calls.at(-1)?.line.endsWith('down --volumes')).toBe(target === 'clean');
  });

  it.each(['client', 'simulator', 'simload', 'simrun', 'gate', 'test', 'bench', 'docs-build'])(
    '%s passes ARGS on',
    async (target) => {
      const { calls } = await makeWithDocker([target, 'ARGS=--flag value']);
      expect(calls.at(-1)?.line).toMatch(/ --flag value$/);
    },
  );

  it('hands the ports, and the flags of the server and the docs, to the compose file', async () => {
    const text = readProjectFile('docker-compose.yml');
    for (const [target, given, variable] of [
      ['server', 'ARGS', 'RADISH_SERVER_ARGS'],
      ['server', 'PORT', 'RADISH_PORT'],
      ['docs-bg', 'ARGS', 'RADISH_DOCS_ARGS'],
      ['docs', 'DOCS_PORT', 'RADISH_DOCS_PORT'],
    ]) {
      const { stdout } = await makeWithDocker([target, `${given}=1234`], `test "$2" != up || echo "$${variable}"`);
      expect(stdout).toBe('1234\n');
      expect(text).toContain(`\${${variable}:-`);
    }
  });

  it('starts the server before a load, and aims the load at it', async () => {
    const { calls } = await makeWithDocker(['simload'], 'test "$2" != ps || echo a-container-id');
    expect(calls.map(({ verb }) => verb)).toEqual(['build', 'up', 'ps', 'run']);
    expect(calls[3].line).toContain('radish-sim load --host radish-server');
  });
});

describe('docker-compose.yml', () => {
  it('starts only the server by default', () => {
    expect(Object.keys(services).filter((name) => !services[name].profiles)).toEqual(['radish-server']);
  });

  it('publishes nothing beyond loopback', () => {
    const ports = Object.keys(services).flatMap((name) => compose.services[name].ports ?? []);
    expect(ports).toEqual([expect.stringMatching(/^127\.0\.0\.1:/), expect.stringMatching(/^127\.0\.0\.1:/)]);
  });

  it('builds stages that the Dockerfile has', () => {
    const stages = [...readProjectFile('Dockerfile').matchAll(/^FROM \S+ AS (\S+)/gm)].map(([, name]) => name);
    const targets = Object.values(services).flatMap((service) => service.build?.target ?? []);
    expect(stages).toEqual(expect.arrayContaining(targets));
    expect(stages.at(-1)).toBe(services['radish-server'].build?.target);
  });
});
