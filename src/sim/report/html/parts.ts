/** The frame and the pieces that every page is made of. */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { packageRoot, packageVersion } from '../../../package.js';
import * as content from '../content.js';
import { type Fragment, Markup, markup } from '../markup.js';
import type { Chart } from './charts.js';

/** Even if text from a server slipped through unescaped, the page could load and send nothing. */
const CONTENT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";

interface Page {
  readonly title: string;
  readonly header: Fragment;
  readonly startedAt?: string;
  readonly charts: readonly Chart[];
  /** Is given the charts' sections, to put where it likes. */
  body(charts: Markup): Fragment;
}

/** One file that needs nothing else, and makes no request. */
export function page({ title, header, startedAt, charts, body }: Page): string {
  const library = (file: string): Markup => embed(createRequire(import.meta.url).resolve(`uplot/dist/${file}`));
  const asset = (file: string): Markup => embed(join(packageRoot, 'assets', file));
  const chartData = new Markup(JSON.stringify(charts).replaceAll('<', '\\u003c'));
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${CONTENT_POLICY}">
<link rel="icon" href="data:,">
<title>${title} - radish-sim</title>
<style>${library('uPlot.min.css')}
${asset('report.css')}</style>
</head>
<body>
<main>
<header>
<p class="brand">radish-sim${startedAt && ` · ${new Date(startedAt).toISOString().slice(0, 19).replace('T', ' ')} UTC`}</p>
${header}
</header>
${body(markup`<div class="grid">${charts.map(chartSection)}</div>`)}
<footer>radish-sim ${packageVersion} · charts by uPlot (MIT licence, © Leon Sorokin)</footer>
</main>
<script type="application/json" id="charts">${chartData}</script>
<script>${library('uPlot.iife.min.js')}</script>
<script>${asset('report.js')}</script>
</body>
</html>
`.source;
}

function embed(path: string): Markup {
  return new Markup(readFileSync(path, 'utf8'));
}

export function section(title: string, ...body: Fragment[]): Markup {
  return markup`<section><h2>${title}</h2>${body}</section>\n`;
}

export function notes(lines: readonly string[]): Markup {
  return markup`<p class="note">${lines.join(' ')}</p>`;
}

function chartSection({ title, note }: Chart): Markup {
  return section(title, notes([note]), markup`<div class="chart" role="img" aria-label="${title}"></div>`);
}

export function facts(list: readonly content.Fact[]): Markup {
  const entry = ([label, text]: content.Fact, index: number): Markup =>
    markup`${label !== list[index - 1]?.[0] && markup`<dt>${label}</dt>`}<dd>${text}</dd>`;
  return markup`<dl class="facts">${list.map(entry)}</dl>`;
}

/** A sortable table keeps its last row, the total, at the bottom. */
export function table(data: content.Table, isSortable = false): Markup {
  const kind = (column: number): string => (content.isTextColumn(data, column) ? 'text' : 'figure');
  const tone = (text: string, column: number): string | false =>
    column > 0 && (/^(FAIL|regression)/.test(text) ? 'bad' : /^(pass|ok|confirmed)$/.test(text) && 'good');
  const row = (cells: readonly string[]): Markup =>
    markup`<tr>${cells.map((text, column) => markup`<td class="${kind(column)} ${tone(text, column)}" data-label="${data.headers[column]}">${text}</td>`)}</tr>\n`;
  const headers = data.headers.map(
    (text, column) =>
      markup`<th class="${kind(column)}">${isSortable ? markup`<button type="button">${text}</button>` : text}</th>`,
  );
  const [body, foot] = isSortable ? [data.rows.slice(0, -1), data.rows.slice(-1)] : [data.rows, []];
  return markup`<div class="scroll"><table class="${data.headers.length > 3 && 'wide'}"><thead><tr>${headers}</tr></thead><tbody>${body.map(row)}</tbody><tfoot>${foot.map(row)}</tfoot></table></div>`;
}
