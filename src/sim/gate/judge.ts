import { plural } from '../../display/counts.js';
import { sum } from '../metrics/measurement.js';
import type { Comparison, Report, RunReport } from '../metrics/report-schema.js';
import { isNamedBy, parseThreshold, scopeOf, type Threshold } from '../settings/threshold.js';
import { evaluateThreshold } from './evaluate.js';

/** The thresholds that a report was judged by. */
export function thresholdsOf(report: Report): Threshold[] {
  return report.thresholds.map(({ expression }) => parseThreshold(expression));
}

/** The report with its thresholds evaluated and its status decided. A run that was cut short keeps its status. */
export function judge(report: Report, thresholds: readonly Threshold[]): Report {
  const results = thresholds.map((threshold) => evaluateThreshold(threshold, report.run));
  if (report.status === 'interrupted' || report.status === 'aborted') {
    return { ...report, thresholds: results.map((result) => ({ ...result, passed: false })) };
  }
  const { verify, comparison, capacity, sweep } = report;
  const reasons = [
    ...faultsOf(report, thresholds),
    ...(sweep?.cells ?? []).flatMap(({ target, reasons }) => reasons.map((reason) => `${target}: ${reason}`)),
    ...results.map(({ passed, expression }) => !passed && `threshold not met: ${expression}`),
    verify && verify.violations.length > 0 && `verification found ${plural(verify.violations.length, 'violation')}`,
    verify?.lostWrites && `verification found ${plural(verify.lostWrites, 'acknowledged write')} lost in a failover`,
    comparison && !comparison.passed && comparisonReason(comparison),
    capacity?.opsPerSecond === null && 'no rate passed',
  ].filter((reason) => typeof reason === 'string');
  return {
    ...report,
    thresholds: results,
    status: reasons.length > 0 ? 'failed' : 'passed',
    reasons: [...new Set(reasons)],
  };
}

/** What fails a run apart from its thresholds, its verification and a comparison's verdict. */
export function faultsOf({ load, run, comparison }: Report, thresholds: readonly Threshold[]): string[] {
  const errors = run ? unallowedErrors(run, thresholds) : 0;
  const base = comparison?.method === 'interleaved' ? comparison.base.run : undefined;
  return [
    load && load.errors > 0 && `${load.errors} keys could not be loaded: ${load.errorCauses[0]?.cause}`,
    run && run.ops === run.errors && 'the run completed no operations',
    errors > 0 && `${plural(errors, 'error')} that no errors threshold allows`,
    run?.unaskedReplies && `the target sent what nobody asked for, ${plural(run.unaskedReplies, 'time')}`,
    ...(run ? groupReasons(run, thresholds) : []),
    base && !areErrorsAllowed(base, thresholds) && `${plural(base.errors, 'error')} on the base server`,
    base && base.ops === base.errors && 'the base server completed no operations',
    base?.unaskedReplies && `the base server sent what nobody asked for, ${plural(base.unaskedReplies, 'time')}`,
  ].filter((reason) => typeof reason === 'string');
}

/** Errors that no `errors` threshold speaks of. Whether such a threshold holds is its own business. */
function unallowedErrors(run: RunReport, thresholds: readonly Threshold[]): number {
  const onErrors = thresholds.filter(({ metric }) => metric === 'errors');
  if (onErrors.some(({ operation }) => operation === undefined)) return 0;
  const { groups } = run;
  if (groups) return sum(Object.keys(groups), (name) => unallowedErrors(groups[name], within(name, onErrors, run)));
  const isCovered = (label: string): boolean => onErrors.some(({ operation = '' }) => isNamedBy(label, operation));
  return run.errors - sum(Object.entries(run.operations), ([label, row]) => (isCovered(label) ? row.errors : 0));
}

/** The thresholds that apply to a group, as it would have them on its own. */
function within(name: string, thresholds: readonly Threshold[], run: RunReport): Threshold[] {
  return thresholds.flatMap((threshold) => {
    const { group = name, operation } = scopeOf(threshold, Object.keys(run.groups ?? {}));
    return group === name ? { ...threshold, operation } : [];
  });
}

/** A group that did nothing fails the run. So does a message lost or duplicated, unless a threshold speaks of that. */
function groupReasons(run: RunReport, thresholds: readonly Threshold[]): string[] {
  const groups = Object.entries(run.groups ?? {});
  const idle = groups.filter(([, { ops, errors, delivery }]) => ops === errors && !delivery?.delivered);
  const faults = (['lost', 'duplicated'] as const).flatMap((metric) => {
    const count = run.delivery?.[metric] ?? 0;
    const covered = groups.map(([name, { delivery }]) =>
      within(name, thresholds, run).some((own) => own.metric === metric) ? (delivery?.[metric] ?? 0) : 0,
    );
    return count > sum(covered, Number)
      ? `${plural(count, 'message')} ${metric}, which no delivery.${metric} threshold allows`
      : [];
  });
  return [...idle.map(([name]) => `the group ${name} completed nothing`), ...faults];
}

/** A base that fails its operations looks slow, which would hide a regression. */
function areErrorsAllowed(run: RunReport, thresholds: readonly Threshold[]): boolean {
  const holds = (threshold: Threshold): boolean =>
    threshold.metric !== 'errors' || evaluateThreshold(threshold, run).passed;
  return run.errors === 0 || (unallowedErrors(run, thresholds) === 0 && thresholds.every(holds));
}

function comparisonReason({ verdict, metrics }: Comparison): string {
  const names = metrics.filter((metric) => metric.verdict === verdict).map(({ metric }) => metric);
  return `${verdict === 'regression' ? 'regression' : 'inconclusive under --strict'}: ${names.join(', ')}`;
}
