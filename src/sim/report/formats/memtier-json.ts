import { type Histogram, latencyFigures, mergeHistograms, percentile } from '../../metrics/histogram.js';
import { decodeHistogram } from '../../metrics/histogram-encoding.js';
import { sum } from '../../metrics/measurement.js';
import type { Report, RunReport } from '../../metrics/report-schema.js';
import { round } from '../../metrics/timeline.js';

/** memtier_benchmark counts these with its sets and gets, unless they were given as `--command`. */
const FAMILIES: Record<string, string> = { SETEX: 'SET', SETRANGE: 'SET', MGET: 'GET', GETRANGE: 'GET' };

/** The totals and each command's figures, under the names that memtier_benchmark's `--json-out-file` has. */
export function renderMemtierJson({ run, config }: Report, percents: readonly number[], hasCommands: boolean): string {
  if (run === null) return '{}\n';
  const { seconds, lookups = 0, hits = 0 } = run;
  const perSecond = (count: number): number => (seconds > 0 ? round(count / seconds, 2) : 0);

  function figures(count: number, latency: Histogram, isReading: boolean): object {
    const { min, mean, max } = latencyFigures(latency);
    return {
      Count: count,
      'Ops/sec': perSecond(count),
      'Hits/sec': perSecond(isReading ? hits : 0),
      'Misses/sec': perSecond(isReading ? lookups - hits : 0),
      Latency: mean ?? 0,
      'Average Latency': mean ?? 0,
      'Min Latency': min ?? 0,
      'Max Latency': max ?? 0,
      'Percentile Latencies': Object.fromEntries(
        percents.map((percent) => [`p${percent.toFixed(2)}`, percentile(latency, percent) ?? 0]),
      ),
    };
  }

  const rows = new Map<string, RunReport['operations'][string][]>(
    hasCommands
      ? []
      : [
          ['SET', []],
          ['GET', []],
        ],
  );
  for (const [label, row] of Object.entries(run.operations)) {
    const [command] = label.split(':');
    const name = hasCommands ? command : (FAMILIES[command] ?? command);
    rows.set(name, [...(rows.get(name) ?? []), row]);
  }
  const startedAt = Date.parse(run.startedAt);
  const stats = {
    Runtime: {
      'Start time': startedAt,
      'Finish time': startedAt + Math.round(1000 * seconds),
      'Total duration': Math.round(1000 * seconds),
      'Time unit': 'MILLISECONDS',
    },
    ...Object.fromEntries(
      [...rows].map(([name, parts]) => [
        `${name[0]}${name.slice(1).toLowerCase()}s`,
        figures(
          sum(parts, (row) => row.count),
          mergeHistograms(parts.map((row) => decodeHistogram(row.histogram))),
          name === 'GET' && !hasCommands,
        ),
      ]),
    ),
    Totals: {
      ...figures(run.ops, decodeHistogram(run.histogram), true),
      'KB/sec': perSecond((run.bytesSent + run.bytesReceived) / 1024),
      'KB/sec RX': perSecond(run.bytesReceived / 1024),
      'KB/sec TX': perSecond(run.bytesSent / 1024),
    },
  };
  const configuration = {
    pipeline: config.pipeline,
    key_minimum: config.firstKey,
    requests: config.ops ?? 0,
    test_time: config.durationSeconds ?? 0,
  };
  return `${JSON.stringify({ configuration, 'ALL STATS': stats }, null, 2)}\n`;
}
