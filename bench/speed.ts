/** The generator beside redis-benchmark and memtier_benchmark, in operations for each CPU-second of the generator. */
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { inTurns, runGenerator, SIMULATOR, simulator } from './generators.js';
import {
  fillKeys,
  judge,
  median,
  runParts,
  type Server,
  startCluster,
  startMemcached,
  startRadish,
  startRedis,
  startTlsRedis,
  temporaryFolder,
  withSpread,
} from './harness.js';

const ROUNDS = Number(process.env.ROUNDS ?? 5);
/** Multiplies the length of every run. Longer runs make start-up count for less. */
const SCALE = Number(process.env.SCALE ?? 1);
const CLIENTS = 50;
const KEYS = 100_000;
/** By pipeline depth, about a second's worth on a small machine. */
const OPS_A_SECOND: Record<number, number> = { 1: 70_000, 16: 700_000, 64: 1_200_000 };
const LONG_RUN_RATIOS: Record<number, number> = { 1: 1.15, 16: 1.25, 64: 1.1 };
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

/** Each tool has a server of its own, which holds 32 bytes under each of its names. */
async function getSet(seconds: number): Promise<void> {
  const [own, other] = [await startRedis(), await startRedis()];
  await simulator(`load --port ${own.port} --scenario get-set`);
  await fillKeys(other, KEYS);
  if (!hasMemtier) console.log('memtier_benchmark is not on the PATH, so it is left out.');
  for (const pipeline of [1, 16, 64]) {
    const ops = seconds * OPS_A_SECOND[pipeline];
    const [ours, ...peers] = await inTurns(ROUNDS, [
      () => radishSim(own, `--pipeline ${pipeline} --scenario get-set`, ops),
      () => redisBenchmark(other, pipeline, ops, '-t get'),
      ...(hasMemtier ? [() => memtier(own, pipeline, ops)] : []),
    ]);
    console.log(`get-set on Redis for about ${seconds} s, pipeline ${pipeline}`);
    show('radish-sim', ours);
    for (const [index, peer] of peers.entries()) show(['redis-benchmark', 'memtier_benchmark'][index], peer);
    const [better] = peers.map((peer) => ratios(ours, peer)).sort((a, b) => median(a) - median(b));
    judgeRatio('against the better', better, seconds < 10 ? 1 : LONG_RUN_RATIOS[pipeline]);
    for (const field of pipeline === 1 && hasMemtier ? (['p50', 'p99'] as const) : []) {
      const [mine, its] = [ours, peers[1]].map((samples) =>
        withSpread(
          samples.map((sample) => sample[field]),
          3,
        ),
      );
      const values = ratios(ours, peers[1], field);
      judge(
        `${field}: ${mine} ms against memtier_benchmark's ${its} ms, ${withSpread(values, 2)}×`,
        'at most 1.1×',
        median(values) <= 1.1,
      );
    }
  }
  await Promise.all([own.stop(), other.stop()]);
}

interface Case {
  start(): Promise<Server[]>;
  /** Flags for loading and running, for running only, and memtier_benchmark's. */
  readonly flags: string;
  readonly pace?: string;
  readonly theirs: string;
  readonly ops: Record<number, number>;
}

function againstMemtier(name: string, { start, flags, pace = '', theirs, ops }: Case): () => Promise<void> {
  return async () => {
    const servers = await start();
    const [server] = servers;
    // These are memtier_benchmark's names too, as they have no hash tags.
    const shared = `--scenario get-set --key-name str_{n} ${flags}`;
    await simulator(`load --port ${server.port} ${shared}`);
    for (const [pipeline, count] of Object.entries(ops)) {
      // A client of memtier_benchmark has a pipeline for each node, and ours has one for all.
      const depths = [...new Set([Number(pipeline), Number(pipeline) * servers.length])];
      const [other, ...ours] = await inTurns(ROUNDS, [
        () => memtier(server, Number(pipeline), count, theirs),
        ...depths.map((depth) => () => radishSim(server, `--pipeline ${depth} ${shared} ${pace}`.trim(), count)),
      ]);
      for (const [index, depth] of depths.entries())
        judgeRatio(
          `${name}, pipeline ${depth}, against memtier_benchmark at ${pipeline}`,
          ratios(ours[index], other),
          1,
        );
    }
    await Promise.all(servers.map((one) => one.stop()));
  };
}

const alone = (start: () => Promise<Server>) => async () => [await start()];
const ALL_KEYS = `--num-keys ${KEYS}`;
const CASES: Record<string, Case> = {
  memcached: {
    start: alone(startMemcached),
    flags: ALL_KEYS,
    theirs: '--protocol memcache_text',
    ops: { 1: 700_000, 16: 2_000_000 },
  },
  cluster: {
    start: startCluster,
    flags: `--cluster ${ALL_KEYS}`,
    theirs: '--cluster-mode',
    ops: { 1: 300_000, 16: 2_000_000 },
  },
  tls: {
    start: alone(startTlsRedis),
    flags: `--insecure ${ALL_KEYS}`,
    theirs: '--tls --tls-skip-verify',
    ops: { 1: 250_000, 16: 2_500_000 },
  },
  large: {
    start: alone(startRedis),
    flags: '-d 64kb --num-keys 1000',
    theirs: '--data-size 65536 --key-maximum 1000',
    ops: { 1: 150_000 },
  },
  rate: {
    start: alone(startRedis),
    flags: ALL_KEYS,
    pace: '--rate 100k',
    theirs: '--rate-limiting 2000',
    ops: { 16: 500_000 },
  },
};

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
    [1, 2].map((count) => () => radishSim(redis, `--scenario get-set --threads ${count}`, 10 * OPS_A_SECOND[1], cores)),
  );
  const costs = ratios(one, two);
  judge(`CPU an operation with --threads 2: ${withSpread(costs, 2)}× one thread's`, 'under 1.1×', median(costs) < 1.1);
  await redis.stop();
}

async function startup(): Promise<void> {
  const redis = await startRedis();
  await simulator(`load --port ${redis.port} --scenario get-set`);
  const oneOperation = `${SIMULATOR} run --port ${redis.port} --scenario get-set -c 1 -n 1`.split(' ');
  const [bare, help, run] = await inTurns(
    3 * ROUNDS,
    [['-e', '0'], [SIMULATOR, '--help'], oneOperation].map(
      (args) => async () => (await runGenerator([process.execPath, ...args])).cpuSeconds,
    ),
  );
  console.log(`        CPU-seconds of Node alone: ${withSpread(bare, 2)}; of --help: ${withSpread(help, 2)}`);
  judge(
    `a run of one operation: ${withSpread(run, 2)}`,
    '0.25, or 4 times Node alone',
    median(run) <= Math.max(0.25, 4 * median(bare)),
  );
  await redis.stop();
}

await runParts({
  startup,
  short: () => getSet(3),
  long: () => getSet(10),
  ...Object.fromEntries(Object.entries(CASES).map(([name, settings]) => [name, againstMemtier(name, settings)])),
  ...{ messages, mix, threads },
});
