/** What a sweep found, as a table and as charts. */
import { formatCount, plural } from '../../display/counts.js';
import type { Report, Sweep, SweepCell } from '../metrics/report-schema.js';
import type { Fact, Table } from './content.js';
import { formatMs, formatRate, formatSeconds, formatShare } from './format.js';
import type { Chart } from './html/charts.js';

const MAX_FACETS = 6;
const LIMITS = { 'server-cpu': 'server', generator: 'generator', 'too-few-clients': 'clients' };

export const SWEEP_NOTE =
  '"Limit" says what held a run back, where the evidence shows it: the server\'s CPU, the generator\'s, or too few clients.';

export function describeCell({ target, settings }: SweepCell): string {
  return [target, ...Object.entries(settings).map((entry) => entry.join(' '))].join(', ');
}

export function sweepFacts({ config }: Report, { cells, repeat }: Sweep): Fact[] {
  const targets = new Map(
    cells.toSorted((a, b) => Number(!!a.server) - Number(!!b.server)).map((cell) => [cell.target, cell]),
  );
  const isVaried = (name: RegExp): boolean => Object.keys(cells[0].settings).some((setting) => name.test(setting));
  const length =
    isVaried(/duration|ops|^n$/) || config.replay
      ? ''
      : ` of ${config.ops ? `${plural(config.ops, 'operation')} a client` : formatSeconds(config.durationSeconds ?? 0)}`;
  return [
    ...[...new Set(cells.map(({ target }) => target))].map((label): Fact => {
      const { url, server } = targets.get(label) as SweepCell;
      return ['Target', `${label === url ? '' : `${label}: `}${url}${server ? ` (${server})` : ''}`];
    }),
    [
      'Workload',
      `${isVaried(/scenario/) ? '' : `${config.scenario}, `}${plural(repeat, 'run')}${length} for each row, seed ${config.seed}`,
    ],
  ];
}

/** `isNarrow` leaves out what 80 columns have no room for. */
export function sweepTable({ cells, repeat }: Sweep, isNarrow = false): Table {
  const names = Object.keys(cells[0].settings);
  const halfRange = ({ spread, opsPerSecond, runs }: SweepCell): string =>
    spread.opsPerSecond && runs > 1
      ? `±${formatShare((spread.opsPerSecond[1] - spread.opsPerSecond[0]) / 2, opsPerSecond ?? 0)}`
      : '-';
  const columns: [header: string, isShown: boolean, (cell: SweepCell) => string][] = [
    ['ops/s', true, (cell) => formatRate(cell.opsPerSecond)],
    ['spread', repeat > 1, halfRange],
    ['p50 ms', true, (cell) => formatMs(cell.latencyMs.p50)],
    ['p99 ms', true, (cell) => formatMs(cell.latencyMs.p99)],
    ['p99.9 ms', !isNarrow, (cell) => formatMs(cell.latencyMs.p999)],
    ['server µs/op', !isNarrow, (cell) => formatRate(cell.serverMicrosecondsPerOp)],
    [
      'hits',
      cells.some(({ hitRatio }) => (hitRatio ?? 1) < 0.99),
      ({ hitRatio }) => (hitRatio === null ? '-' : formatShare(hitRatio, 1)),
    ],
    ['errors', cells.some(({ errors }) => errors > 0), (cell) => formatCount(cell.errors)],
    [
      'limit',
      true,
      (cell) =>
        cell.status !== 'passed'
          ? 'FAIL'
          : !cell.isRateMet
            ? 'rate not met'
            : cell.limitedBy.map((kind) => LIMITS[kind]).join(', '),
    ],
  ];
  const shown = columns.filter(([, isShown]) => isShown);
  return {
    headers: ['Target', ...names, ...shown.map(([header]) => header)],
    rows: cells.map((cell) => [
      cell.target,
      ...Object.values(cell.settings),
      ...shown.map(([, , textOf]) => textOf(cell)),
    ]),
    textColumns: [names.length + shown.length],
  };
}

/** A line for each target, along the first setting. Each combination of the others gets charts of its own. */
export function sweepCharts({ cells }: Sweep): Chart[] {
  const [along = 'target'] = Object.keys(cells[0].settings);
  const facetOf = ({ settings }: SweepCell): string =>
    Object.entries(settings)
      .slice(1)
      .map((entry) => `, ${entry.join(' ')}`)
      .join('');
  const placeOf = ({ settings, target }: SweepCell): string => settings[along] ?? target;
  const [targets, values, facets] = [({ target }: SweepCell) => target, placeOf, facetOf].map((of) => [
    ...new Set(cells.map(of)),
  ]);
  return facets.slice(0, MAX_FACETS).flatMap((facet): Chart[] => {
    const lines = targets.map((label, color) => ({
      label,
      color,
      own: cells.filter((cell) => cell.target === label && facetOf(cell) === facet && cell.runs > 0),
    }));
    return [
      {
        ...{
          title: `Throughput by ${along}${facet}`,
          note: 'Operations a second; higher is better',
          x: 'category',
          y: 'count',
          categories: values,
        },
        series: lines.map(({ own, ...line }) => ({
          ...line,
          points: own.map((cell) => [values.indexOf(placeOf(cell)), cell.opsPerSecond]),
        })),
      },
      {
        ...{
          title: `p99 against throughput${facet}`,
          note: `Lower and further right is better. Each point is marked with its ${along}`,
          x: 'rate',
          y: 'ms',
          isLogarithmic: true,
        },
        series: lines.map(({ own, ...line }) => ({
          ...line,
          points: own.map((cell) => [cell.opsPerSecond ?? 0, cell.latencyMs.p99 || null]),
          pointLabels: own.map(placeOf),
        })),
      },
    ];
  });
}
