import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { formatCount, plural } from '../../../display/counts.js';
import { packageRoot } from '../../../package.js';
import { sum } from '../../metrics/measurement.js';
import type { Report, RunReport } from '../../metrics/report-schema.js';
import { CATEGORIES, type WorkloadConfig } from '../../workload/config.js';
import * as content from '../content.js';
import { formatMs, formatRate, formatShare } from '../format.js';
import { type Fragment, Markup, markup } from '../markup.js';
import { type Chart, chartsOf } from './charts.js';

/** Even if text from a server slipped through unescaped, the page could load and send nothing. */
const CONTENT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";

/** One file that needs nothing else, and makes no request. */
export function renderHtml(report: Report): string {
  const { run, config, status } = report;
  const charts = chartsOf(report);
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
<title>${status}: ${config.scenario} on ${report.target.url} - radish-sim</title>
<style>${library('uPlot.min.css')}
${asset('report.css')}</style>
</head>
<body>
<main>
<header>
<p class="brand">radish-sim${run && ` · ${new Date(run.startedAt).toISOString().slice(0, 19).replace('T', ' ')} UTC`}</p>
<h1><span class="status ${status}">${status}</span> ${config.scenario}</h1>
<p class="target">${content.describeTarget(report)} · ${plural(config.clients, 'client')}</p>
${report.reasons.map((reason) => markup`<p class="notice reason">${reason}</p>`)}
${report.warnings.map((warning) => markup`<p class="notice">${warning}</p>`)}
</header>
${run && headline(run, report)}
${verdictSections(report)}
${run?.groups && section('Groups', table(content.groupsTable(run, config)), facts(run.delivery ? content.headlineFacts(run).slice(3) : []))}
<div class="grid">${charts.map(chartSection)}</div>
${run && section('Operations', table(content.operationsTable(run), true), notes(['Click a heading to sort.', ...content.notesOf(report)]))}
<div class="grid">
${run && section('Mix', mix(run, config), notes(['The bar is the share achieved, and the mark the share intended.']))}
${section('Details', facts([...content.overviewFacts(report), ...(run ? content.detailFacts(run, config) : [])]))}
</div>
${report.command !== null && section('Repeat this run', markup`<pre>${report.command}</pre>`)}
<footer>radish-sim ${report.version} · charts by uPlot (MIT licence, © Leon Sorokin)</footer>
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

function headline(run: RunReport, { capacity }: Report): Markup {
  const { p50, p99, p999, max } = run.latencyMs;
  const figures = [
    capacity
      ? ['Capacity', formatRate(capacity.opsPerSecond), 'ops/s']
      : ['Throughput', formatRate(run.opsPerSecond), 'ops/s'],
    ...Object.entries({ p50, p99, 'p99.9': p999, max }).map(([label, value]) => [label, formatMs(value), 'ms']),
    ['Errors', formatCount(run.errors), run.errors > 0 ? formatShare(run.errors, run.ops) : ''],
  ];
  const card = ([label, value, unit]: string[]): Markup =>
    markup`<div class="${label === 'Errors' && run.errors > 0 && 'bad'}"><dt>${label}</dt><dd>${value} <small>${unit}</small></dd></div>`;
  return markup`<dl class="headline">${figures.map(card)}</dl>`;
}

function verdictSections(report: Report): Fragment {
  const { comparison, capacity, verify, thresholds } = report;
  const errors = content.errorsTable(report);
  return [
    comparison &&
      section('Comparison', table(content.comparisonTable(comparison)), notes(content.describeComparison(comparison))),
    thresholds.length > 0 && section('Thresholds', table(content.thresholdsTable(report))),
    capacity && section(content.describeCapacity(capacity, report.status), table(content.capacityTable(capacity))),
    errors.rows.length > 0 && section('Errors', table(errors)),
    verify &&
      section(
        'Verification',
        notes([content.describeVerification(verify)]),
        verify.violations.map(
          (violation, index) =>
            markup`<details ${index === 0 && 'open'}><summary class="bad">${violation.key}: ${violation.message}</summary>${facts(content.violationFacts(violation))}</details>`,
        ),
      ),
  ];
}

function section(title: string, ...body: Fragment[]): Markup {
  return markup`<section><h2>${title}</h2>${body}</section>\n`;
}

function notes(lines: readonly string[]): Markup {
  return markup`<p class="note">${lines.join(' ')}</p>`;
}

function chartSection({ title, note }: Chart): Markup {
  return section(title, notes([note]), markup`<div class="chart" role="img" aria-label="${title}"></div>`);
}

function facts(list: readonly content.Fact[]): Markup {
  const entry = ([label, text]: content.Fact, index: number): Markup =>
    markup`${label !== list[index - 1]?.[0] && markup`<dt>${label}</dt>`}<dd>${text}</dd>`;
  return markup`<dl class="facts">${list.map(entry)}</dl>`;
}

/** A sortable table keeps its last row, the total, at the bottom. */
function table(data: content.Table, isSortable = false): Markup {
  const kind = (column: number): string => (content.isTextColumn(data, column) ? 'text' : 'figure');
  const tone = (text: string, column: number): string | false =>
    column > 0 && (/^(FAIL|regression)/.test(text) ? 'bad' : /^(pass|ok|confirmed)$/.test(text) && 'good');
  const row = (cells: readonly string[]): Markup =>
    markup`<tr>${cells.map((text, column) => markup`<td class="${kind(column)} ${tone(text, column)}">${text}</td>`)}</tr>\n`;
  const headers = data.headers.map(
    (text, column) =>
      markup`<th class="${kind(column)}">${isSortable ? markup`<button type="button">${text}</button>` : text}</th>`,
  );
  const [body, foot] = isSortable ? [data.rows.slice(0, -1), data.rows.slice(-1)] : [data.rows, []];
  return markup`<div class="scroll"><table><thead><tr>${headers}</tr></thead><tbody>${body.map(row)}</tbody><tfoot>${foot.map(row)}</tfoot></table></div>`;
}

function mix(run: RunReport, config: WorkloadConfig): Markup {
  const weights = sum(Object.values(config.mix), Number);
  const rows = CATEGORIES.map((name) => {
    const [achieved, intended] = [run.categories[name] / run.ops, config.mix[name] / weights].map(
      (share) => 100 * share || 0,
    );
    return markup`<tr><td class="text">${name}</td><td class="figure">${formatShare(config.mix[name], weights)}</td><td class="figure">${formatShare(run.categories[name], run.ops)}</td><td class="bar"><div><span style="width:${achieved.toFixed(1)}%"></span><i style="left:${intended.toFixed(1)}%"></i></div></td></tr>`;
  });
  return markup`<table><thead><tr><th class="text">Category</th><th class="figure">intended</th><th class="figure">achieved</th><th></th></tr></thead><tbody>${rows}</tbody></table>`;
}
