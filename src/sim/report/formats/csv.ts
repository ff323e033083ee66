import type { Report, TimelinePoint } from '../../metrics/report-schema.js';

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

/** The timeline. It holds numbers only, so nothing in it can be taken for a formula; a missing figure is empty. */
export function renderCsv({ run }: Report): string {
  const rows = (run?.timeline ?? []).map((point) => Object.values(COLUMNS).map((figureOf) => figureOf(point) ?? ''));
  return [Object.keys(COLUMNS), ...rows].map((row) => `${row.join(',')}\n`).join('');
}
