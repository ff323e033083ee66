/** Figures as people read them, the same in every format. */

import { formatCount } from '../../display/counts.js';
import type { MetricComparison, ThresholdResult } from '../metrics/report-schema.js';

const NO_FIGURE = '-';

export function formatRate(value: number | null): string {
  if (value === null) return NO_FIGURE;
  return value < 100 ? String(Number(value.toPrecision(3))) : formatCount(value);
}

/** Milliseconds without the unit, to the precision that was measured. */
export function formatMs(value: number | null): string {
  if (value === null) return NO_FIGURE;
  return value >= 100 ? formatCount(value) : value.toFixed(value < 1 ? 3 : value < 10 ? 2 : 1);
}

export function formatLatency(value: number | null): string {
  return value === null ? NO_FIGURE : `${formatMs(value)} ms`;
}

export function formatSeconds(value: number): string {
  const whole = Math.round(value);
  if (whole < 120) return `${value.toFixed(value < 10 ? 2 : 1)} s`;
  if (whole < 7200) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return `${Math.floor(whole / 3600)} h ${Math.floor(whole / 60) % 60} min`;
}

export function formatBytes(value: number | null): string {
  if (value === null) return NO_FIGURE;
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, value)) / 3));
  return `${(value / 1000 ** power).toFixed(power === 0 ? 0 : 1)} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

export function formatShare(part: number, whole: number): string {
  if (whole === 0) return NO_FIGURE;
  const percent = (100 * part) / whole;
  return percent > 0 && percent < 0.05 ? '<0.1%' : `${percent.toFixed(1)}%`;
}

export function formatChange(change: number | null): string {
  if (change === null) return NO_FIGURE;
  if (change >= 99) return `×${formatCount(change + 1)}`;
  return `${change < 0 ? '-' : '+'}${Math.abs(100 * change).toFixed(Math.abs(change) < 10 ? 1 : 0)}%`;
}

export function formatInterval({ interval }: MetricComparison): string {
  return interval ? interval.map(formatChange).join(' to ') : 'too few samples';
}

export function formatActual({ actual, unit }: ThresholdResult): string {
  if (actual === null) return 'no samples';
  if (unit === 'ms') return formatLatency(actual);
  if (unit === '%') return `${Number(actual.toPrecision(3))}%`;
  return unit === '' ? formatCount(actual) : `${formatRate(actual)} ${unit}`;
}
