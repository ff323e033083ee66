import { formatCount, plural } from '../../../display/counts.js';
import { sum } from '../../metrics/measurement.js';
import type { Report, RunReport } from '../../metrics/report-schema.js';
import { CATEGORIES, type WorkloadConfig } from '../../workload/config.js';
import * as content from '../content.js';
import { formatMs, formatRate, formatShare } from '../format.js';
import { type Fragment, type Markup, markup } from '../markup.js';
import { chartsOf } from './charts.js';
import { facts, notes, page, section, table } from './parts.js';

export function renderHtml(report: Report): string {
  const { run, config, status } = report;
  return page({
    title: `${status}: ${config.scenario} on ${report.target.url}`,
    startedAt: run?.startedAt,
    header: markup`<h1><span class="status ${status}">${status}</span> ${config.scenario}</h1>
<p class="target">${content.describeTarget(report)} · ${plural(config.clients, 'client')}</p>
${report.reasons.map((reason) => markup`<p class="notice reason">${reason}</p>`)}
${report.warnings.map((warning) => markup`<p class="notice">${warning}</p>`)}`,
    charts: chartsOf(report),
    body: (charts) => [
      run && headline(run, report),
      verdictSections(report),
      run?.groups &&
        section(
          'Groups',
          table(content.groupsTable(run, config)),
          facts(run.delivery ? content.headlineFacts(run).slice(3) : []),
        ),
      charts,
      run &&
        section(
          'Operations',
          table(content.operationsTable(run), true),
          notes(['Click a heading to sort.', ...content.notesOf(report)]),
        ),
      markup`<div class="grid">${[
        run &&
          !config.groups &&
          !config.replay &&
          section('Mix', mix(run, config), notes(['The bar is the share achieved, and the mark the share intended.'])),
        section('Details', facts([...content.overviewFacts(report), ...(run ? content.detailFacts(run, config) : [])])),
      ]}</div>`,
      report.command !== null && section('Repeat this run', markup`<pre>${report.command}</pre>`),
    ],
  });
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
