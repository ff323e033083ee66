import { InputError } from '../../input/input-error.js';
import { suggestName } from '../../input/nearest-name.js';
import { withUnit } from '../../input/quantity.js';

export const COMPARE = {
  '<': (actual: number, limit: number) => actual < limit,
  '<=': (actual: number, limit: number) => actual <= limit,
  '>': (actual: number, limit: number) => actual > limit,
  '>=': (actual: number, limit: number) => actual >= limit,
  '==': (actual: number, limit: number) => actual === limit,
  '!=': (actual: number, limit: number) => actual !== limit,
};

const COUNTS = ['errors', 'misses', 'unsent', 'vanished'] as const;
export const MESSAGE_COUNTS = ['published', 'expected', 'delivered', 'lost', 'duplicated', 'backlog'] as const;
const OF_WHOLE_RUN = ['unsent', 'vanished', 'hitratio'];
export const SUMMARIES = ['mean', 'min', 'max'] as const;
const METRICS = ['p50', 'p90', 'p99', 'p99.9', 'throughput', 'hitRatio', ...COUNTS, ...SUMMARIES, ...MESSAGE_COUNTS];
const MILLISECONDS = { us: 0.001, µs: 0.001, ms: 1, s: 1000 };
const AMOUNTS = { '': 1, k: 1e3, m: 1e6 };
const FORM = '[OPERATION.]METRIC OPERATOR VALUE, such as "p99 < 5ms"';

export interface Threshold {
  readonly expression: string;
  /** In upper case; undefined for the whole run. A group's name may stand before it or in its place; see `scopeOf`. */
  readonly operation: string | undefined;
  readonly metric: string;
  readonly operator: keyof typeof COMPARE;
  readonly limit: number;
  readonly unit: 'ms' | 'ops/s' | '%' | '';
}

/** Throws InputError. */
export function parseThreshold(text: string): Threshold {
  const expression = text.trim();
  const mistake = (what: string): InputError => new InputError(`"${expression}": ${what}`);
  const [, subject, operator, value] = /^([^\s<>=!]+)\s*([<>=!]+)\s*(.+)$/.exec(expression) ?? [];
  if (subject === undefined) throw mistake(`a threshold is ${FORM}; quote it in a shell`);
  if (!(operator in COMPARE)) throw mistake(`the operator is one of ${Object.keys(COMPARE).join(' ')}`);
  const [, operation, written] = /^(?:(.+?)\.)??(p\d+\.\d+|[^.]+)$/i.exec(subject) ?? ['', undefined, subject];
  // The report's field for p99.9 is p999.
  const metric = written.toLowerCase().replace(/^p99(9+)$/, 'p99.$1');
  const base = { expression, operation: operation?.toUpperCase(), metric, operator: operator as Threshold['operator'] };

  const quantity = (units: Record<string, number>, unit: Threshold['unit'], what: string): Threshold => {
    const limit = withUnit(value, units);
    if (!Number.isFinite(limit)) throw mistake(what);
    return { ...base, limit, unit };
  };
  if (percentOf(metric) <= 100 || isOneOf(metric, SUMMARIES)) {
    return quantity(MILLISECONDS, 'ms', 'a latency needs its unit: us, ms or s');
  }
  if (metric === 'throughput') return quantity(AMOUNTS, 'ops/s', 'throughput is operations a second, such as 20k');
  const isOfDelivery = /(^|\.)delivery$/i.test(operation ?? '');
  if (isOneOf(metric, MESSAGE_COUNTS) && !isOfDelivery)
    throw mistake(`${written} counts messages: write delivery.${written}`);
  if (metric === 'hitratio') {
    const what = 'hitRatio is a percentage or a share of 1, such as 90% or 0.9';
    const threshold = quantity({ '%': 1, '': 100 }, '%', what);
    if (threshold.limit > 100) throw mistake(what);
    return threshold;
  }
  if (!isOneOf(metric, [...COUNTS, ...MESSAGE_COUNTS])) {
    throw mistake(`unknown metric "${written}"${suggestName(metric.replace(/latency/, 'p99'), METRICS)}`);
  }
  const what = `${metric} is a count or a percentage, such as 0 or 0.1%`;
  return value.endsWith('%') ? quantity({ '%': 1 }, '%', what) : quantity(AMOUNTS, '', what);
}

/** Throws InputError for an operation that no report could have. One that merely has no samples fails later. */
export function checkThresholdNames(
  thresholds: readonly Threshold[],
  labels: readonly string[],
  groups: readonly string[] = [],
): void {
  const known = labels.map((label) => label.toUpperCase());
  for (const threshold of thresholds) {
    const { expression, metric } = threshold;
    const { operation } = scopeOf(threshold, groups);
    const mistake = (what: string): InputError => new InputError(`"${expression}": ${what}`);
    if (operation === undefined) continue;
    if (operation === DELIVERY) {
      if (groups.length === 0)
        throw mistake('nothing is delivered here; see the scenarios pubsub, work-queue and stream-group');
      if (isOneOf(metric, [...COUNTS, 'hitratio']))
        throw mistake(`delivery has a latency, a throughput, and ${MESSAGE_COUNTS.join(', ')}`);
    } else if (!known.includes(operation)) {
      const names = [...groups.map((name) => name.toUpperCase()), ...labels];
      throw mistake(
        `unknown operation${groups.length > 0 ? ' or group' : ''} "${operation}"${suggestName(operation, names)}`,
      );
    } else if (OF_WHOLE_RUN.includes(metric)) throw mistake(`${metric} belongs to the whole run, not to one operation`);
  }
}

/** In the place of an operation, it stands for the messages. */
export const DELIVERY = 'DELIVERY';

/** The group that a threshold speaks of, if any, and the operation within it. */
export function scopeOf({ operation }: Threshold, groups: readonly string[]): { group?: string; operation?: string } {
  const [first, ...rest] = operation?.split('.') ?? [];
  const group = groups.find((name) => name.toUpperCase() === first);
  return group === undefined ? { operation } : { group, operation: rest.join('.') || undefined };
}

/** Both lists, but for those of `lower` whose figure `upper` also has a threshold on. */
export function overlayThresholds(lower: readonly Threshold[], upper: readonly Threshold[]): Threshold[] {
  const isReplaced = ({ operation, metric }: Threshold): boolean =>
    upper.some((other) => other.operation === operation && other.metric === metric);
  return [...lower.filter((threshold) => !isReplaced(threshold)), ...upper];
}

export function percentOf(metric: string): number {
  return /^p\d+(\.\d+)?$/.test(metric) ? Number(metric.slice(1)) : Number.NaN;
}

export function isOneOf<const Name extends string>(text: string, names: readonly Name[]): text is Name {
  return names.includes(text as Name);
}

/** Operations that share a command have the rows `COMMAND:id`, and the command alone names them all. */
export function isNamedBy(label: string, operation: string): boolean {
  return label.toUpperCase() === operation || (/^[A-Z][\w.-]*:/.test(label) && label.split(':')[0] === operation);
}
