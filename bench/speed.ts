/** The generator beside redis-benchmark and memtier_benchmark, in operations for each CPU-second of the generator. */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { inTurns, runGenerator, SIMULATOR, simulator } from './generators.js';
import {
  judge,
  median,
  runParts,
  type Server,
  startMemcached,
  startRadish,
  startRedis,
  temporaryFolder,
  withSpread,
} from './harness.js';

const ROUNDS = Number(process.env.ROUNDS ?? 5);
/** Multiplies the length of every run. Longer runs make start-up count for less. */
const SCALE = Number(process.env.SCALE ?? 1);
const CLIENTS = 50;
const KEYS = 100_000;
/** By pipeline depth: 20 to 40 seconds' worth on a small machine, the length of a usual load test. */
const GET_SET_OPS: Record<number, number> = { 1: 1_000_000, 16: 12_000_000, 64: 18_000_000 };
const MIX_OPS: Record<number, number> = { 1: 400_000, 16: 2_500_000 };
const hasMemtier = spawnSync('memtier_benchmark', ['--version']).error === undefined;

interface Sample {
  readonly perCpuSecond: number;
  readonly p50: number;
  readonly p99: number;
}

async function radishSim(server: Server, flags: string, ops: number, cores?: string[]): Promise<Sample> {
  const size = `--num-clients ${CLIENTS} --num-ops ${Math.round((SCALE * ops) / CLIENTS)}`;
  const { run, cpuSeconds } = await simulator(`run --port ${server.port} ${size} ${flags}`, cores);
  if (run.errors > 0) throw new Error(`radish-sim had errors: ${run.errorCauses[0].cause}`);
  return { perCpuSecond: run.commands / cpuSeconds, p50: run.latencyMs.p50 ?? 0, p99: run.latencyMs.p99 ?? 0 };
}

async function redisBenchmark(server: Server, pipeline: number, ops: number, command: string): Promise<Sample> {
  const flags = `-p ${server.port} -c ${CLIENTS} -P ${pipeline} -n ${SCALE * ops} -r ${KEYS} --csv ${command}`;
  const { stdout, cpuSeconds } = await runGenerator(['redis-benchmark', ...flags.split(' ')]);
  const fields = JSON.parse(`[${stdout.trim().split('\n').at(-1)}]`).map(Number);
  return { perCpuSecond: (SCALE * ops) / cpuSeconds, p50: fields[4], p99: fields[6] };
}

async function memtier(server: Server, pipeline: number, ops: number, extra = ''): Promise<Sample> {
  const file = join(temporaryFolder(), 'result.json');
  const shape = `--ratio 1:10 --data-size 32 --key-prefix str_ --key-minimum 1 --key-maximum ${KEYS} --distinct-client-seed`;
  const size = `-t 1 -c ${CLIENTS} --pipeline ${pipeline} -n ${Math.round((SCALE * ops) / CLIENTS)}`;
  const flags =
    `-s 127.0.0.1 -p ${server.port} ${size} ${shape} --hide-histogram --json-out-file ${file} ${extra}`.trim();
  const { cpuSeconds } = await runGenerator(['memtier_benchmark', ...flags.split(' ')]);
  const { Count, 'Percentile Latencies': latency } = JSON.parse(readFileSync(file, 'utf8'))['ALL STATS'].Totals;
  return { perCpuSecond: Count / cpuSeconds, p50: latency['p50.00'], p99: latency['p99.00'] };
}

/** Gives redis-benchmark's key names values too, so that every tool reads 32 bytes. */
async function loadGetSet(server: Server): Promise<void> {
  await simulator(`load --port ${server.port} --scenario get-set`);
  await runGenerator([
    'redis-benchmark',
    ...`-p ${server.port} -t set -d 32 -P 64 -n ${7 * KEYS} -r ${KEYS} -q`.split(' '),
  ]);
}

function show(label: string, samples: Sample[]): void {
  console.log(
    `        ${label}: ${withSpread(
      samples.map((sample) => sample.perCpuSecond / 1000),
      0,
    )} thousand a CPU-second`,
  );
}

/** The ratio in each round, so that both figures of a ratio met the same machine. */
function ratios(ours: Sample[], theirs: Sample[], field: keyof Sample = 'perCpuSecond'): number[] {
  return ours.map((sample, round) => sample[field] / theirs[round][field]);
}

function judgeRatio(label: string, values: number[], least: number | undefined): void {
  const figure = `${label}: ${withSpread(values, 2)}×`;
  if (least === undefined) console.log(`        ${figure}`);
  else judge(figure, `${least}×`, median(values) >= least);
}

/** The default mix on the bundled server. Each workload has a server of its own, as KLIST would list the other's keys. */
async function mix(): Promise<void> {
  const [mixed, plain] = await Promise.all([startRadish(['--in-memory']), startRadish(['--in-memory'])]);
  await simulator(`load --port ${mixed.port}`);
  await runGenerator(['redis-benchmark', ...`-p ${mixed.port} -n 1 S_SET probe ${'v'.repeat(32)}`.split(' ')]);
  await simulator(`load --port ${plain.port} --scenario get-set`);
  for (const pipeline of [1, 16]) {
    const ops = MIX_OPS[pipeline];
    // The mix has about 1.65 commands an operation.
    const commands = Math.round(1.65 * ops);
    const [ours, getSet, theirs] = await inTurns(ROUNDS, [
      () => radishSim(mixed, `--pipeline ${pipeline}`, ops),
      () => radishSim(plain, `--pipeline ${pipeline} --scenario get-set`, commands),
      () => redisBenchmark(mixed, pipeline, commands, 'S_GET probe'),
    ]);
    console.log(`Commands on the bundled server, pipeline ${pipeline}`);
    show('radish-sim, default mix', ours);
    show('radish-sim, get-set', getSet);
    show('redis-benchmark, S_GET', theirs);
    judgeRatio('default mix against redis-benchmark', ratios(ours, theirs), pipeline === 1 ? 0.7 : undefined);
    judgeRatio('default mix against get-set', ratios(ours, getSet), 0.6);
  }
  await Promise.all([mixed.stop(), plain.stop()]);
}

async function getSet(): Promise<void> {
  const redis = await startRedis();
  await loadGetSet(redis);
  if (!hasMemtier) console.log('memtier_benchmark is not on the PATH, so it is left out.');
  for (const pipeline of [1, 16, 64]) {
    const ops = GET_SET_OPS[pipeline];
    const [ours, benchmark, other] = await inTurns(ROUNDS, [
      () => radishSim(redis, `--pipeline ${pipeline} --scenario get-set`, ops),
      () => redisBenchmark(redis, pipeline, ops, '-t get'),
      ...(hasMemtier ? [() => memtier(redis, pipeline, ops)] : []),
    ]);
    console.log(`get-set on Redis, pipeline ${pipeline}`);
    show('radish-sim', ours);
    show('redis-benchmark', benchmark);
    judgeRatio('against redis-benchmark', ratios(ours, benchmark), 1);
    if (!other) continue;
    show('memtier_benchmark', other);
    judgeRatio('against memtier_benchmark', ratios(ours, other), pipeline === 64 ? 1.5 : 1);
    for (const field of pipeline === 1 ? (['p50', 'p99'] as const) : []) {
      const [mine, its] = [ours, other].map((samples) =>
        withSpread(
          samples.map((sample) => sample[field]),
          3,
        ),
      );
      const values = ratios(ours, other, field);
      judge(
        `${field}: ${mine} ms against ${its} ms, ${withSpread(values, 2)}×`,
        'within 15%',
        Math.abs(median(values) - 1) <= 0.15,
      );
    }
  }
  await redis.stop();
}

async function memcached(): Promise<void> {
  const server = await startMemcached();
  const flags = '--scenario get-set --key-prefix b: --num-keys 100k';
  await simulator(`load --port ${server.port} ${flags}`);
  for (const [pipeline, ops] of [
    [1, 700_000],
    [16, 3_000_000],
  ]) {
    const [ours, theirs] = await inTurns(ROUNDS, [
      () => radishSim(server, `--pipeline ${pipeline} ${flags}`, ops),
      () => memtier(server, pipeline, ops, '--protocol memcache_text --key-prefix b:str_'),
    ]);
    judgeRatio(`get-set on memcached, pipeline ${pipeline}, against memtier_benchmark`, ratios(ours, theirs), 1);
  }
  await server.stop();
}

async function messages(): Promise<void> {
  const redis = await startRedis();
  const rates: number[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    const publishers = '{ clients: 4, pipeline: 16, publish: { to: channel, count: 20 } }';
    const file = join(temporaryFolder(), 'flat-out.yml');
    writeFileSync(file, `groups:\n  out: ${publishers}\n  in: { clients: 20, consume: { from: out, fanOut: 10 } }`);
    const { run, cpuSeconds } = await simulator(`loadrun --port ${redis.port} --scenario ${file} --duration 10`);
    rates.push((run.delivery?.delivered ?? 0) / cpuSeconds / 1000);
  }
  judge(
    `pub/sub with a fan-out of 10: ${withSpread(rates, 0)} thousand messages a CPU-second`,
    '300',
    median(rates) >= 300,
  );
  await redis.stop();
}

async function threads(): Promise<void> {
  const redis = await startRedis();
  await simulator(`load --port ${redis.port} --scenario get-set`);
  // Two threads get two cores, if the machine has that many beside the server's.
  const cores = availableParallelism() > 2 ? ['-c', '1,2'] : undefined;
  const [one, two] = await inTurns(
    ROUNDS,
    [1, 2].map((count) => () => radishSim(redis, `--scenario get-set --threads ${count}`, 1.5 * GET_SET_OPS[1], cores)),
  );
  const costs = ratios(one, two);
  judge(`CPU an operation with --threads 2: ${withSpread(costs, 2)}× one thread's`, 'under 1.1×', median(costs) < 1.1);
  await redis.stop();
}

async function timeUntilFirstCommand(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const startedAt = performance.now();
  const child = spawn(process.execPath, [SIMULATOR, 'loadrun', '--port', `${(server.address() as AddressInfo).port}`]);
  const [socket] = await once(server, 'connection');
  await once(socket, 'data');
  const elapsed = performance.now() - startedAt;
  socket.destroy();
  server.close();
  await once(child, 'exit');
  return elapsed;
}

async function startup(): Promise<void> {
  const timed = (args: string[]) => async (): Promise<number> => {
    const startedAt = performance.now();
    spawnSync(process.execPath, args);
    return performance.now() - startedAt;
  };
  const [bare, help, first] = await inTurns(3 * ROUNDS, [
    timed(['-e', '']),
    timed([SIMULATOR, '--help']),
    timeUntilFirstCommand,
  ]);
  console.log(`        Node alone: ${withSpread(bare, 0)} ms`);
  judge(`--help: ${withSpread(help, 0)} ms`, '150 ms', median(help) <= 150);
  judge(`first command sent: ${withSpread(first, 0)} ms`, '300 ms', median(first) <= 300);
}

await runParts({ mix, 'get-set': getSet, memcached, messages, threads, startup });
