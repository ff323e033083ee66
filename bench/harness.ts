import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { openClient } from '../test/server/support/client.js';
import { freePort } from '../test/support/free-port.js';

/* The benchmarks read /proc and pin processes with taskset, so they need Linux. */

export const MIB = 2 ** 20;
const SERVER = fileURLToPath(new URL('../dist/src/cli/radish-server.js', import.meta.url));
const SERVER_CORE = ['-c', '0'];
export const LOAD_CORE = ['-c', `${Math.min(1, availableParallelism() - 1)}`];

const cleanups: (() => void)[] = [];
process.on('exit', () => {
  for (const cleanup of cleanups.reverse()) cleanup();
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

export interface Server {
  readonly port: number;
  readonly pid: number;
  stop(signal?: NodeJS.Signals): Promise<unknown>;
}

export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'radish-bench-'));
  cleanups.push(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

/** Starts a server on a core of its own, and waits for the line that matches `ready`. */
async function start(command: string[], ready: RegExp, port?: number, env = {}): Promise<Server> {
  const child = spawn('taskset', [...SERVER_CORE, ...command], {
    cwd: temporaryFolder(),
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  cleanups.push(() => child.kill('SIGKILL'));
  const exited = once(child, 'exit');
  let output = '';
  const match = await new Promise<RegExpExecArray>((resolve, reject) => {
    child.stdout.on('data', (text) => {
      output += text;
      const found = ready.exec(output);
      if (found) resolve(found);
    });
    exited.then(() => reject(new Error(`${command[0]} exited: ${output}`)));
  });
  function stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<unknown> {
    child.kill(signal);
    return exited;
  }
  return { port: port ?? Number(match[1]), pid: child.pid as number, stop };
}

export function startRadish(args: string[], env = {}): Promise<Server> {
  return start([process.execPath, SERVER, '--port', '0', ...args], /listening on \S+:(\d+)\n/, undefined, env);
}

/** The bundled server, taking `share` more time over everything, and `growthPerSecond` more each second. */
export function startSlowedRadish(share: number, growthPerSecond = 0): Promise<Server> {
  return startRadish(['--in-memory'], {
    NODE_OPTIONS: `--import ${new URL('./slow-down.mjs', import.meta.url)}`,
    SLOWER_BY: `${share}`,
    SLOWER_BY_PER_SECOND: `${growthPerSecond}`,
  });
}

export async function startRedis(args: string[] = []): Promise<Server> {
  const port = await freePort();
  const command = ['redis-server', '--port', `${port}`, '--bind', '127.0.0.1', '--save', '', ...args];
  return start(command, /ready to accept connections/i, port);
}

/** Three primaries, all on the servers' core. */
export async function startCluster(): Promise<Server[]> {
  const nodes: Server[] = [];
  for (let count = 0; count < 3; count++)
    nodes.push(await startRedis(['--cluster-enabled', 'yes', '--cluster-port', `${await freePort()}`]));
  execFileSync('redis-cli', ['--cluster', 'create', ...nodes.map(({ port }) => `127.0.0.1:${port}`), '--cluster-yes']);
  // A new node refuses commands for two seconds.
  await sleep(2500);
  return nodes;
}

export async function startTlsRedis(): Promise<Server> {
  const [folder, port] = [temporaryFolder(), await freePort()];
  const request =
    'req -x509 -subj /CN=localhost -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key -out cert';
  execFileSync('openssl', request.split(' '), { cwd: folder, stdio: 'pipe' });
  const tls = `--tls-port ${port} --tls-cert-file ${folder}/cert --tls-key-file ${folder}/key --tls-auth-clients no`;
  return { ...(await startRedis(tls.split(' '))), port };
}

export async function startMemcached(): Promise<Server> {
  const port = await freePort();
  // It says nothing when it is ready.
  const command = `(sleep 0.5; echo ready) & exec memcached -l 127.0.0.1 -p ${port} -u root -t 1 -m 256`;
  return start(['sh', '-c', command], /ready/, port);
}

interface LoadResult {
  readonly perSecond: number;
  readonly maxLatencyMs: number;
}

/** One test of redis-benchmark with 50 clients, on the other core. */
export async function redisBenchmark(server: Server, args: (string | number)[]): Promise<LoadResult> {
  const command = [...LOAD_CORE, 'redis-benchmark', '-p', server.port, '-c', 50, '--csv', ...args].map(String);
  const running = promisify(execFile)('taskset', command);
  cleanups.push(() => running.child.kill('SIGKILL'));
  const fields = JSON.parse(`[${(await running).stdout.trim().split('\n').at(-1)}]`);
  return { perSecond: Number(fields[1]), maxLatencyMs: Number(fields[7]) };
}

/** Sets the keys that `redis-benchmark -r count` uses, each to 32 bytes. */
export async function fillKeys(server: Server, count: number): Promise<void> {
  const client = await openClient(server.port);
  const set = (n: number): string => `SET key:${`${n}`.padStart(12, '0')} ${`${n}`.padStart(32, 'v')}`;
  for (let start = 0; start < count; start += 1000) {
    await client.pipeline(Array.from({ length: 1000 }, (_, index) => set(start + index)));
  }
  if ((await client.send('DBSIZE')) !== count) throw new Error('the keys did not all arrive');
  client.socket.destroy();
}

/** The CPU time of all its threads. */
export function cpuSeconds({ pid }: Server): number {
  const nanoseconds = (task: string): number =>
    Number.parseInt(readFileSync(`/proc/${pid}/task/${task}/schedstat`, 'utf8'), 10);
  return readdirSync(`/proc/${pid}/task`).reduce((sum, task) => sum + nanoseconds(task), 0) / 1e9;
}

export function residentBytes({ pid }: Server): number {
  return 1024 * Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]);
}

export function folderBytes(folder: string): number {
  const sizeOf = (name: string): number => statSync(join(folder, name), { throwIfNoEntry: false })?.size ?? 0;
  return readdirSync(folder).reduce((sum, name) => sum + sizeOf(name), 0);
}

export function median(values: number[]): number {
  return values.toSorted((left, right) => left - right)[values.length >> 1];
}

/** The median with the lowest and the highest, as in `0.93 (0.90–0.97)`. */
export function withSpread(values: number[], digits: number): string {
  const [middle, low, high] = [median(values), Math.min(...values), Math.max(...values)].map((n) => n.toFixed(digits));
  return `${middle} (${low}–${high})`;
}

/** Prints a figure beside its target. A miss makes the exit code 1. */
export function judge(figure: string, target: string, isMet: boolean): void {
  console.log(`${isMet ? 'met   ' : 'MISSED'}  ${figure}; target: ${target}`);
  if (!isMet) process.exitCode = 1;
}

/** Runs the parts named on the command line, or all. */
export async function runParts(parts: Record<string, () => Promise<void>>): Promise<void> {
  const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);
  const unknown = names.find((name) => !Object.hasOwn(parts, name));
  if (unknown !== undefined) {
    console.error(`There is no part "${unknown}". The parts are ${Object.keys(parts).join(', ')}.`);
    process.exit(2);
  }
  console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.versions.node}`);
  for (const name of names) await parts[name]();
  process.exit();
}
