/** What a replay costs, and how like its recording a clone is. */
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import type { Description } from '../src/sim/recording/clone/index.js';
import { Random } from '../src/sim/workload/chance/random.js';
import { runGenerator, SIMULATOR, simulator } from './generators.js';
import { judge, MIB, runParts, type Server, startRedis, temporaryFolder } from './harness.js';

const SECONDS = 20;
const RATE = 5000;
/** Of the data. */
const MEMORY_LIMITS = [0.15, 0.4, 0.8];

function writeLines(name: string, count: number, lineAt: (index: number) => string): string {
  const file = join(temporaryFolder(), name);
  for (let first = 0; first < count; first += 10_000) {
    appendFileSync(file, Array.from({ length: 10_000 }, (_, index) => `${lineAt(first + index)}\n`).join(''));
  }
  return file;
}

async function replay(): Promise<void> {
  const random = new Random(1, 0);
  for (const count of [1_000_000, 10_000_000]) {
    const file = writeLines('monitor.txt', count, (index) => {
      const key = `"key:${random.below(100_000)}"`;
      const command = index % 11 === 0 ? `"SET" ${key} "${'v'.repeat(32)}"` : `"GET" ${key}`;
      return `${(1_700_000_000 + index / 1e5).toFixed(6)} [0 10.0.0.1:${50_000 + random.below(50)}] ${command}`;
    });
    const redis = await startRedis();
    const startedAt = performance.now();
    const { run, cpuSeconds } = await simulator(`replay ${file} --port ${redis.port} --speed max --pipeline 16`);
    const memory = Math.max(...run.timeline.map((point) => point.generatorMemoryBytes ?? 0)) / MIB;
    const figures = `${((performance.now() - startedAt) / 1000).toFixed(1)} s, ${memory.toFixed(0)} MiB`;
    const rate = run.commands / cpuSeconds / 1000;
    const figure = `${run.commands} commands: ${figures}, ${rate.toFixed(0)} thousand a CPU-second`;
    if (count < 10_000_000) console.log(`        ${figure}`);
    else judge(figure, '300', rate >= 300);
    await redis.stop();
  }
}

async function recorded(send: (server: Server) => Promise<unknown>): Promise<string> {
  const [redis, file] = [await startRedis(), join(temporaryFolder(), 'monitor.txt')];
  const recording = runGenerator([
    process.execPath,
    SIMULATOR,
    ...`record -p ${redis.port} --duration ${SECONDS + 1} --out ${file}`.split(' '),
  ]);
  await sleep(500);
  await Promise.all([send(redis), recording]);
  await redis.stop();
  return file;
}

/** Visitors come, use their session for a few seconds, and go. Pages are cached once they are missed. */
async function webShop({ port }: Server): Promise<void> {
  const [redis, random] = [new Redis(port, '127.0.0.1'), new Random(2, 0)];
  const startedAt = performance.now();
  for (let request = 0; request < (SECONDS * RATE) / 3; request++) {
    const ahead = startedAt + (3000 * request) / RATE - performance.now();
    if (ahead > 1) await sleep(ahead);
    const session = `session:${Math.max(0, Math.floor(request / 5 + 400 * Math.log(random.fraction())))}`;
    const page = `page:${Math.floor(20_000 ** random.fraction())}`;
    const [state, html] = await Promise.all([redis.get(session), redis.get(page)]);
    if (state === null || random.fraction() < 0.3) redis.set(session, 's'.repeat(random.between(300, 900)), 'EX', 1800);
    if (html === null) redis.set(page, 'p'.repeat(random.between(500, 4000)));
    if (random.fraction() < 0.2) redis.incr(`views:${page}`);
  }
  await redis.quit();
}

function memtier({ port }: Server): Promise<unknown> {
  const shape = '--ratio 1:4 --key-pattern G:G --key-maximum 30000 --data-size-range 100-1500 --distinct-client-seed';
  const pace = `-t 1 -c 10 --rate-limiting ${RATE / 10} --test-time ${SECONDS}`;
  return runGenerator(['memtier_benchmark', ...`-s 127.0.0.1 -p ${port} ${shape} ${pace}`.split(' ')]);
}

/** Most reads are of something posted a moment ago, and the rest of an archive. */
function timeline(): string {
  const random = new Random(3, 0);
  let posts = 0;
  return writeLines('twitter.csv', SECONDS * RATE, (index) => {
    const draw = random.fraction();
    const post = draw < 0.12 ? posts++ : Math.floor(posts - 1 - (posts - 1) ** random.fraction() + 1) || 0;
    const [key, size] =
      draw > 0.75 ? [`old:${random.below(8000)}x`, 600] : [`new:${post}x`, 200 + ((post * 7919) % 1600)];
    const operation = draw < 0.12 ? 'set' : draw < 0.13 ? 'delete' : 'get';
    return `${Math.floor(index / RATE)},${key},${key.length},${size},${random.below(8)},${operation},${operation === 'set' ? 3600 : 0}`;
  });
}

/** Runs on a Redis that has `bytes` for data, and gives what Redis itself counted. */
async function underLimit(
  command: string,
  bytes: number,
): Promise<{ hitRatio: number; shares: Map<string, number>; meanBytes: number }> {
  const server = await startRedis(['--maxmemory-policy', 'allkeys-lru']);
  const redis = new Redis(server.port, '127.0.0.1');
  const figure = async (name: string): Promise<number> =>
    Number(new RegExp(`${name}:(\\d+)`).exec(await redis.info())?.[1]);
  // The clients' buffers and the table of commands' latencies count too.
  await redis.config('SET', 'maxmemory', Math.round(bytes + (await figure('used_memory')) + 0.3 * MIB));
  const { run } = await simulator(`${command} --port ${server.port}`);
  const [hits, misses] = [await figure('keyspace_hits'), await figure('keyspace_misses')];
  redis.disconnect();
  await server.stop();
  const shares = new Map(Object.entries(run.commandCounts).map(([name, count]) => [name, count / run.commands]));
  return { hitRatio: run.hitRatio ?? hits / (hits + misses), shares, meanBytes: run.bytesSent / run.commands };
}

async function clone(): Promise<void> {
  const workloads = {
    'a web shop on ioredis': () => recorded(webShop),
    memtier_benchmark: () => recorded(memtier),
    'a timeline trace': timeline,
  };
  for (const [name, make] of Object.entries(workloads)) {
    const [file, folder] = [await make(), temporaryFolder()];
    await runGenerator([
      process.execPath,
      SIMULATOR,
      'clone',
      file,
      '--out',
      `${folder}/c.yml`,
      '--out',
      `${folder}/c.json`,
    ]);
    const { hitRatios, dataBytes }: Description = JSON.parse(readFileSync(`${folder}/c.json`, 'utf8'));
    for (const limit of MEMORY_LIMITS) {
      const point = hitRatios.find(({ bytes }) => bytes >= limit * dataBytes - 2) as Description['hitRatios'][number];
      const [real, copy] = [
        await underLimit(`replay ${file}`, point.bytes),
        await underLimit(`loadrun --scenario ${folder}/c.yml`, point.bytes),
      ];
      const [replayed, cloned, drawn] = [real.hitRatio, copy.hitRatio, point.replay].map(
        (ratio) => Math.round(1000 * ratio) / 10,
      );
      const figure = `${name}, ${(point.bytes / MIB).toFixed(1)} MiB: replay ${replayed}%, clone ${cloned}%, curve ${drawn}%`;
      judge(figure, 'within 5 points', Math.max(Math.abs(cloned - replayed), Math.abs(drawn - replayed)) <= 5);
      if (limit !== MEMORY_LIMITS[0]) continue;
      const off =
        100 *
        Math.max(...[...real.shares].map(([command, share]) => Math.abs(share - (copy.shares.get(command) ?? 0))));
      const sizes = copy.meanBytes / real.meanBytes;
      judge(
        `${name}: shares within ${off.toFixed(2)} points, mean size ${sizes.toFixed(3)}×`,
        '1 point and 10%',
        off <= 1 && Math.abs(sizes - 1) <= 0.1,
      );
    }
  }
}

await runParts({ replay, clone });
