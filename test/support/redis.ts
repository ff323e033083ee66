import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { describe } from 'vitest';
import { freePort } from './free-port.js';
import { launch, scratchFolder, until } from './processes.js';

/** `describe` for tests that need a program on the PATH: without it they are skipped, or fail under CI. */
export function describeWith(program, name, body) {
  if (spawnSync('sh', ['-c', `command -v ${program}`]).status === 0) return describe(name, body);
  if (process.env.CI) throw new Error(`${program} is not installed, and CI may not skip "${name}"`);
  process.stderr.write(`Skipping "${name}": ${program} is not installed\n`);
  return describe.skip(name, body);
}

/** A real redis-server on a free loopback port, stopped when the test ends. */
export async function launchRedis(args = []) {
  const port = await freePort();
  const base = ['--port', `${port}`, '--bind', '127.0.0.1', '--save', '', '--dir', scratchFolder()];
  const redis = launch('redis-server', [...base, ...args]);
  await until(() => {
    if (redis.child.exitCode !== null) throw new Error(`redis-server exited: ${redis.stdout}${redis.stderr}`);
    return /ready to accept connections/i.test(redis.stdout);
  });
  return Object.assign(redis, { port });
}

function listening(port) {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(socket.destroy())).on('error', () => resolve(false));
  });
}

export async function launchMemcached(args = []) {
  const port = await freePort();
  const server = launch('memcached', ['-l', '127.0.0.1', '-p', `${port}`, '-u', 'root', '-t', '1', ...args]);
  await until(() => listening(port));
  return Object.assign(server, { port, url: `memcached://127.0.0.1:${port}` });
}

/** twemproxy before some Redis servers. */
export async function launchTwemproxy(ports) {
  const [port, statsPort] = [await freePort(), await freePort()];
  const file = join(scratchFolder(), 'nutcracker.yml');
  const servers = ports.map((server) => `    - 127.0.0.1:${server}:1\n`).join('');
  writeFileSync(
    file,
    `pool:\n  listen: 127.0.0.1:${port}\n  redis: true\n  distribution: modula\n  servers:\n${servers}`,
  );
  launch('nutcracker', ['-c', file, '-a', '127.0.0.1', '-s', `${statsPort}`]);
  await until(() => listening(port));
  return { port };
}
