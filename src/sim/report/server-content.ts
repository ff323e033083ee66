/** What a report says of the server's own figures, and of two servers side by side. */
import { formatCount, plural } from '../../display/counts.js';
import { sum } from '../metrics/measurement.js';
import type { Report, RunReport, ServerReport } from '../metrics/report-schema.js';
import type { Fact, Table } from './content.js';
import { formatBytes, formatLatency, formatRate, formatSeconds, formatShare } from './format.js';

const MAX_LISTED = 5;

export interface ComparedSide {
  readonly name: string;
  readonly url: string;
  readonly run: RunReport;
  readonly server: ServerReport | null | undefined;
}

/** The base and the candidate, or the one run with no name. */
export function sidesOf({ run, server, target, comparison }: Report): ComparedSide[] {
  if (!run) return [];
  const own = { url: target.url, run, server };
  return comparison
    ? [
        { name: 'base', server: null, ...comparison.base },
        { name: 'candidate', ...own },
      ]
    : [{ name: '', ...own }];
}

export function describeServer(server: ServerReport | null | undefined): string {
  return [server?.name, server?.version].filter(Boolean).join(' ');
}

function cpuPerOperation({ run, server }: Pick<ComparedSide, 'run' | 'server'>): string {
  return server?.cpuSeconds && run.ops > 0 ? `${formatRate((1e6 * server.cpuSeconds) / run.ops)} µs` : '-';
}

/** `isWhole` adds the settings, which a terminal has no room for. */
export function serverFacts({ run, server }: Pick<ComparedSide, 'run' | 'server'>, isWhole: boolean): Fact[] {
  const memory = run.timeline.flatMap((point) => point.serverMemoryBytes ?? []);
  const { cpuSeconds, evictedKeys, expiredKeys, events = [], slowest = [], config = {} } = server ?? {};
  const listed = (items: string[]): string =>
    [...items.slice(0, MAX_LISTED), ...(items.length > MAX_LISTED ? ['…'] : [])].join(', ');
  const facts: Fact[] = [
    ['Server', describeServer(server)],
    [
      'Server',
      cpuSeconds ? `${formatSeconds(cpuSeconds)} of CPU, ${cpuPerOperation({ run, server })} for each operation` : '',
    ],
    [
      'Server',
      memory.length > 0
        ? `${formatBytes(memory[0])} of memory at the start, ${formatBytes(memory[memory.length - 1])} at the end`
        : '',
    ],
    [
      'Server',
      evictedKeys || expiredKeys
        ? `${plural(evictedKeys ?? 0, 'key')} evicted, ${formatCount(expiredKeys ?? 0)} expired`
        : '',
    ],
    ['Events', listed(events.map(({ kind, t }) => `${kind} at ${Math.round(t)} s`))],
    ['Slowest', listed(slowest.map(({ command, ms, t }) => `${command} ${formatLatency(ms)} at ${Math.round(t)} s`))],
    [
      'Settings',
      isWhole
        ? Object.entries(config)
            .map(([name, value]) => `${name} ${value || '""'}`)
            .join(', ')
        : '',
    ],
  ];
  return facts.filter(([, text]) => text !== '');
}

/** The costliest first. */
export function commandCostsTable(server: ServerReport | null | undefined): Table {
  const rows = Object.entries(server?.commands ?? {}).map(([name, row]) => ({
    name,
    ...row,
    total: row.calls * row.microsecondsPerCall,
  }));
  const all = sum(rows, ({ name, total }) => (name === 'EXEC' ? 0 : total));
  return {
    headers: ['Command', 'calls', 'µs each', 'share of time'],
    rows: rows
      .sort((a, b) => b.total - a.total)
      .map(({ name, calls, microsecondsPerCall, total }) => [
        name,
        formatCount(calls),
        formatRate(microsecondsPerCall),
        name === 'EXEC' ? '-' : formatShare(total, all),
      ]),
  };
}

/** What the comparison's own table leaves out. */
export function sidesTable(sides: readonly ComparedSide[]): Table {
  const rows: [string, (side: ComparedSide) => string][] = [
    ['server', ({ server }) => describeServer(server) || '-'],
    ['operations', ({ run }) => formatCount(run.ops)],
    ['errors', ({ run }) => formatCount(run.errors)],
    ['unsent', ({ run }) => (run.schedule ? formatCount(run.unsent) : '-')],
    ['hit ratio', ({ run }) => formatShare(run.hits ?? 0, run.lookups ?? 0)],
    ['p99.9', ({ run }) => formatLatency(run.latencyMs.p999)],
    ['max', ({ run }) => formatLatency(run.latencyMs.max)],
    ['memory', ({ run }) => formatBytes(run.timeline.at(-1)?.serverMemoryBytes ?? null)],
  ];
  return {
    headers: ['', ...sides.map(({ name }) => name)],
    rows: rows
      .map(([label, textOf]) => [label, ...sides.map(textOf)])
      .filter((row) => row.slice(1).some((text) => text !== '-')),
  };
}
