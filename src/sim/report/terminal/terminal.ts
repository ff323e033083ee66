import { Chalk, type ChalkInstance } from 'chalk';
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

const SPARKLINE_BARS = 44;
const MAX_VIOLATIONS_SHOWN = 3;

/**
 * The summary that a person reads, in 80 columns. What matters most comes last, where it stays on the screen. `isBrief` leaves out the
 * run's details, for a comparison.
 */
export function renderTerminal(report: Report, hasColor: boolean, isBrief = false): string {
  const chalk = new Chalk({ level: hasColor ? 1 : 0 });
  const { run, comparison, capacity, sweep, server } = report;
  const isCutShort = report.status === 'aborted' || report.status === 'interrupted';
  const detailed = isBrief || capacity ? null : run;
  const sections = [
    layOutFacts(content.overviewFacts(report)),
    detailed ? operations(detailed, chalk) : [],
    detailed
      ? layOutFacts([...content.detailFacts(detailed, report.config), ...serverFacts({ run: detailed, server }, false)])
      : [],
    detailed?.groups ? table(content.groupsTable(detailed, report.config), chalk) : [],
    comparison ? table(sidesTable(sidesOf(report)), chalk) : [],
    sweep ? [...table(sweepTable(sweep, true), chalk), ...wrap(SWEEP_NOTE).map((line) => chalk.dim(line))] : [],
    content
      .errorsTable(report)
      .rows.flatMap(([cause, count]) => hanging(`${count.padStart(10)}  `, cause).map((line) => chalk.red(line))),
    verification(report, chalk),
    [
      ...content
        .warningsOf(report)
        .flatMap((warning) => hanging('Warning: ', warning))
        .map((line) => chalk.yellow(line)),
      ...(report.findings ?? []).flatMap(({ text }) => hanging('Finding: ', text)),
      ...content
        .notesOf(report)
        .flatMap((note) => wrap(note))
        .map((line) => chalk.dim(line)),
    ],
    capacity
      ? [
          ...table(content.capacityTable(capacity), chalk, true),
          '',
          chalk.bold(content.describeCapacity(capacity, report.status)),
        ]
      : [],
    comparison
      ? [
          ...table(content.comparisonTable(comparison), chalk),
          ...content.describeComparison(comparison).flatMap((text) => wrap(text)),
        ]
      : [],
    [
      ...(detailed ? headline(detailed, chalk) : []),
      ...report.thresholds.flatMap((result) => {
        const actual = `${formatActual(result)}${isCutShort ? ', of a run that was cut short' : ''}`;
        return hanging(result.passed ? 'pass  ' : 'FAIL  ', `${result.expression} (actual: ${actual})`).map((line) =>
          result.passed ? chalk.green(line) : chalk.red(line),
        );
      }),
      ...status(report, chalk),
    ],
  ];
  return `${sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n')}\n`;
}

function headline(run: RunReport, chalk: ChalkInstance): string[] {
  const rates = inBlocks(run.timeline, SPARKLINE_BARS).map(
    (points) => sum(points, (point) => point.ops - point.errors) / sum(points, (point) => point.seconds) || 0,
  );
  const [throughput, ...rest] = layOutFacts(content.headlineFacts(run));
  return [chalk.bold(throughput) + (rates.length > 1 ? `  ${chalk.cyan(sparkline(rates))}` : ''), ...rest];
}

function table(data: content.Table, chalk: ChalkInstance, wrapsLast = false): string[] {
  const [header, ...rows] = wrapsLast ? layOutWrapping(data) : layOutTable(data);
  return [chalk.dim(header), ...rows.map((row) => (/ (FAIL|regression)\b/.test(row) ? chalk.red(row) : row))];
}

function operations(run: RunReport, chalk: ChalkInstance): string[] {
  const lines = table(content.operationsTable(run), chalk);
  return lines.with(-1, chalk.bold(lines[lines.length - 1]));
}

function verification({ verify }: Report, chalk: ChalkInstance): string[] {
  if (!verify) return [];
  const hidden = verify.violations.length - MAX_VIOLATIONS_SHOWN;
  return [
    ...layOutFacts([['Verified', content.describeVerification(verify)]]),
    ...verify.violations
      .slice(0, MAX_VIOLATIONS_SHOWN)
      .flatMap((violation) => [
        '',
        ...hanging('Violation: ', violation.message).map((line) => chalk.red(line)),
        ...layOutFacts(content.violationFacts(violation), '  '),
      ]),
    ...(hidden > 0 ? ['', `${hidden} more are in the JSON and HTML reports.`] : []),
  ];
}

function status(report: Report, chalk: ChalkInstance): string[] {
  const { status, reasons } = report;
  const warnings = content.warningsOf(report);
  if (status === 'passed')
    return [chalk.bold.green('PASSED') + (warnings.length > 0 ? `, with ${plural(warnings.length, 'warning')}` : '')];
  const paint = status === 'interrupted' ? chalk.bold.yellow : chalk.bold.red;
  return hanging(`${status.toUpperCase()}: `, reasons.join('; ')).map((line) => paint(line));
}
