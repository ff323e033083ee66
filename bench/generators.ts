/** Runs load generators to their end, on the core that the servers are not on. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { Report, RunReport } from '../src/sim/metrics/report-schema.js';
import { LOAD_CORE } from './harness.js';

export const SIMULATOR = fileURLToPath(new URL('../dist/src/cli/radish-sim.js', import.meta.url));
const TICKS_PER_SECOND = 100;

interface Finished {
  readonly code: number;
  readonly stdout: string;
  /** User and system time from the operating system, start-up included. Right only if nothing else ends meanwhile. */
  readonly cpuSeconds: number;
}

interface Simulated extends Finished {
  readonly report: Report;
  readonly run: RunReport;
}

function endedChildrenCpuSeconds(): number {
  const fields = readFileSync('/proc/self/stat', 'utf8').split(') ')[1].split(' ');
  return (Number(fields[13]) + Number(fields[14])) / TICKS_PER_SECOND;
}

export async function runGenerator(command: string[], cores = LOAD_CORE): Promise<Finished> {
  const before = endedChildrenCpuSeconds();
  const child = spawn('taskset', [...cores, ...command], { stdio: ['ignore', 'pipe', 'pipe'] });
  const kill = (): boolean => child.kill('SIGKILL');
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream].on('data', (text) => {
      output[stream] += text;
    });
  }
  process.on('exit', kill);
  const [code] = await once(child, 'close');
  process.off('exit', kill);
  if (code !== 0 && code !== 1) throw new Error(`${command.join(' ')} exited with ${code}: ${output.stderr}`);
  return { code, stdout: output.stdout, cpuSeconds: endedChildrenCpuSeconds() - before };
}

/** `flags` are split at spaces. */
export async function simulator(flags: string, cores?: string[]): Promise<Simulated> {
  const finished = await runGenerator([process.execPath, SIMULATOR, ...flags.split(' '), '--json', '--quiet'], cores);
  const report: Report = JSON.parse(finished.stdout);
  return { ...finished, report, run: report.run as RunReport };
}

/** Measures each contender once a round, starting with another each time, so that a drifting machine favours none. */
export async function inTurns<Sample>(rounds: number, contenders: (() => Promise<Sample>)[]): Promise<Sample[][]> {
  const samples: Sample[][] = contenders.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < contenders.length; turn++) {
      const index = (round + turn) % contenders.length;
      samples[index].push(await contenders[index]());
    }
  }
  return samples;
}
