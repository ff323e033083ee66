/** What `clone` found, as text and as a page. */
import { formatCount, plural } from '../../display/counts.js';
import { sum } from '../metrics/measurement.js';
import type { Description } from '../recording/clone/index.js';
import type { Fact, Table } from './content.js';
import { formatBytes, formatRate, formatSeconds, formatShare } from './format.js';
import type { Chart } from './html/charts.js';
import { facts, notes, page, section, table } from './html/parts.js';
import { markup } from './markup.js';
import { hanging, layOutFacts, layOutTable } from './terminal/terminal-layout.js';

const CURVE_NOTE =
  'By a model of Redis under allkeys-lru. "Misses filled" is what an application that writes a key after missing it would get. For maxmemory, add what the empty server and its clients take.';

export function renderCloneText(description: Description): string {
  const curve = description.hitRatios.length > 0 ? [layOutTable(curveTable(description)), hanging('', CURVE_NOTE)] : [];
  const sections = [layOutFacts(factsOf(description)), layOutTable(familiesTable(description)), ...curve];
  return `${sections.map((lines) => lines.join('\n')).join('\n\n')}\n`;
}

export function renderClonePage(description: Description): string {
  const { hitRatios, format } = description;
  const lines = [
    ['replay', 'the recording'],
    ['clone', 'the clone'],
    ['filled', 'misses filled'],
  ] as const;
  const chart: Chart = {
    ...{ title: 'Hit ratio against cache size', note: CURVE_NOTE, x: 'bytes', y: 'share' },
    series: lines.map(([field, label], color) => ({
      label,
      color,
      isDashed: color > 0,
      points: hitRatios.map((point) => [point.bytes, point[field]]),
    })),
  };
  return page({
    title: 'A recording and its clone',
    header: markup`<h1>A recording and its clone</h1><p class="target">${format}</p>`,
    charts: hitRatios.length > 0 ? [chart] : [],
    body: (charts) => [
      charts,
      section('The traffic', facts(factsOf(description))),
      section(
        'Keys',
        table(familiesTable(description)),
        notes(['A * stands for any part of a name that is not a common word.']),
      ),
      hitRatios.length > 0 && section('Hit ratio', table(curveTable(description))),
    ],
  });
}

function factsOf({
  format,
  commands,
  seconds,
  clients,
  keys,
  dataBytes,
  mix,
  leftOut,
  skew,
  ttls,
}: Description): Fact[] {
  const total = sum(Object.values(mix), Number);
  const shares = (counts: Record<string, number>): string =>
    Object.entries(counts)
      .map(([name, count]) => `${name} ${formatShare(count, total)}`)
      .join(', ');
  const all: Fact[] = [
    ['Recording', `${format}, ${plural(commands, 'command')}${clients ? ` from ${plural(clients, 'client')}` : ''}`],
    [
      'Rate',
      seconds ? `${formatRate(total / seconds)} commands a second for ${formatSeconds(seconds)}` : 'not recorded',
    ],
    ['Mix', shares(mix)],
    ['Keys', `${formatCount(keys)}, about ${formatBytes(dataBytes)} in Redis`],
    [
      'Skew',
      `the busiest 1% of the keys get ${formatShare(skew[0], 1)} of the accesses, and 10% get ${formatShare(skew[1], 1)}`,
    ],
    ['TTLs', ttls.map((ttl) => `${formatCount(ttl.seconds)} s (${plural(ttl.count, 'time')})`).join(', ') || 'none'],
    ['Not cloned', shares(leftOut)],
  ];
  return all.filter(([, text]) => text !== '');
}

function familiesTable({ families }: Description): Table {
  const isShared = (pattern: string): boolean => families.filter((family) => family.pattern === pattern).length > 1;
  return {
    headers: ['Pattern', 'type', 'keys', 'accesses', 'name bytes', 'value bytes'],
    rows: families.map(({ pattern, name, type, keys, accessShare, keyBytes, valueBytes }) => [
      ...[isShared(pattern) ? `${pattern} (${name})` : pattern, type, formatCount(keys), formatShare(accessShare, 1)],
      ...[keyBytes, valueBytes].map((bytes) => (bytes ? formatCount(bytes) : '-')),
    ]),
    textColumns: [1],
  };
}

function curveTable({ hitRatios }: Description): Table {
  return {
    headers: ['Cache size', 'recording', 'clone', 'misses filled'],
    rows: hitRatios.map(({ bytes, replay, clone, filled }) => [
      formatBytes(bytes),
      ...[replay, clone, filled].map((ratio) => formatShare(ratio, 1)),
    ]),
  };
}
