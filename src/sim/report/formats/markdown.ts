import { printable } from '../../../display/printable.js';
import type { Report } from '../../metrics/report-schema.js';
import * as content from '../content.js';
import { commandCostsTable, serverFacts, sidesOf, sidesTable } from '../server-content.js';
import { SWEEP_NOTE, sweepTable } from '../sweep.js';

const ICONS = { passed: '✅', failed: '❌', interrupted: '⚠️', aborted: '❌' };

/** For a job summary or a pull request: the verdict first, and the long tables folded away. */
export function renderMarkdown(report: Report): string {
  const { run, comparison, capacity, verify, sweep, findings = [] } = report;
  const headline = run && !comparison ? content.headlineFacts(run) : [];
  const blocks = [
    `## ${ICONS[report.status]} radish-sim: ${report.status}`,
    report.reasons.map((reason) => `- ${text(reason)}`).join('\n'),
    facts([...headline, ...content.overviewFacts(report)]),
    findings.map((finding) => `- **Finding:** ${text(finding.text)}`).join('\n'),
    sweep && `${table(sweepTable(sweep))}\n\n${text(SWEEP_NOTE)}`,
    run && table(content.groupsTable(run, report.config)),
    table(content.thresholdsTable(report)),
    ...(comparison
      ? [
          table(content.comparisonTable(comparison)),
          text(content.describeComparison(comparison).join(' ')),
          table(sidesTable(sidesOf(report))),
        ]
      : []),
    ...(capacity
      ? [`**${text(content.describeCapacity(capacity, report.status))}**`, table(content.capacityTable(capacity))]
      : []),
    table(content.errorsTable(report)),
    verify && `**Verified:** ${text(content.describeVerification(verify))}`,
    ...(verify?.violations ?? []).map(
      (violation) => `**Violation:** ${text(violation.message)}\n\n${facts(content.violationFacts(violation))}`,
    ),
    ...[...content.warningsOf(report), ...content.notesOf(report)].map((warning) => `> ${text(warning)}`),
    ...sidesOf(report).map((side) =>
      folded(`Operations and details${side.name && ` of the ${side.name}`}`, [
        table(content.operationsTable(side.run)),
        table(commandCostsTable(side.server)),
        facts([...content.detailFacts(side.run, report.config), ...serverFacts(side, true)]),
      ]),
    ),
    report.command && `To repeat it:\n\n    ${printable(report.command)}`,
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}

/** Leaves nothing that Markdown, HTML or a forge's mentions and links would act on. */
function text(raw: string): string {
  return printable(raw)
    .replace(/[\\`*[\]|~$#!]|(?<![a-z\d])_|_(?![a-z\d])|:(?=\/\/)/gi, '\\$&')
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replaceAll('>', '&gt;')
    .replace(/@|\bwww(?=\.)|\bGH(?=-\d)/gi, '$&&#8203;');
}

function facts(list: readonly content.Fact[]): string {
  return list.map(([label, value]) => `- **${label}:** ${text(value)}`).join('\n');
}

function table(data: content.Table): string {
  if (data.rows.length === 0) return '';
  const alignment = data.headers.map((_, column) => (content.isTextColumn(data, column) ? '---' : '--:'));
  return [data.headers.map(text), alignment, ...data.rows.map((row) => row.map(text))]
    .map((row) => `| ${row.join(' | ')} |`)
    .join('\n');
}

function folded(title: string, blocks: readonly string[]): string {
  return ['<details>', `<summary>${title}</summary>`, '', blocks.join('\n\n'), '', '</details>'].join('\n');
}
