/** Lays text out in 80 columns. Everything that passes through is made printable. */

import { printable } from '../../../display/printable.js';
import { WIDTH, wrap } from '../../../display/wrap.js';
import { type Fact, isTextColumn, type Table } from '../content.js';

const LABEL_WIDTH = 12;
const GAP = 2;
const MIN_TEXT_WIDTH = 9;
const BARS = '▁▂▃▄▅▆▇█';

/** The first line starts with `lead`, and the others are indented as far. */
export function hanging(lead: string, text: string): string[] {
  return wrap(text, WIDTH - lead.length).map((line, index) => (index === 0 ? lead : ' '.repeat(lead.length)) + line);
}

/** A label that repeats the one before is left out. */
export function layOutFacts(facts: readonly Fact[], indent = ''): string[] {
  return facts.flatMap(([label, text], index) =>
    hanging(indent + (label === facts[index - 1]?.[0] ? '' : label).padEnd(LABEL_WIDTH), text),
  );
}

/** The header, then a line for each row. To fit, the gaps narrow and then the widest text column is cut. */
export function layOutTable(table: Table): string[] {
  const cells = [table.headers, ...table.rows].map((row) => row.map(printable));
  const widths = table.headers.map((_, column) => Math.max(...cells.map((row) => row[column].length)));
  const excessWith = (gap: number): number => widths.reduce((total, width) => total + width + gap, -gap) - WIDTH;
  const gap = excessWith(GAP) > 0 ? 1 : GAP;
  const [widest] = [...widths.keys()]
    .filter((column) => isTextColumn(table, column))
    .sort((a, b) => widths[b] - widths[a]);
  if (excessWith(gap) > 0) widths[widest] = Math.max(MIN_TEXT_WIDTH, widths[widest] - excessWith(gap));
  return cells.map((row) =>
    row
      .map((cell, column) => {
        const fitted = cell.length > widths[column] ? `${cell.slice(0, widths[column] - 1)}…` : cell;
        return isTextColumn(table, column) ? fitted.padEnd(widths[column]) : fitted.padStart(widths[column]);
      })
      .join(' '.repeat(gap))
      .trimEnd(),
  );
}

/** A table whose last column is text that must not be cut, and goes on in further lines instead. */
export function layOutWrapping({ headers, rows }: Table): string[] {
  const leads = layOutTable({ headers: headers.slice(0, -1), rows: rows.map((row) => row.slice(0, -1)) });
  return [headers, ...rows].flatMap((row, index) => hanging(leads[index] + ' '.repeat(GAP), row[row.length - 1]));
}

/** Bars from zero to the largest value. A zero is a gap. */
export function sparkline(values: readonly number[]): string {
  const top = Math.max(...values);
  return values.map((value) => (value === 0 ? ' ' : BARS[Math.round(((BARS.length - 1) * value) / top)])).join('');
}
