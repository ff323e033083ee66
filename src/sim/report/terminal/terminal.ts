import { styleText } from 'node:util';
import { plural } from '../../../display/counts.js';
import { wrap } from '../../../display/wrap.js';
import { inBlocks } from '../../gate/compare.js';
import { sum } from '../../metrics/measurement.js';
import type { Report, RunReport } from '../../metrics/report-schema.js';
import * as content from '../content.js';
import { formatActual } from '../format.js';
import { serverFacts, sidesOf, sidesTable } from '../server-content.js';
import { SWEEP_NOTE, sweepTable } from '../sweep.js';
import { hanging, layOutFacts, layOutTable, layOutWrapping, sparkline } from './terminal-layout.js';

type Paint = (style: Parameters<typeof styleText>[0], text: string) => string;

const SPARKLINE_BARS = 44;
const MAX_VIOLATIONS_SHOWN = 3;

/**
 * The summary that a person reads, in 80 columns. What matters most comes last, where it stays on the screen. `isBrief` leaves out the
 * run's details, for a comparison.
 */
export function renderTerminal(report: Report, hasColor: boolean, isBrief = false): string {
  const paint: Paint = (style, text) => (hasColor ? styleText(style, text, { validateStream: false }) : text);
  const { run, comparison, capacity, sweep, server } = report;
  const isCutShort = report.status === 'aborted' || report.status === 'interrupted';
  const detailed = isBrief || capacity ? null : run;
  const sections = [
    layOutFacts(content.overviewFacts(report)),
    detailed ? operations(detailed, paint) : [],
    detailed
      ? layOutFacts([...content.detailFacts(detailed, report.config), ...serverFacts({ run: detailed, server }, false)])
      : [],
    detailed?.groups ? table(content.groupsTable(detailed, report.config), paint) : [],
    comparison ? table(sidesTable(sidesOf(report)), paint) : [],
    sweep ? [...table(sweepTable(sweep, true), paint), ...wrap(SWEEP_NOTE).map((line) => paint('dim', line))] : [],
    content
      .errorsTable(report)
      .rows.flatMap(([cause, count]) => hanging(`${count.padStart(10)}  `, cause).map((line) => paint('red', line))),
    verification(report, paint),
    [
      ...content
        .warningsOf(report)
        .flatMap((warning) => hanging('Warning: ', warning))
        .map((line) => paint('yellow', line)),
      ...(report.findings ?? []).flatMap(({ text }) => hanging('Finding: ', text)),
      ...content
        .notesOf(report)
        .flatMap((note) => wrap(note))
        .map((line) => paint('dim', line)),
    ],
    capacity
      ? [
          ...table(content.capacityTable(capacity), paint, true),
          '',
          paint('bold', content.describeCapacity(capacity, report.status)),
        ]
      : [],
    comparison
      ? [
          ...table(content.comparisonTable(comparison), paint),
          ...content.describeComparison(comparison).flatMap((text) => wrap(text)),
        ]
      : [],
    [
      ...(detailed ? headline(detailed, paint) : []),
      ...report.thresholds.flatMap((result) => {
        const actual = `${formatActual(result)}${isCutShort ? ', of a run that was cut short' : ''}`;
        return hanging(result.passed ? 'pass  ' : 'FAIL  ', `${result.expression} (actual: ${actual})`).map((line) =>
          result.passed ? paint('green', line) : paint('red', line),
        );
      }),
      ...status(report, paint),
    ],
  ];
  return `${sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n')}\n`;
}

function headline(run: RunReport, paint: Paint): string[] {
  const rates = inBlocks(run.timeline, SPARKLINE_BARS).map(
    (points) => sum(points, (point) => point.ops - point.errors) / sum(points, (point) => point.seconds) || 0,
  );
  const [throughput, ...rest] = layOutFacts(content.headlineFacts(run));
  return [paint('bold', throughput) + (rates.length > 1 ? `  ${paint('cyan', sparkline(rates))}` : ''), ...rest];
}

function table(data: content.Table, paint: Paint, wrapsLast = false): string[] {
  const [header, ...rows] = wrapsLast ? layOutWrapping(data) : layOutTable(data);
  return [paint('dim', header), ...rows.map((row) => (/ (FAIL|regression)\b/.test(row) ? paint('red', row) : row))];
}

function operations(run: RunReport, paint: Paint): string[] {
  const lines = table(content.operationsTable(run), paint);
  return lines.with(-1, paint('bold', lines[lines.length - 1]));
}

function verification({ verify }: Report, paint: Paint): string[] {
  if (!verify) return [];
  const hidden = verify.violations.length - MAX_VIOLATIONS_SHOWN;
  return [
    ...layOutFacts([['Verified', content.describeVerification(verify)]]),
    ...verify.violations
      .slice(0, MAX_VIOLATIONS_SHOWN)
      .flatMap((violation) => [
        '',
        ...hanging('Violation: ', violation.message).map((line) => paint('red', line)),
        ...layOutFacts(content.violationFacts(violation), '  '),
      ]),
    ...(hidden > 0 ? ['', `${hidden} more are in the JSON and HTML reports.`] : []),
  ];
}

function status(report: Report, paint: Paint): string[] {
  const { status, reasons } = report;
  const warnings = content.warningsOf(report);
  if (status === 'passed')
    return [
      paint(['bold', 'green'], 'PASSED') + (warnings.length > 0 ? `, with ${plural(warnings.length, 'warning')}` : ''),
    ];
  const color = status === 'interrupted' ? 'yellow' : 'red';
  return hanging(`${status.toUpperCase()}: `, reasons.join('; ')).map((line) => paint(['bold', color], line));
}
