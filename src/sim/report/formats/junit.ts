import { faultsOf, thresholdsOf } from '../../gate/judge.js';
import type { Report } from '../../metrics/report-schema.js';
import { describeCapacity, describeVerification, errorsTable, violationFacts } from '../content.js';
import { formatActual, formatChange, formatInterval, formatLatency, formatRate } from '../format.js';
import { type Markup, markup } from '../markup.js';
import { describeCell } from '../sweep.js';

interface Case {
  readonly group: string;
  readonly name: string;
  readonly passed: boolean;
  readonly message: string;
  readonly details?: readonly string[];
}

/** A case for each threshold and compared metric. What fails in another way gets a case too, so CI never shows green. */
export function renderJunit(report: Report): string {
  const cases = [...thresholdCases(report), ...comparisonCases(report), ...sweepCases(report), ...outcomeCases(report)];
  if (report.status !== 'passed' && cases.every(({ passed }) => passed)) {
    cases.push({ group: 'run', name: 'passes', passed: false, message: report.reasons.join('; ') });
  }
  const failures = cases.filter((entry) => !entry.passed).length;
  const totals = markup`tests="${cases.length}" failures="${failures}" errors="0" time="${(report.run?.seconds ?? 0).toFixed(3)}"`;
  return markup`<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="radish-sim" ${totals}>
  <testsuite name="radish-sim ${report.label ?? report.config.scenario}" ${totals}>
${cases.map(renderCase)}  </testsuite>
</testsuites>
`.source;
}

function thresholdCases({ thresholds }: Report): Case[] {
  return thresholds.map((result) => ({
    group: 'thresholds',
    name: result.expression,
    passed: result.passed,
    message: `actual: ${formatActual(result)}`,
  }));
}

function comparisonCases({ comparison }: Report): Case[] {
  return (comparison?.metrics ?? []).map((entry) => ({
    group: 'comparison',
    name: entry.metric,
    passed: entry.verdict === 'ok' || (entry.verdict === 'inconclusive' && !comparison?.strict),
    message: `${entry.verdict}: ${formatChange(entry.change)} (${formatInterval(entry)})`,
  }));
}

function sweepCases({ sweep }: Report): Case[] {
  return (sweep?.cells ?? []).map((cell) => ({
    group: 'sweep',
    name: describeCell(cell),
    passed: cell.status === 'passed',
    message:
      cell.reasons.join('; ') || `${formatRate(cell.opsPerSecond)} ops/s, p99 ${formatLatency(cell.latencyMs.p99)}`,
  }));
}

function outcomeCases(report: Report): Case[] {
  const { verify, capacity, reasons, status } = report;
  const cases: Case[] = [];
  if (verify) {
    const details = verify.violations.flatMap((found) => [
      found.message,
      ...violationFacts(found).map((fact) => fact.join(': ')),
    ]);
    cases.push({
      group: 'run',
      name: 'verification',
      passed: details.length === 0 && !verify.lostWrites,
      message: describeVerification(verify),
      details,
    });
  }
  if (capacity) {
    cases.push({
      group: 'run',
      name: 'capacity',
      passed: capacity.opsPerSecond !== null,
      message: describeCapacity(capacity, status),
    });
  }
  const others = status === 'aborted' || status === 'interrupted' ? reasons : faultsOf(report, thresholdsOf(report));
  if (others.length > 0 || cases.length + report.thresholds.length === 0) {
    const details = errorsTable(report).rows.map(([cause, count]) => `${count}: ${cause}`);
    cases.push({
      group: 'run',
      name: 'completes without errors',
      passed: others.length === 0,
      message: others.join('; ') || 'passed',
      details,
    });
  }
  return cases;
}

function renderCase({ group, name, passed, message, details = [] }: Case): Markup {
  const body = passed
    ? markup`<system-out>${message}</system-out>`
    : markup`<failure message="${message}">${[message, ...details].map((line) => markup`${line}\n`)}</failure>`;
  return markup`    <testcase classname="radish-sim.${group}" name="${name}">${body}</testcase>\n`;
}
