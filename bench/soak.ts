/** Whether the generator's memory and the data stay level, over time and at scale. */
import type { RunReport } from '../src/sim/metrics/report-schema.js';
import { openClient } from '../test/server/support/client.js';
import { simulator } from './generators.js';
import { judge, median, runParts, type Server, startRadish } from './harness.js';

const SOAK_MINUTES = 20;
const SETTLING_MINUTES = 2;
const SURVEY_EVERY_MS = 60_000;
const MB = 1e6;

/** The key count, the mean string length and the mean list length. */
async function survey({ port }: Server): Promise<number[]> {
  const client = await openClient(port);
  const names = ((await client.send('KLIST')) as string[]).map(String);
  const meanOf = async (prefix: string, command: string): Promise<number> => {
    const replies = await client.pipeline(
      names.filter((name) => name.startsWith(prefix)).map((name) => `${command} ${name}`),
    );
    const sizes = replies.filter((reply: unknown) => typeof reply === 'number');
    return sizes.reduce((sum: number, size: number) => sum + size, 0) / sizes.length;
  };
  const figures = [names.length, await meanOf('str_', 'S_LEN'), await meanOf('list_', 'L_LEN')];
  client.socket.destroy();
  return figures;
}

function memoryIn({ timeline }: RunReport, from = 0, to = Number.POSITIVE_INFINITY): number[] {
  return timeline.filter(({ t }) => t >= from && t < to).map((point) => (point.generatorMemoryBytes ?? 0) / MB);
}

async function soak(keys: number): Promise<void> {
  const server = await startRadish(['--in-memory']);
  await simulator(`load --port ${server.port} --num-keys ${keys}`);
  const loaded = await survey(server);
  const surveys: number[][] = [];
  const timer = setInterval(async () => surveys.push(await survey(server)), SURVEY_EVERY_MS);
  const { run } = await simulator(`run --port ${server.port} --num-clients 100 --duration ${SOAK_MINUTES}m`);
  clearInterval(timer);
  surveys.push(await survey(server));
  await server.stop();

  const label = `${keys} keys a type`;
  const peak = Math.max(...memoryIn(run));
  const minutes = Array.from({ length: SOAK_MINUTES }, (_, index) =>
    median(memoryIn(run, 60 * index, 60 * (index + 1))),
  );
  const [early, ...later] = minutes.slice(SETTLING_MINUTES);
  const highest = Math.max(...later);
  judge(`${label}: ${run.ops} operations, ${run.misses} misses, ${run.errors} errors`, 'no errors', run.errors === 0);
  judge(`${label}: generator peak ${peak.toFixed(0)} MB`, 'under 200 MB', peak < 200);
  console.log(`        ${label}: median MB of each minute: ${minutes.map((mb) => mb.toFixed(0)).join(' ')}`);
  judge(
    `${label}: ${early.toFixed(1)} MB in minute ${SETTLING_MINUTES + 1}, at most ${highest.toFixed(1)} MB in a later one`,
    'under 10% more',
    highest < 1.1 * early,
  );
  const bounds: [string, number, number][] = [
    ['key count', 0.75, 1.25],
    ['mean string', 0.5, 2],
    ['mean list', 0.5, 2],
  ];
  for (const [index, [name, least, most]] of bounds.entries()) {
    const ratios = surveys.map((figures) => figures[index] / loaded[index]);
    const [low, high] = [Math.min(...ratios), Math.max(...ratios)];
    judge(
      `${label}: ${name} ${low.toFixed(2)}–${high.toFixed(2)}× as loaded`,
      `${least}–${most}×`,
      low >= least && high <= most,
    );
  }
}

async function atScale(label: string, flags: string, limitMb: number): Promise<void> {
  const server = await startRadish(['--in-memory']);
  const { report, run } = await simulator(`loadrun --port ${server.port} ${flags}`);
  await server.stop();
  const peak = Math.max(...memoryIn(run));
  const figures = `${report.load?.keys} keys, ${run.ops} operations, ${run.pool.refreshes} refreshes, ${run.errors} errors`;
  judge(
    `${label}: ${figures}, generator peak ${peak.toFixed(0)} MB`,
    `no errors, under ${limitMb} MB`,
    run.errors === 0 && peak < limitMb,
  );
}

await runParts({
  // Nothing here is timed, so the two sizes share the machine.
  long: async () => void (await Promise.all([soak(100), soak(5000)])),
  clients: () => atScale('1,000 clients', '--num-clients 1000 --duration 10', 200),
  keys: () => atScale('1 million strings', '--types string --num-keys 1m --duration 30', 500),
});
