import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { dirname, join } from 'node:path';
import { packageRoot } from '../../package.js';
import type { Dialect } from '../../protocol/dialect.js';
import { type Address, TargetError } from './endpoint.js';

const PROGRAM = join(packageRoot, 'dist/src/cli/radish-server.js');
const HOST = '127.0.0.1';

export interface EmbeddedServer extends Address {
  stop(): Promise<void>;
}

/** Starts the bundled server, in memory, in a process of its own. It exits by itself if this process dies. */
export async function startEmbeddedServer(dialect: Dialect): Promise<EmbeddedServer> {
  const settingsApart = Object.entries(process.env).filter(([name]) => !name.startsWith('RADISH_'));
  const child = fork(PROGRAM, ['--in-memory', '--host', HOST, '--port', '0', '--dialect', dialect], {
    // Away from the user's radish.yml, and out of the terminal's process group so that Ctrl+C reaches only us.
    cwd: dirname(PROGRAM),
    detached: true,
    env: Object.fromEntries(settingsApart),
    execArgv: [],
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
  });
  return { host: HOST, port: await listeningPort(child), stop: () => stop(child) };
}

function listeningPort(child: ChildProcess): Promise<number> {
  return new Promise((resolve, reject) => {
    let output = '';
    const onOutput = (chunk: Buffer): void => {
      output = (output + chunk).slice(-4096);
      const match = /listening on \S+:(\d+)\D/.exec(output);
      if (match) resolve(Number(match[1]));
    };
    const onFailure = (): void => reject(new TargetError(`the bundled server did not start: ${output.trim()}`));
    child.stdout?.on('data', onOutput);
    child.stderr?.on('data', onOutput);
    child.on('error', onFailure).on('close', onFailure);
  });
}

/** It holds nothing worth saving, so it is not asked. */
async function stop(child: ChildProcess): Promise<void> {
  if (child.exitCode !== null || child.signalCode !== null) return;
  child.kill('SIGKILL');
  await once(child, 'exit');
}
