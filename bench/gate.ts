/** How often the gate cries wolf, and how often it catches a slower server. Every trial has new server processes. */
import { join } from 'node:path';
import type { Comparison } from '../src/sim/metrics/report-schema.js';
import { simulator } from './generators.js';
import { judge, runParts, startSlowedRadish, temporaryFolder, withSpread } from './harness.js';

const TRIALS = Number(process.env.TRIALS ?? 20);
const SLOWER_BY = 0.15;
const RATE = '10k';
const WORKLOAD = '--num-clients 50 --num-keys 500';
/** For both sides of a trial together, so that the two methods are given the same time. */
const TRIAL_SECONDS = 60;

function regressions(comparisons: Comparison[]): number {
  return comparisons.filter(({ verdict }) => verdict === 'regression').length;
}

function describe(label: string, comparisons: Comparison[]): string {
  const verdicts = ['regression', 'inconclusive', 'ok'].map(
    (name) => `${comparisons.filter(({ verdict }) => verdict === name).length} ${name}`,
  );
  const changes = comparisons.map(({ metrics }) => 100 * (metrics[0].change ?? 0));
  return `${label}: ${verdicts.join(', ')}; throughput changed by ${withSpread(changes, 1)}%`;
}

function logged(label: string, comparison: Comparison | null): Comparison {
  if (!comparison) throw new Error(`${label}: the run was not compared`);
  console.log(
    `  ${label}: ${comparison.metrics.map(({ metric, change, interval, verdict }) => `${metric} ${change} (${interval}) ${verdict}`).join(', ')}`,
  );
  return comparison;
}

async function abTrial(slowerBy: number, flags = ''): Promise<Comparison> {
  const servers = await Promise.all([startSlowedRadish(0), startSlowedRadish(slowerBy)]);
  const [base, candidate] = servers.map(({ port }) => `radish://127.0.0.1:${port}`);
  const { report } = await simulator(
    `ab --base ${base} --candidate ${candidate} ${WORKLOAD} --duration ${TRIAL_SECONDS} ${flags}`.trim(),
  );
  await Promise.all(servers.map((server) => server.stop()));
  return logged(`slower by ${slowerBy}`, report.comparison);
}

async function ab(): Promise<void> {
  const [same, slower]: Comparison[][] = [[], []];
  for (let trial = 0; trial < TRIALS; trial++) {
    same.push(await abTrial(0));
    slower.push(await abTrial(SLOWER_BY));
  }
  judge(
    describe('ab, identical servers', same),
    'at most 1 regression, at least 12 ok',
    regressions(same) <= 1 && same.filter(({ verdict }) => verdict === 'ok').length >= 12,
  );
  judge(describe('ab, 15% slower', slower), 'at least 18 regressions', regressions(slower) >= 18);
}

/** Under a rate both sides have the same throughput, so latency alone decides. */
async function rate(): Promise<void> {
  const same: Comparison[] = [];
  for (let trial = 0; trial < TRIALS; trial++) same.push(await abTrial(0, `--rate ${RATE}`));
  judge(describe(`ab --rate ${RATE}, identical servers`, same), 'at most 1 regression', regressions(same) <= 1);
}

/** Each run on an unchanged server is also the next trial's baseline. */
async function baseline(): Promise<void> {
  const file = join(temporaryFolder(), 'baseline.json');
  async function runOnce(slowerBy: number, flags: string): Promise<Comparison | null> {
    const server = await startSlowedRadish(slowerBy);
    const { report } = await simulator(
      `loadrun --port ${server.port} ${WORKLOAD} --warmup 1 --duration ${TRIAL_SECONDS / 2} ${flags}`,
    );
    await server.stop();
    return report.comparison;
  }

  const [same, slower]: Comparison[][] = [[], []];
  await runOnce(0, `--out ${file}`);
  for (let trial = 0; trial < TRIALS; trial++) {
    slower.push(logged('slower', await runOnce(SLOWER_BY, `--baseline ${file}`)));
    same.push(logged('same', await runOnce(0, `--baseline ${file} --out ${file}`)));
  }
  console.log(describe('--baseline, identical servers', same));
  console.log(describe('--baseline, 15% slower', slower));
}

await runParts({ ab, rate, baseline });
