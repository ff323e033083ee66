import { decodeFromCompressedBase64, HistogramLogWriter } from 'hdr-histogram-js';
import type { Report } from '../../metrics/report-schema.js';
import { describeCell } from '../sweep.js';

const MICROSECONDS_PER_MILLISECOND = 1000;

/** An HdrHistogram interval log of the timeline, and of each group's under its name as a tag. Values are microseconds, and the maximum column milliseconds. */
export function renderIntervalLog({ run, sweep }: Report): string {
  const lines: string[] = [];
  const writer = new HistogramLogWriter((line) => lines.push(line));
  writer.outputLogFormatVersion();
  writer.outputComment('[Latency in microseconds, from radish-sim]');
  if (run) writer.outputStartTime(Date.parse(run.startedAt));
  writer.outputLegend();
  const tagged = [['', run] as const, ...Object.entries(run?.groups ?? {})];
  const points = tagged.flatMap(([tag, part]) => part?.timeline.map((point) => ({ ...point, tag })) ?? []);
  // A sweep has no timeline, so each of its cells is one interval.
  const cells = (sweep?.cells ?? []).map((cell, t) => ({
    histogram: cell.histogram,
    t,
    seconds: 1,
    tag: describeCell(cell).replace(/[^\w.-]+/g, '_'),
  }));
  for (const { histogram, t, seconds, tag } of [...points.sort((a, b) => a.t - b.t), ...cells]) {
    const decoded = decodeFromCompressedBase64(histogram, 64);
    if (tag) decoded.tag = tag;
    writer.outputIntervalHistogram(decoded, t, t + seconds, MICROSECONDS_PER_MILLISECOND);
  }
  // The library pads its numbers, and the Java reader does not take the spaces.
  return lines.map((line) => (line.startsWith('#') ? line : line.replaceAll(' ', ''))).join('');
}
