/** What the simulator gains by the parts of it that a simpler design would do without. */
import { decodeFromCompressedBase64, encodeIntoCompressedBase64 } from 'hdr-histogram-js';
import { SHORTCUTS } from '../src/sim/engine/shortcuts/switches.js';
import { bucketOf, Tally } from '../src/sim/metrics/histogram.js';
import { decodeHistogram, encodeHistogram } from '../src/sim/metrics/histogram-encoding.js';
import { inTurns, runGenerator, simulator } from './generators.js';
import { judge, median, runParts, startRedis, withSpread } from './harness.js';

const ROUNDS = Number(process.env.ROUNDS ?? 5);
const RUN = '--scenario get-set --num-clients 50 --pipeline 64 --num-ops 100k';

async function shortcuts(): Promise<void> {
  const redis = await startRedis();
  await simulator(`load --port ${redis.port} --scenario get-set`);
  const without = (shortcut: string) => async (): Promise<number> => {
    process.env.RADISH_SIM_WITHOUT = shortcut;
    return (await simulator(`run --port ${redis.port} ${RUN}`)).cpuSeconds;
  };
  const [all, ...others] = await inTurns(ROUNDS, ['', ...SHORTCUTS].map(without));
  for (const [index, costs] of others.entries()) {
    const extra = costs.map((cost, round) => 100 * (cost / all[round] - 1));
    judge(`without ${SHORTCUTS[index]}: ${withSpread(extra, 0)}% more CPU time`, '5%', median(extra) >= 5);
  }
  await redis.stop();
}

/** One second of a busy run, which the timeline encodes on the thread that times operations. */
async function codec(): Promise<void> {
  const tally = new Tally();
  for (let sample = 0; sample < 100_000; sample++) tally.add(bucketOf(0.2 / Math.sqrt(1 - Math.random())), 1);
  const ours = tally.take();
  const text = encodeHistogram(ours);
  const theirs = decodeFromCompressedBase64(text, 64);
  const jobs = {
    'our encoder': () => encodeHistogram(ours),
    "the library's encoder": () => encodeIntoCompressedBase64(theirs),
    'our decoder': () => decodeHistogram(text),
    "the library's decoder": () => decodeFromCompressedBase64(text, 64),
  };
  const cpuMs = (script: string) => async (): Promise<number> =>
    1000 * (await runGenerator([process.execPath, '--eval', script])).cpuSeconds;
  const [bare, loaded] = await inTurns(9, [cpuMs(''), cpuMs("require('hdr-histogram-js')")]);
  console.log(
    `loading the library: ${withSpread(
      loaded.map((ms, round) => ms - bare[round]),
      0,
    )} ms`,
  );
  for (const [name, job] of Object.entries(jobs)) {
    const times = Array.from({ length: 60 }, () => {
      const startedAt = performance.now();
      job();
      return performance.now() - startedAt;
    });
    console.log(`${name}: ${withSpread(times, 2)} ms`);
  }
}

await runParts({ shortcuts, codec });
