import { openClient } from '../../test/server/support/client.js';
import { seededRandom } from '../../test/server/support/random-commands.js';
import {
  cpuSeconds,
  fillKeys,
  judge,
  MIB,
  median,
  redisBenchmark,
  residentBytes,
  runParts,
  type Server,
  startRadish,
  startRedis,
  temporaryFolder,
  withSpread,
} from '../harness.js';

const ROUNDS = 9;
const KEYS = 100_000;

interface Sample {
  readonly perSecond: number;
  readonly perCpuSecond: number;
}

async function measure(server: Server, test: string, pipeline: number, requests: number): Promise<Sample> {
  const before = cpuSeconds(server);
  const { perSecond } = await redisBenchmark(server, [
    '-t',
    test,
    '-P',
    pipeline,
    '-n',
    requests,
    '-r',
    KEYS,
    '-d',
    32,
  ]);
  return { perSecond, perCpuSecond: requests / (cpuSeconds(server) - before) };
}

/** The two take turns, and swap who goes first, so that a drifting machine favours neither. */
async function race(label: string, servers: Server[], test: string, pipeline: number, target: number): Promise<void> {
  const requests = pipeline === 1 ? 100_000 : 400_000;
  const samples: Sample[][] = [[], []];
  for (const server of servers) await measure(server, test, pipeline, requests / 2);
  for (let round = 0; round < ROUNDS; round++) {
    for (const side of round % 2 === 0 ? [0, 1] : [1, 0]) {
      samples[side].push(await measure(servers[side], test, pipeline, requests));
    }
  }
  const ratios = (field: keyof Sample): number[] =>
    samples[0].map((ours, round) => ours[field] / samples[1][round][field]);
  const [ours, theirs] = samples.map((side) => Math.round(median(side.map(({ perSecond }) => perSecond)) / 1000));
  judge(
    `${test.toUpperCase()} ${label}, pipeline ${pipeline}: ${ours}k/s against ${theirs}k/s, ` +
      `${withSpread(ratios('perSecond'), 2)}× Redis; per server CPU-second ${withSpread(ratios('perCpuSecond'), 2)}×`,
    `${target}×`,
    median(ratios('perSecond')) >= target,
  );
}

/** Runs `action` on a Radish and a Redis that hold the same keys. */
async function withBoth(isLogged: boolean, keys: number, action: (servers: Server[]) => Promise<void>): Promise<void> {
  const servers = [
    await startRadish(isLogged ? ['--dir', temporaryFolder(), '--fsync', 'everysec'] : ['--in-memory']),
    await startRedis(isLogged ? ['--appendonly', 'yes', '--appendfsync', 'everysec'] : []),
  ];
  for (const server of servers) await fillKeys(server, keys);
  await action(servers);
  for (const server of servers) await server.stop('SIGKILL');
}

function getAndSet(pipeline: number, target: number): () => Promise<void> {
  return () =>
    withBoth(false, KEYS, async (servers) => {
      for (const test of ['get', 'set']) await race('in memory', servers, test, pipeline, target);
    });
}

async function compareMemory(servers: Server[]): Promise<void> {
  const [ours, theirs] = servers.map((server) => residentBytes(server) / MIB);
  const figure = `${ours.toFixed(0)} MiB resident against ${theirs.toFixed(0)} MiB, ${(ours / theirs).toFixed(2)}× Redis`;
  judge(`1 million keys of 32 bytes: ${figure}`, '2.5×', ours / theirs <= 2.5);
}

/** Through the socket, so parsing and replying are in the figure. */
async function timeLcs(): Promise<void> {
  const server = await startRadish(['--in-memory']);
  const client = await openClient(server.port);
  const random = seededRandom(1);
  const calls = Array.from({ length: 3000 }, (_, index) => `S_LCS s${index % 50} s${50 + (index % 47)}`);
  for (const [label, alphabet] of [
    ['ASCII', 'abcdefghijklmnopqrstuvwxyz0123456789'],
    ['multi-byte', 'αβγδεζηθικλμνξοπρστυφχψω日本語のテキスト'],
  ]) {
    const text = (): string =>
      Array.from({ length: 500 }, () => alphabet[Math.floor(random() * alphabet.length)]).join('');
    await client.pipeline(Array.from({ length: 100 }, (_, index) => `S_SET s${index} ${text()}`));
    const times: number[] = [];
    for (let round = 0; round < ROUNDS; round++) {
      const start = performance.now();
      await client.pipeline(calls);
      times.push((1000 * (performance.now() - start)) / calls.length);
    }
    judge(`S_LCS of two 500-character ${label} strings: ${withSpread(times, 0)} µs`, '100 µs', median(times) < 100);
  }
  await server.stop();
}

await runParts({
  unpipelined: getAndSet(1, 1),
  pipelined: getAndSet(16, 0.9),
  log: () => withBoth(true, KEYS, (servers) => race('with the log on', servers, 'set', 16, 0.8)),
  memory: () => withBoth(false, 1_000_000, compareMemory),
  lcs: timeLcs,
});
