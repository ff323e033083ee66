import { printable } from '../../../display/printable.js';
import type { Report, Sweep, TimelinePoint } from '../../metrics/report-schema.js';

const COLUMNS: Record<string, (point: TimelinePoint) => number | null> = {
  t: (point) => point.t,
  seconds: (point) => point.seconds,
  ops: (point) => point.ops,
  opsPerSecond: (point) => point.opsPerSecond,
  errors: (point) => point.errors,
  misses: (point) => point.misses,
  p50Ms: (point) => point.latencyMs.p50,
  p90Ms: (point) => point.latencyMs.p90,
  p99Ms: (point) => point.latencyMs.p99,
  p999Ms: (point) => point.latencyMs.p999,
  maxMs: (point) => point.latencyMs.max,
  serverMemoryBytes: (point) => point.serverMemoryBytes,
  serverKeys: (point) => point.serverKeys,
  generatorMemoryBytes: (point) => point.generatorMemoryBytes,
};

const OF_A_GROUP = ['ops', 'opsPerSecond', 'errors', 'p50Ms', 'p99Ms', 'maxMs'];

const OF_DELIVERY: typeof COLUMNS = {
  delivered: (point) => point.delivery?.delivered ?? 0,
  deliveryP50Ms: (point) => point.delivery?.latencyMs.p50 ?? null,
  deliveryP99Ms: (point) => point.delivery?.latencyMs.p99 ?? null,
};

/**
 * The timeline, with each group's figures in columns named after it. It holds numbers only, and a group's name starts with a letter,
 * so nothing in it can be taken for a formula. A missing figure is empty.
 */
export function renderCsv({ run, sweep }: Report): string {
  if (sweep) return renderCells(sweep);
  const columns = Object.entries({ ...COLUMNS, ...(run?.delivery && OF_DELIVERY) });
  for (const [name, { timeline, delivery }] of Object.entries(run?.groups ?? {})) {
    const figures = [
      ...Object.entries(COLUMNS).filter(([title]) => OF_A_GROUP.includes(title)),
      ...Object.entries(delivery ? OF_DELIVERY : {}),
    ];
    const bySecond = new Map(timeline.map((point) => [Math.floor(point.t), point]));
    for (const [title, figureOf] of figures) {
      columns.push([
        `${name.replace(/^[^a-z]+|[^\w-]/gi, '')}.${title}`,
        ({ t }) => {
          const point = bySecond.get(Math.floor(t));
          return point ? figureOf(point) : null;
        },
      ]);
    }
  }
  const rows = (run?.timeline ?? []).map((point) => columns.map(([, figureOf]) => figureOf(point) ?? ''));
  return [columns.map(([title]) => title), ...rows].map((row) => `${row.join(',')}\n`).join('');
}

/** A row for each cell. */
function renderCells({ cells }: Sweep): string {
  const figures =
    'opsPerSecond lowestOpsPerSecond highestOpsPerSecond p50Ms p99Ms p999Ms maxMs errors hitRatio serverMicrosecondsPerOp runs'.split(
      ' ',
    );
  const rows = cells.map(({ latencyMs: { p50, p99, p999, max }, ...cell }) => [
    ...[cell.target, ...Object.values(cell.settings), cell.status].map(inert),
    ...[cell.opsPerSecond, ...(cell.spread.opsPerSecond ?? [null, null]), p50, p99, p999, max],
    ...[cell.errors, cell.hitRatio, cell.serverMicrosecondsPerOp, cell.runs],
  ]);
  return [['target', ...Object.keys(cells[0].settings), 'status', ...figures].map(inert), ...rows]
    .map((row) => `${row.join(',')}\n`)
    .join('');
}

/** Text that a spreadsheet will not take for a formula, nor split. */
function inert(text: string): string {
  const plain = printable(text).replace(/^\s*[=+@-]/, "'$&");
  return /[",;]/.test(plain) ? `"${plain.replaceAll('"', '""')}"` : plain;
}
