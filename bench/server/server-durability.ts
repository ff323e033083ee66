import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { openClient } from '../../test/server/support/client.js';
import { crashFlags, runCrashRounds } from '../../test/server/support/crash-rounds.js';
import { forgetfulDisk } from '../../test/server/support/power-cut.js';
import {
  fillKeys,
  folderBytes,
  judge,
  MIB,
  redisBenchmark,
  residentBytes,
  runParts,
  type Server,
  startRadish,
  startRedis,
  temporaryFolder,
  withSpread,
} from '../harness.js';

const MILLION = 1_000_000;

const overwrite = (keys: number, requests: number, pipeline: number): (string | number)[] => {
  return ['-t', 'set', '-r', keys, '-d', 32, '-P', pipeline, '-n', requests];
};

async function seconds<T>(action: () => Promise<T>): Promise<[number, T]> {
  const start = performance.now();
  const result = await action();
  return [(performance.now() - start) / 1000, result];
}

async function snapshot(server: Server): Promise<void> {
  const client = await openClient(server.port);
  await client.send('BGSAVE');
  while (await client.info('rdb_bgsave_in_progress')) await sleep(10);
  if ((await client.send('DUMP')).includes('failed')) throw new Error('the snapshot failed');
  client.socket.destroy();
}

async function killRepeatedly(label: string, rounds: number, isPowerCut: boolean): Promise<void> {
  const folder = temporaryFolder();
  const dir = join(folder, 'data');
  const disk = isPowerCut ? forgetfulDisk(dir, temporaryFolder()) : undefined;
  const flags = [...crashFlags(folder), ...(isPowerCut ? ['--fsync', 'always'] : [])];
  const run = { launch: () => startRadish(flags, disk?.env), dir, rounds, seed: 1, tamper: disk?.cut };
  const { violations, killsInSnapshot, steps, commands } = await runCrashRounds(run);
  for (const violation of violations) console.log(violation);
  const load = `${steps} counted transactions and random ones of ${commands.size} commands`;
  const figure = `${rounds} ${label}, ${killsInSnapshot} of them in a snapshot, ${load}: ${violations.length} violations`;
  judge(figure, 'none', violations.length === 0);
}

/** The slowest reply of a run with a snapshot in it, against that of the same run without. */
async function stall(): Promise<void> {
  const server = await startRadish(['--dir', temporaryFolder()]);
  await fillKeys(server, MILLION);
  await snapshot(server);
  const load = async (): Promise<number> => (await redisBenchmark(server, overwrite(MILLION, 150_000, 1))).maxLatencyMs;
  const [quiet, saving]: number[][] = [[], []];
  for (let round = 0; round < 3; round++) {
    quiet.push(await load());
    let isLoaded = true;
    const loading = load().finally(() => {
      isLoaded = false;
    });
    await sleep(200);
    await snapshot(server);
    if (!isLoaded) throw new Error('the load ended before the snapshot did');
    saving.push(await loading);
  }
  const worst = Math.max(...saving.map((latency, round) => latency - quiet[round]));
  const figure = `${withSpread(saving, 0)} ms with BGSAVE, ${withSpread(quiet, 0)} ms without, at worst ${worst.toFixed(0)} ms more`;
  judge(`slowest reply on 1 million keys: ${figure}`, '100 ms more', worst <= 100);
  await server.stop('SIGKILL');
}

/** Times and memory for one size. What an empty server takes is left in, and subtracted by the caller. */
async function lifeCycle(keys: number): Promise<Record<string, number>> {
  const flags = ['--dir', temporaryFolder()];
  const first = await startRadish(flags);
  const [load] = await seconds(() => fillKeys(first, keys));
  await first.stop('SIGKILL');
  const [afterKill, second] = await seconds(() => startRadish(flags));
  const [save] = await seconds(() => snapshot(second));
  await second.stop();
  const [restart, third] = await seconds(() => startRadish(flags));
  if ((await (await openClient(third.port)).send('DBSIZE')) !== keys) throw new Error('keys were lost');
  const memory = residentBytes(third) / MIB;
  await third.stop();
  return {
    'load, s': load,
    'restart after kill, s': afterKill,
    'snapshot, s': save,
    'restart, s': restart,
    'resident, MiB': memory,
  };
}

async function scale(): Promise<void> {
  const [empty, small, large] = [await lifeCycle(0), await lifeCycle(MILLION / 10), await lifeCycle(MILLION)];
  for (const name of Object.keys(empty)) {
    const growth = (large[name] - empty[name]) / (small[name] - empty[name]);
    const figures = [empty, small, large].map((size) => size[name].toFixed(2)).join(', ');
    judge(
      `${name} at 0, 100,000 and 1 million keys: ${figures}; growth ${growth.toFixed(1)}×`,
      'about 10×',
      growth < 15,
    );
  }
  const slowest = Math.max(large['restart, s'], large['restart after kill, s']);
  judge(`restart with 1 million keys: ${slowest.toFixed(1)} s`, '10 s', slowest < 10);
}

/** Overwrites a million keys for ten minutes. Returns how often, and the largest figures that `sample` gave meanwhile. */
async function churn(servers: Server[], sample: () => number[]): Promise<{ writes: number; peaks: number[] }> {
  let peaks = sample();
  let writes = 0;
  const sampler = setInterval(() => {
    peaks = sample().map((figure, index) => Math.max(figure, peaks[index]));
  }, 20);
  for (const deadline = Date.now() + 600_000; Date.now() < deadline; writes += MILLION) {
    for (const server of servers) await redisBenchmark(server, overwrite(MILLION, MILLION, 16));
  }
  clearInterval(sampler);
  return { writes, peaks };
}

/** Radish and Redis take turns, both with the log on. */
async function compaction(): Promise<void> {
  const dir = temporaryFolder();
  const servers = [await startRadish(['--dir', dir]), await startRedis(['--appendonly', 'yes'])];
  for (const server of servers) await fillKeys(server, MILLION);
  const { writes, peaks } = await churn(servers, () => [folderBytes(dir), ...servers.map(residentBytes)]);
  const [ours, theirs] = servers.map((server) => residentBytes(server) / MIB);
  const [peak, ourPeak, theirPeak] = peaks.map((bytes) => bytes / MIB);
  await snapshot(servers[0]);
  const fresh = (folderBytes(dir) - statSync(join(dir, 'reserve')).size) / MIB;
  const disk = `the directory peaked at ${peak.toFixed(0)} MiB, ${(peak / fresh).toFixed(1)}× a fresh snapshot of ${fresh.toFixed(0)} MiB`;
  judge(
    `${writes / MILLION} million overwrites each in 10 minutes: ${disk}`,
    '5× or 128 MiB',
    peak <= Math.max(5 * fresh, 128),
  );
  const memory = `${ours.toFixed(0)} MiB (peak ${ourPeak.toFixed(0)}) against ${theirs.toFixed(0)} MiB (peak ${theirPeak.toFixed(0)})`;
  judge(`resident at the end: ${memory}, ${(ours / theirs).toFixed(2)}× Redis`, '2.5×', ours / theirs <= 2.5);
  for (const server of servers) await server.stop();
}

await runParts({
  crash: () => killRepeatedly('kills', 1000, false),
  power: () => killRepeatedly('power cuts', 100, true),
  stall,
  scale,
  compaction,
});
