import { InputError } from '../../input/input-error.js';
import { percentile } from '../metrics/histogram.js';
import { mergeOutcomes, type Outcomes, sum } from '../metrics/measurement.js';
import type {
  Comparison,
  MetricComparison,
  Report,
  RunReport,
  ServerReport,
  TimelinePoint,
  Verdict,
} from '../metrics/report-schema.js';
import { outcomesOf, round, successRate } from '../metrics/timeline.js';
import { type Change, pairedChange, type Statistic, typicalChange, unpairedChange } from './statistics.js';

/** Few and long, so that slow swings of the machine show as differences between blocks. */
const SAVED_BLOCKS = 10;
const INTERLEAVED_BLOCKS = 20;
const MIN_BLOCKS_FOR_NOISE = 3;
const MIN_TYPICAL_ROUNDS = 20;
/** By how many times the limit a whole run may be worse, within its noise, and still be cleared by its middle rounds. */
const HICCUP_FACTOR = 2;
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
  readonly server?: ServerReport | null;
}

/** One side's turn. */
export interface Round extends Outcomes {
  readonly seconds: number;
  /** Of the server; NaN where it does not say. */
  readonly cpuSeconds: number;
}

type Block = Round;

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
  [
    'serverCpu',
    (blocks) => (1e6 * sum(blocks, (block) => block.cpuSeconds)) / sum(blocks, (block) => block.count) || null,
  ],
];

/** A saved report as the base of a comparison. Throws InputError if its run is missing or incomplete. */
export function asBase({ run, status, target, server }: Report, file: string): Side {
  if (run === null) throw new InputError(`${file} has no run to compare with`);
  if (status === 'interrupted' || status === 'aborted') throw new InputError(`${file} is of a run that was ${status}`);
  if (run.ops === run.errors) throw new InputError(`${file} is of a run that completed no operations`);
  return { url: target.url, run, server };
}

export function compareSaved(base: Side, candidate: RunReport, rules: ComparisonRules): Comparison {
  const [before, after] = [base.run, candidate].map(({ timeline }) =>
    toBlocks(
      timeline.map((point) => roundOf(point)),
      SAVED_BLOCKS,
    ),
  );
  const metrics = METRICS.filter(([metric]) => metric !== 'serverCpu').map(([metric, of]) => {
    const change = beyondBaseNoise(unpairedChange(before, after, of), metric, before, of, rules);
    const [first, second] = [base.run, candidate].map((run) =>
      metric === 'throughput' ? run.opsPerSecond : run.latencyMs[metric as 'p50'],
    );
    return metricOf(metric, first, second, change, rules);
  });
  return comparisonOf('saved', base, metrics, rules);
}

export function roundOf(point: TimelinePoint, cpuSeconds = Number.NaN): Round {
  return { ...outcomesOf([point]), seconds: point.seconds, cpuSeconds };
}

/** `rounds` has the base's and the candidate's, paired by their place. */
export function compareRounds(rounds: readonly (readonly Round[])[], rules: ComparisonRules): MetricComparison[] {
  const [before, after] = rounds.map((side) => toBlocks(side, INTERLEAVED_BLOCKS));
  return METRICS.flatMap(([metric, of]) => {
    const [first, second] = [of(before), of(after)].map((figure) => figure && round(figure, 3));
    if (metric === 'serverCpu' && !(first && second)) return [];
    const change = beyondBaseNoise(pairedChange(before, after, of), metric, before, of, rules);
    const whole = metricOf(metric, first, second, change, rules);
    if (whole.verdict !== 'inconclusive' || rounds[0].length < MIN_TYPICAL_ROUNDS) return whole;
    // One hiccup of the machine can blur a whole run's figure. The middle rounds are free of it.
    const ratios = rounds[0].map((own, index) => (of([rounds[1][index]]) ?? Number.NaN) / (of([own]) ?? Number.NaN));
    const typical = metricOf(metric, first, second, typicalChange(inBlocks(ratios, INTERLEAVED_BLOCKS)), rules);
    // They are free of a fault that comes now and then as well, so they clear a server only if the whole gives no sign of one.
    const worse = [change.change ?? Number.NaN, ...(change.interval ?? [Number.NaN])].map(
      (end) => end * worseningOf(metric),
    );
    const isClear = worse[0] <= HICCUP_FACTOR * rules.maxRegression && Math.min(...worse) <= 0;
    const isDecided =
      typical.verdict === 'regression' ? worse[0] > rules.maxRegression / 2 : typical.verdict === 'ok' && isClear;
    return isDecided ? { ...typical, isOfTypicalRound: true } : whole;
  });
}

/**
 * Whether more rounds could not help. Only a regression is ever sure, as a fault may yet come. Looking again and again raises no
 * false alarm, because the whole interval must lie beyond the limit, and at the end only its middle.
 */
export function isSureRegression(metrics: readonly MetricComparison[], { maxRegression }: ComparisonRules): boolean {
  return metrics.some(
    ({ metric, interval }) => metric !== 'p99' && interval?.every((end) => end * worseningOf(metric) > maxRegression),
  );
}

function worseningOf(metric: MetricComparison['metric']): number {
  return metric === 'throughput' ? -1 : 1;
}

export function verdictOf(
  metric: MetricComparison['metric'],
  { change, interval }: Change,
  maxRegression: number,
): Verdict {
  if (change === null || interval === null) return 'inconclusive';
  const worsening = worseningOf(metric);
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

function metricOf(
  metric: MetricComparison['metric'],
  base: number | null,
  candidate: number | null,
  { change, interval }: Change,
  rules: ComparisonRules,
): MetricComparison {
  return {
    ...{ metric, base, candidate },
    change: change && round(change, 4),
    interval: interval && [round(interval[0], 4), round(interval[1], 4)],
    verdict: verdictOf(metric, { change, interval }, rules.maxRegression),
  };
}

export function comparisonOf(
  method: Comparison['method'],
  base: Side,
  metrics: MetricComparison[],
  rules: ComparisonRules,
): Comparison {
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

function toBlocks(rounds: readonly Round[], count: number): Block[] {
  return inBlocks(rounds, count).map((block) => ({
    ...mergeOutcomes(block),
    seconds: sum(block, (one) => one.seconds),
    cpuSeconds: sum(block, (one) => one.cpuSeconds),
  }));
}
