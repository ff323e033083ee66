import { formatCount, plural } from '../../../display/counts.js';
import { sum } from '../../metrics/measurement.js';
import type { Report, RunReport } from '../../metrics/report-schema.js';
import { CATEGORIES, type WorkloadConfig } from '../../workload/config.js';
import * as content from '../content.js';
import { formatMs, formatRate, formatShare } from '../format.js';
import { type Fragment, type Markup, markup } from '../markup.js';
import type { ComparedSide } from '../server-content.js';
import { commandCostsTable, describeServer, serverFacts, sidesOf } from '../server-content.js';
import { SWEEP_NOTE, sweepCharts, sweepTable } from '../sweep.js';
import { chartsOf } from './charts.js';
import { facts, notes, page, section, table } from './parts.js';

const MAX_COSTS_SHOWN = 12;

export function renderHtml(report: Report): string {
  const { run, config, status, sweep, comparison, findings = [] } = report;
  const name = report.label ?? (sweep ? `Sweep of ${config.scenario}` : config.scenario);
  const sides = sidesOf(report);
  const targets = sweep
    ? [...new Set(sweep.cells.map(({ target }) => target))].join(', ')
    : comparison
      ? `${comparison.base.url} against ${report.target.url}`
      : content.describeTarget(report);
  const about = [targets, !comparison && describeServer(report.server), !sweep && plural(config.clients, 'client')];
  return page({
    title: `${status}: ${name} on ${targets}`,
    startedAt: run?.startedAt,
    header: markup`<h1><span class="status ${status}">${status}</span> ${name}</h1>
<p class="target">${about.filter(Boolean).join(' · ')}</p>
${report.reasons.map((reason) => markup`<p class="notice reason">${reason}</p>`)}
${content.warningsOf(report).map((warning) => markup`<p class="notice">${warning}</p>`)}
${findings.map(({ text }) => markup`<p class="notice finding">${text}</p>`)}`,
    charts: sweep ? sweepCharts(sweep) : chartsOf(report),
    body: (charts) => [
      sides.map((side) => [
        side.name && markup`<h2 class="side">${side.name}: ${side.url}</h2>`,
        headline(side.run, report),
      ]),
      verdictSections(report),
      run?.groups &&
        section(
          'Groups',
          table(content.groupsTable(run, config)),
          run.delivery && facts(content.deliveryFacts(run.delivery)),
        ),
      charts,
      sweep && [
        section('Every combination', table(sweepTable(sweep)), notes([SWEEP_NOTE])),
        section('Details', facts(content.overviewFacts(report))),
      ],
      sides.map((side) => sideSections(side, report)),
      !run && !sweep && section('Details', facts(content.overviewFacts(report))),
      report.command !== null && section('Repeat this run', markup`<pre>${report.command}</pre>`),
    ],
  });
}

function sideSections(side: ComparedSide, report: Report): Fragment {
  const { run, server } = side;
  const { config } = report;
  const of = side.name && ` of the ${side.name}`;
  const costs = commandCostsTable(server);
  const details = facts([
    ...content.overviewFacts(report),
    ...content.detailFacts(run, config),
    ...serverFacts(side, true),
  ]);
  const hasCategories =
    !side.name && !config.groups && !config.replay && config.mix.type < sum(Object.values(config.mix), Number);
  return [
    section(
      `Operations${of}`,
      table(content.operationsTable(run), true),
      notes(['Click a heading to sort.', ...content.notesOf(report)]),
    ),
    markup`<div class="grid">${[
      costs.rows.length > 0 &&
        section(
          `Cost on the server${of}`,
          table({ ...costs, rows: costs.rows.slice(0, MAX_COSTS_SHOWN) }),
          notes(['The time that it spent running each command, by its own count, without the network.']),
        ),
      section(`Details${of}`, details),
    ]}</div>`,
    hasCategories &&
      section('Mix', mix(run, config), notes(['The bar is the share achieved, and the mark the share intended.'])),
  ];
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
