/** Whether the figures can be trusted: against mocks in this process, whose behaviour is known, and real servers. */
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { openClient } from '../test/server/support/client.js';
import { serveAtRate, serveStrings } from '../test/support/command-server.js';
import { serveWithDelays } from './delay-mock.js';
import { inTurns, runGenerator, simulator } from './generators.js';
import { judge, median, runParts, startRadish, startSlowedRadish, withSpread } from './harness.js';

const percent = (change: number | null): string =>
  `${change && change > 0 ? '+' : ''}${(100 * (change ?? 0)).toFixed(2)}%`;

function keepMocksOffTheLoadCore(): void {
  execFileSync('taskset', ['-a', '-p', '-c', '0', `${process.pid}`]);
}

const BARE_CLIENT = fileURLToPath(new URL('./bare-client.mjs', import.meta.url));
/** Ten late replies move a round's p99, and a shared machine makes that many in spells of a minute or two. */
const DELAY_ROUNDS = Number(process.env.ROUNDS ?? 13);
const DELAY_PACE = { rate: 100, warmup: 2, duration: 10 };

type Percentiles = Record<'p50' | 'p99', number>;

function percentilesOf(values: number[]): Percentiles {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (share: number): number => sorted[Math.ceil(share * sorted.length) - 1];
  return { p50: at(0.5), p99: at(0.99) };
}

async function timeWithSimulator(port: number): Promise<Percentiles> {
  const pace = Object.entries(DELAY_PACE).map(([flag, value]) => `--${flag} ${value}`);
  const { run } = await simulator(`run --port ${port} --scenario get-set --num-clients 50 ${pace.join(' ')}`);
  return { p50: run.latencyMs.p50 ?? Number.NaN, p99: run.latencyMs.p99 ?? Number.NaN };
}

async function timeWithBareClient(port: number): Promise<Percentiles> {
  const args = [port, ...Object.values(DELAY_PACE)].map(String);
  return percentilesOf(JSON.parse((await runGenerator([process.execPath, '--no-opt', BARE_CLIENT, ...args])).stdout));
}

async function delays(): Promise<void> {
  keepMocksOffTheLoadCore();
  // The bare client has one connection, so it suits only delays shorter than the gap between operations.
  const cases = [
    { least: 1, most: 4, time: timeWithSimulator },
    { least: 1, most: 4, time: timeWithBareClient },
    { least: 5, most: 50, time: timeWithSimulator },
  ];
  const samples = await inTurns(
    DELAY_ROUNDS,
    cases.map(({ least, most, time }) => async () => {
      const mock = await serveWithDelays(() => least + (most - least) * Math.random() ** 2);
      const timed = await time(mock.port);
      mock.close();
      return { timed, held: percentilesOf(mock.held.slice(-DELAY_PACE.rate * DELAY_PACE.duration)) };
    }),
  );
  for (const [index, { least, most, time }] of cases.entries()) {
    for (const field of ['p50', 'p99'] as const) {
      const its = median(samples[index].map(({ held }) => held[field]));
      const excess = samples[index].map(({ timed, held }) => timed[field] - held[field]);
      const figure = `delays of ${least}–${most} ms: ${field} is ${withSpread(excess, 2)} ms above the mock's ${its.toFixed(2)} ms`;
      if (time === timeWithBareClient) console.log(`        a bare client, ${figure}`);
      else judge(figure, 'within 5% or 0.2 ms', Math.abs(median(excess)) <= Math.max(0.2, 0.05 * its));
    }
  }
}

async function rates(): Promise<void> {
  const server = await startRadish(['--in-memory']);
  const workload = `--port ${server.port} --num-clients 50 --num-keys 1000 --warmup 2 --duration 5`;
  const most = (await simulator(`loadrun ${workload}`)).run.opsPerSecond;
  console.log(`        a closed loop reaches ${Math.round(most)} a second`);
  const wanted = [10, 100, 1000, 5000, Math.round(most / 2)];
  const samples = await inTurns(
    3,
    wanted.map((rate) => async () => (await simulator(`run ${workload} --rate ${rate}`)).run),
  );
  await server.stop();
  for (const [index, runs] of samples.entries()) {
    const rate = wanted[index];
    const errors = runs.map((run) => 100 * (run.opsPerSecond / rate - 1));
    const lateness = runs.map((run) => 1000 * (run.schedule?.latenessMs.p50 ?? Number.NaN));
    judge(`--rate ${rate}: off by ${withSpread(errors, 2)}%`, 'within 1%', Math.abs(median(errors)) <= 1);
    judge(`--rate ${rate}: median lateness ${withSpread(lateness, 0)} µs`, 'under 50 µs', median(lateness) < 50);
  }
}

/** The server gets slower by the second, by more than the machine drifts, and another client fills it with data that is never freed. */
async function drift(): Promise<void> {
  const server = await startSlowedRadish(0, 0.1);
  const leaker = await openClient(server.port);
  const timer = setInterval(() => leaker.send(`L_APPEND leak ${'x'.repeat(50_000)}`), 100);
  const { run } = await simulator(
    `loadrun --port ${server.port} --num-clients 50 --num-keys 500 --warmup 10 --duration 60`,
  );
  clearInterval(timer);
  await server.stop();
  const [throughput, p99, memory] = Object.values(run.drift ?? {}).map((line) => line.change ?? 0);
  const figures = `throughput ${percent(throughput)}, p99 ${percent(p99)}, memory ${percent(memory)}`;
  judge(`drift of a failing server: ${figures}`, 'all three show it', throughput < -0.2 && p99 > 0.2 && memory > 0.2);
}

async function capacity(): Promise<void> {
  keepMocksOffTheLoadCore();
  const known = 2000;
  const mock = await serveStrings(serveAtRate(known));
  const startedAt = performance.now();
  const flags = `--port ${mock.port} --scenario get-set --num-keys 10 --num-clients 50 --threshold p99<50ms`;
  const found = (await simulator(`capacity ${flags}`)).report.capacity?.opsPerSecond ?? 0;
  const seconds = (performance.now() - startedAt) / 1000;
  mock.close();
  const isMet = Math.abs(found / known - 1) <= 0.15 && seconds < 120;
  judge(
    `capacity of a mock that serves ${known} a second: ${found}, in ${seconds.toFixed(0)} s`,
    'within 15%, under 2 minutes',
    isMet,
  );
}

await runParts({ delays, rates, drift, capacity });
