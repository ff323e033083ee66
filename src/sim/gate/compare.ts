import { InputError } from '../../input/input-error.js';
import { percentile } from '../metrics/histogram.js';
import { mergeOutcomes, type Outcomes, sum } from '../metrics/measurement.js';
import type {
  Comparison,
  MetricComparison,
  Report,
  RunReport,
  TimelinePoint,
  Verdict,
} from '../metrics/report-schema.js';
import { outcomesOf, round, successRate } from '../metrics/timeline.js';
import { type Change, pairedChange, type Statistic, unpairedChange } from './statistics.js';

/** Few and long, so that slow swings of the machine show as differences between blocks. */
const SAVED_BLOCKS = 10;
const INTERLEAVED_BLOCKS = 20;
const MIN_BLOCKS_FOR_NOISE = 3;
/** One hiccup of the machine, which the base happened to be spared, can raise a percentile by this much. */
const LATENCY_NOISE_FACTOR = 3;

export const DRIFT_CAVEAT =
  'Saved reports cannot show how the machine drifted between the two runs; "radish-sim ab" can.';

export interface ComparisonRules {
  /** 0.1 is 10%. */
  readonly maxRegression: number;
  /** An inconclusive result fails too. */
  readonly strict: boolean;
}

export interface Side {
  readonly url: string;
  readonly run: RunReport;
}

interface Block extends Outcomes {
  readonly seconds: number;
}

const METRICS: [MetricComparison['metric'], Statistic<Block>][] = [
  [
    'throughput',
    (blocks) =>
      successRate(
        mergeOutcomes(blocks),
        sum(blocks, (block) => block.seconds),
      ),
  ],
  ['p50', (blocks) => percentile(mergeOutcomes(blocks).latency, 50)],
  ['p99', (blocks) => percentile(mergeOutcomes(blocks).latency, 99)],
];

/** A saved report as the base of a comparison. Throws InputError if its run is missing or incomplete. */
export function asBase({ run, status, target }: Report, file: string): Side {
  if (run === null) throw new InputError(`${file} has no run to compare with`);
  if (status === 'interrupted' || status === 'aborted') throw new InputError(`${file} is of a run that was ${status}`);
  if (run.ops === run.errors) throw new InputError(`${file} is of a run that completed no operations`);
  return { url: target.url, run };
}

export function compareSaved(base: Side, candidate: RunReport, rules: ComparisonRules): Comparison {
  const [before, after] = [base.run, candidate].map((run) => toBlocks(run.timeline, SAVED_BLOCKS));
  return compare('saved', base, candidate, rules, before, (statistic) => unpairedChange(before, after, statistic));
}

/** `rounds` has the base's and the candidate's rounds, one point each, paired by their place. */
export function compareInterleaved(
  base: Side,
  candidate: RunReport,
  rounds: readonly (readonly TimelinePoint[])[],
  rules: ComparisonRules,
): Comparison {
  const [before, after] = rounds.map((points) => toBlocks(points, INTERLEAVED_BLOCKS));
  return compare('interleaved', base, candidate, rules, before, (statistic) => pairedChange(before, after, statistic));
}

export function verdictOf(
  metric: MetricComparison['metric'],
  { change, interval }: Change,
  maxRegression: number,
): Verdict {
  if (change === null || interval === null) return 'inconclusive';
  const worsening = metric === 'throughput' ? -1 : 1;
  const ends = interval.map((end) => end * worsening);
  if (change * worsening > maxRegression && Math.min(...ends) > 0) return 'regression';
  return Math.max(...ends) <= maxRegression ? 'ok' : 'inconclusive';
}

/** Splits items into at most `count` runs of neighbours, as equal as can be. */
export function inBlocks<Item>(items: readonly Item[], count: number): Item[][] {
  const length = Math.min(count, items.length);
  const boundary = (block: number): number => Math.round((block * items.length) / length);
  return Array.from({ length }, (_, block) => items.slice(boundary(block), boundary(block + 1)));
}

function compare(
  method: Comparison['method'],
  base: Side,
  candidate: RunReport,
  rules: ComparisonRules,
  baseBlocks: readonly Block[],
  changeIn: (statistic: Statistic<Block>) => Change,
): Comparison {
  const metrics = METRICS.map(([metric, statistic]): MetricComparison => {
    const figureOf = (run: RunReport): number | null =>
      metric === 'throughput' ? run.opsPerSecond : run.latencyMs[metric];
    const { change, interval } = beyondBaseNoise(changeIn(statistic), metric, baseBlocks, statistic, rules);
    return {
      metric,
      base: figureOf(base.run),
      candidate: figureOf(candidate),
      change: change && round(change, 4),
      interval: interval && [round(interval[0], 4), round(interval[1], 4)],
      verdict: verdictOf(metric, { change, interval }, rules.maxRegression),
    };
  });
  const verdicts = metrics.map((metric) => metric.verdict);
  const verdict = (['regression', 'inconclusive'] as const).find((worst) => verdicts.includes(worst)) ?? 'ok';
  const { maxRegression, strict } = rules;
  const passed = verdict === 'ok' || (verdict === 'inconclusive' && !strict);
  return { method, verdict, passed, maxRegression, strict, metrics, base };
}

/**
 * An interval takes the candidate's own swings for noise, so one long stall widens it until nothing can be told. But
 * noise is what the base showed too: a whole run that is clearly worse than the base's worst block is worse by at least
 * that much, and the interval's near end moves there.
 */
function beyondBaseNoise(
  { change, interval }: Change,
  metric: MetricComparison['metric'],
  base: readonly Block[],
  of: Statistic<Block>,
  { maxRegression }: ComparisonRules,
): Change {
  const whole = of(base);
  const figures = base.flatMap((block) => of([block]) ?? []);
  if (change === null || !whole || figures.length < MIN_BLOCKS_FOR_NOISE) return { change, interval };
  const candidate = whole * (1 + change);
  const [low, high] = interval ?? [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
  if (metric === 'throughput') {
    const beyond = candidate / Math.min(...figures) - 1;
    if (beyond < -maxRegression) return { change, interval: [Math.max(low, -1), Math.min(high, beyond)] };
  } else {
    const beyond = candidate / (LATENCY_NOISE_FACTOR * Math.max(...figures)) - 1;
    if (beyond > 0) return { change, interval: [Math.max(low, beyond), interval ? high : change] };
  }
  return { change, interval };
}

function toBlocks(points: readonly TimelinePoint[], count: number): Block[] {
  return inBlocks(points, count).map((block) => ({
    ...outcomesOf(block),
    seconds: sum(block, (point) => point.seconds),
  }));
}
