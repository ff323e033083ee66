/** Turns a report into chart descriptions, which `assets/report.js` draws. */

import { thresholdsOf } from '../../gate/judge.js';
import { percentile, sampleCount } from '../../metrics/histogram.js';
import { decodeHistogram } from '../../metrics/histogram-encoding.js';
import type { Capacity, Report, RunReport, TimelinePoint } from '../../metrics/report-schema.js';
import { DELIVERY, scopeOf } from '../../settings/threshold.js';

const MAX_SLOW_MARKS = 3;
const CURVE_POINTS_PER_DECADE = 20;

interface Series {
  readonly label: string;
  /** A place in the page's palette. */
  readonly color: number;
  readonly isDashed?: boolean;
  readonly isScatter?: boolean;
  /** One for each point. The line then follows their order, whichever way x goes. */
  readonly pointLabels?: readonly string[];
  /** Pairs of x and y, by x. A null y is a gap. */
  readonly points: readonly (readonly [number, number | null])[];
}

export interface Chart {
  readonly title: string;
  readonly note: string;
  /** On a `percentile` axis, x is the number of nines: 2 is p99. */
  readonly x: 'seconds' | 'percentile' | 'rate' | 'bytes' | 'category';
  /** On a `category` axis, x is a place in this list. */
  readonly categories?: readonly string[];
  /** When second 0 was, in milliseconds since the epoch. */
  readonly startedAt?: number;
  /** Lines across it, and up it. */
  readonly limits?: readonly { readonly y: number; readonly label: string }[];
  readonly marks?: readonly { readonly x: number; readonly label: string }[];
  readonly y: 'count' | 'ms' | 'bytes' | 'share';
  readonly isLogarithmic?: boolean;
  readonly series: readonly Series[];
}

interface Side {
  readonly name: string;
  readonly run: RunReport;
  readonly isBase: boolean;
}

export function chartsOf(report: Report): Chart[] {
  const { run, comparison, capacity } = report;
  const capacityCharts =
    capacity && capacity.steps.length > 0 ? [{ ...capacityChart(capacity), limits: limitsOf(report, 'latency') }] : [];
  if (run === null) return capacityCharts;
  const sides: Side[] = comparison
    ? [
        { name: 'base ', run: comparison.base.run, isBase: true },
        { name: 'candidate ', run, isBase: false },
      ]
    : [{ name: '', run, isBase: false }];

  /** One line for each side. The base is dashed, and grey unless the colour tells lines of one side apart. */
  const overTime = (
    label: string,
    color: number,
    of: (point: TimelinePoint) => number | null,
    keepsColor = false,
  ): Series[] =>
    sides.map(({ name, run: { timeline }, isBase }) => ({
      label: name + label,
      color: isBase && !keepsColor ? 4 : color,
      isDashed: isBase,
      points: timeline.map((point) => [Number((point.t + point.seconds).toFixed(2)), of(point)]),
    }));
  const perSecond = (count: number, point: TimelinePoint): number =>
    point.seconds > 0 ? count / point.seconds : count;
  const percentiles = comparison ? (['p50', 'p99'] as const) : (['p50', 'p99', 'max'] as const);

  const charts: Chart[] = [
    ...capacityCharts,
    ...groupCharts(report),
    {
      ...{ title: 'Throughput', note: 'Successful operations a second', x: 'seconds', y: 'count' },
      limits: limitsOf(report, 'throughput'),
      series: overTime('ops/s', 0, (point) => point.opsPerSecond),
    },
    {
      ...{ title: 'Latency over time', note: 'A gap is a second in which nothing succeeded', x: 'seconds', y: 'ms' },
      isLogarithmic: true,
      limits: limitsOf(report, 'latency'),
      series: percentiles.flatMap((field, color) =>
        overTime(field, color, (point) => point.latencyMs[field] || null, true),
      ),
    },
    {
      ...{
        title: 'CPU',
        note: 'The share of the time that each side was working; near 100%, that side is the limit',
        x: 'seconds',
        y: 'share',
      },
      series: [
        ...overTime('server', 2, (point) => point.serverBusy ?? null),
        ...overTime('generator', 4, (point) => point.generatorBusy ?? null),
      ],
    },
    {
      title: 'Latency by percentile',
      note: run.schedule ? 'The gap between the curves is time spent waiting to be sent' : 'Over the whole run',
      ...{ x: 'percentile', y: 'ms', isLogarithmic: true },
      series: sides.flatMap(percentileCurves),
    },
    {
      ...{ title: 'Errors and misses', note: 'Operations a second', x: 'seconds', y: 'count' },
      series: [
        ...overTime('errors', 3, (point) => perSecond(point.errors, point), true),
        ...overTime('misses', 1, (point) => perSecond(point.misses, point), true),
      ],
    },
    {
      ...{ title: 'Server memory', note: 'used_memory, from INFO', x: 'seconds', y: 'bytes' },
      series: overTime('memory', 2, (point) => point.serverMemoryBytes),
    },
    {
      ...{ title: 'Keys on the server', note: 'Level when the mix maintains itself', x: 'seconds', y: 'count' },
      series: overTime('keys', 0, (point) => point.serverKeys),
    },
  ];
  // The timelines of a comparison are not on one clock.
  const clock = comparison ? {} : { startedAt: Date.parse(run.startedAt), marks: marksOf(report) };
  const saysSomething = ({ points }: Series): boolean => points.some(([, y]) => y !== null && y !== 0);
  return charts
    .filter(({ series }) => series.some(saysSomething))
    .map((chart) => (chart.x === 'seconds' ? { ...chart, ...clock } : chart));
}

/** The thresholds that one chart can show. */
function limitsOf(report: Report, chart: 'throughput' | 'latency' | 'groups' | 'delivery'): Chart['limits'] {
  return thresholdsOf(report).flatMap((threshold) => {
    const { group, operation } = scopeOf(threshold, Object.keys(report.run?.groups ?? {}));
    const ofLatency = operation === DELIVERY ? 'delivery' : operation ? undefined : group ? 'groups' : 'latency';
    const own = threshold.unit === 'ms' ? ofLatency : !threshold.operation && threshold.metric;
    return own === chart && threshold.limit > 0 ? { y: threshold.limit, label: threshold.expression } : [];
  });
}

function marksOf({ server, run }: Report): Chart['marks'] {
  const events = (server?.events ?? []).map(({ t, kind }) => ({ x: t, label: kind }));
  const outages = (run?.outages ?? []).map(({ t }) => ({ x: t, label: 'outage' }));
  const slow = (server?.slowest ?? []).slice(0, MAX_SLOW_MARKS).map(({ t, command }) => ({ x: t, label: command }));
  return [...events, ...outages, ...slow].sort((a, b) => a.x - b.x);
}

function groupCharts(report: Report): Chart[] {
  const groups = report.run?.groups ?? {};
  const lines = (of: (point: TimelinePoint) => number | null | undefined): Series[] =>
    Object.entries(groups)
      .map(
        ([label, { timeline }], color): Series => ({
          label,
          color,
          points: timeline.map((point) => [Number((point.t + point.seconds).toFixed(2)), of(point) || null]),
        }),
      )
      .filter(({ points }) => points.some(([, y]) => y !== null));
  const latency = { x: 'seconds', y: 'ms', isLogarithmic: true } as const;
  return [
    {
      title: 'p99 by group',
      note: "Of each group's operations",
      ...latency,
      limits: limitsOf(report, 'groups'),
      series: lines((point) => point.latencyMs.p99),
    },
    {
      ...{
        title: 'Throughput by group',
        note: 'Operations a second; for consumers, messages',
        x: 'seconds',
        y: 'count',
      },
      series: lines(({ delivery, seconds, opsPerSecond }) => (delivery ? delivery.delivered / seconds : opsPerSecond)),
    },
    {
      title: 'Delivery p99',
      note: 'From when a message was due to when a consumer had it',
      ...latency,
      limits: limitsOf(report, 'delivery'),
      series: lines((point) => point.delivery?.latencyMs.p99),
    },
  ];
}

function percentileCurves({ name, run, isBase }: Side): Series[] {
  const curve = (label: string, color: number, encoded: string): Series => {
    const histogram = decodeHistogram(encoded);
    const total = sampleCount(histogram);
    const length = total === 0 ? 0 : Math.ceil(CURVE_POINTS_PER_DECADE * Math.log10(Math.max(10, total))) + 1;
    const points = Array.from({ length }, (_, step): [number, number | null] => {
      const nines = step / CURVE_POINTS_PER_DECADE;
      return [nines, percentile(histogram, 100 * (1 - 10 ** -nines), total) || null];
    });
    return { label: name + label, color: isBase && !run.schedule ? 4 : color, isDashed: isBase, points };
  };
  if (!run.schedule) return [curve('latency', 0, run.histogram)];
  return [curve('from the schedule', 0, run.histogram), curve('service time', 1, run.schedule.serviceTimeHistogram)];
}

function capacityChart({ steps }: Capacity): Chart {
  // A rate that was tried again counts with its last result.
  const byRate = [...new Map(steps.map((step) => [step.rate, step])).values()].sort((a, b) => a.rate - b.rate);
  const line = (field: 'p50' | 'p99', from: typeof byRate): Series['points'] =>
    from.map((step) => [step.rate, step.latencyMs[field] || null]);
  return {
    ...{ title: 'Latency against rate', note: 'Each point is a step of the search', x: 'rate', y: 'ms' },
    isLogarithmic: true,
    series: [
      { label: 'p50', color: 0, points: line('p50', byRate) },
      { label: 'p99', color: 1, points: line('p99', byRate) },
      {
        label: 'failed',
        color: 3,
        isScatter: true,
        points: line(
          'p99',
          byRate.filter((step) => !step.passed),
        ),
      },
    ],
  };
}
