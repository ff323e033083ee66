import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const projectRoot = fileURLToPath(new URL('../..', import.meta.url));

/** The built entry point of radish-sim, radish-server or radish-cli. */
export const programPath = (name) => join(projectRoot, 'dist/src/cli', `${name}.js`);

/** A new folder that is removed when the test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'radish-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

/** Polls until `condition` gives something truthy, and returns that. */
export async function until(condition, timeoutMs = 20_000) {
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await sleep(10)) {
    const result = await condition();
    if (result) return result;
  }
  throw new Error(`still false after ${timeoutMs} ms: ${condition}`);
}

/** Starts a process that is killed when the test ends. `stdout` and `stderr` grow as it prints. */
export function launch(command, args, { input, env, ...options } = {}) {
  const child = spawn(command, args, { ...options, env: { ...process.env, ...env } });
  const running = {
    child,
    stdout: '',
    stderr: '',
    exited: new Promise((resolve, reject) => {
      child.on('error', reject);
      child.on('close', (code, signal) => resolve({ code, signal, stdout: running.stdout, stderr: running.stderr }));
    }),
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return running.exited;
    },
  };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      running[stream] += text;
    });
  }
  child.stdin.on('error', () => {});
  if (input !== undefined) child.stdin.end(input);
  onTestFinished(() => running.stop('SIGKILL'));
  return running;
}

export const launchProgram = (name, args, options) => launch(process.execPath, [programPath(name), ...args], options);

/** The built server on a free port (unless `args` names one), away from any radish.yml, once it is listening. */
export async function launchServer(args = ['--in-memory'], options = {}) {
  const portArgs = args.includes('--port') ? [] : ['--port', '0'];
  const server = launchProgram('radish-server', [...portArgs, ...args], { cwd: scratchFolder(), ...options });
  const [, port] = await until(() => {
    if (server.child.exitCode !== null) throw new Error(`radish-server exited: ${server.stderr}`);
    return /listening on \S+:(\d+)/.exec(server.stdout);
  });
  return Object.assign(server, { port: Number(port) });
}
