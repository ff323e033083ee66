import { InputError } from '../../input/input-error.js';
import { ROWS } from '../settings/index.js';
import type { WorkloadConfig } from '../workload/config.js';

const MAX_NAMED = 6;

/** Two runs may differ in these and still measure the same thing. */
const FREE_IN_COMPARISONS = [
  ...['scenario', 'dialect', 'leftOut'],
  ...ROWS.flatMap(([, { field, isFreeInComparisons }]) => (field && isFreeInComparisons ? field : [])),
];

/** Throws InputError that names each difference. */
export function assertSameWorkload(
  [firstName, first]: [string, WorkloadConfig],
  [secondName, second]: [string, WorkloadConfig],
  free: readonly string[] = FREE_IN_COMPARISONS,
): void {
  const blanks = Object.fromEntries(free.map((field) => [field, null]));
  const blanked = ({ groups, replay, ...config }: WorkloadConfig): object => ({
    ...config,
    replay: replay && { ...replay, file: null, keepsDatabases: null },
    ...blanks,
    groups: groups && Object.fromEntries(Object.entries(groups).map(([name, group]) => [name, blanked(group)])),
  });
  const found = differences(blanked(first), blanked(second), []);
  if (found.length === 0) return;
  const rest = found.length > MAX_NAMED ? [`and ${found.length - MAX_NAMED} more`] : [];
  const named = [...found.slice(0, MAX_NAMED), ...rest].join('\n  ');
  throw new InputError(`${firstName} and ${secondName} are of different workloads:\n  ${named}`);
}

function differences(first: unknown, second: unknown, path: string[]): string[] {
  if (isObject(first) && isObject(second)) {
    const names = new Set([...Object.keys(first), ...Object.keys(second)]);
    return [...names].flatMap((name) => differences(first[name], second[name], [...path, name]));
  }
  const show = (value: unknown): string => (isObject(value) ? 'set' : String(value ?? 'not set'));
  return (first ?? null) === (second ?? null) ? [] : [`${path.join('.')}: ${show(first)} against ${show(second)}`];
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}
