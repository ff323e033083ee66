/** Runs every combination of some settings on some targets. Targets take turns, so that all meet the same swings of the machine. */
import { InputError } from '../../input/input-error.js';
import { judge } from '../gate/judge.js';
import { latencyFigures, mergeHistograms } from '../metrics/histogram.js';
import { decodeHistogram, encodeHistogram } from '../metrics/histogram-encoding.js';
import { sum } from '../metrics/measurement.js';
import type { Report, SweepCell } from '../metrics/report-schema.js';
import { round } from '../metrics/timeline.js';
import type { Plan } from '../plan/plan.js';
import { formatSeconds } from '../report/format.js';
import { TargetError, urlOf } from '../target/endpoint.js';
import { inCommon } from '../workload/common.js';
import { hasMix, type WorkloadConfig } from '../workload/config.js';
import { type Hooks, unlessAborted } from './rig/hooks.js';
import { survey } from './rig/survey.js';
import { runPlan } from './simulate.js';

/** After this many runs in a row that could not be made, a target is not tried again. */
const MAX_FAILURES = 2;

export interface PlannedCell {
  readonly target: string;
  readonly settings: Record<string, string>;
  plan: Plan;
}

/** `rows` has, for each combination of settings, a cell for each target. Rejects only if no run at all could be made. */
export async function runSweep(rows: readonly PlannedCell[][], repeat: number, hooks: Hooks): Promise<Report> {
  const results = new Map<PlannedCell, (Report | Error)[]>(rows.flat().map((cell) => [cell, []]));
  const failures = new Map<string, Error[]>();
  const warnings = new Set<string>();
  const tell = sweepProgress(results.size * repeat, hooks);
  const said = new Set<string>();
  const say = (message: string): void => {
    if (!said.has(message) && !message.startsWith('The load replaces')) hooks.onNotice?.(message);
    said.add(message);
  };

  async function runCell(cell: PlannedCell): Promise<Report | Error> {
    const failed = failures.get(cell.target) ?? [];
    if (failed.length >= MAX_FAILURES) return failed[0];
    const result = await runPlan(cell.plan, {
      signal: hooks.signal,
      onNotice: say,
      onProgress: (progress) => tell.show(cell, progress.phase === 'run' ? progress.fraction : 0),
    }).catch(asFailure);
    const failure =
      result instanceof Error ? result : result.status === 'aborted' && new TargetError(result.reasons.join('; '));
    if (failure) say(`${cell.target}: ${failure.message.split('\n')[0]}`);
    failures.set(cell.target, failure instanceof TargetError ? [...failed, failure] : []);
    return result;
  }

  try {
    for (let pass = 0; pass < repeat; pass++) {
      for (const [index, row] of rows.entries()) {
        const reachable = row.filter(({ target }) => !failures.get(target)?.length);
        if (pass === 0) for (const warning of await unlessAborted(narrow(reachable, row), hooks)) warnings.add(warning);
        for (const turn of row.keys()) {
          const cell = row[(turn + pass + index) % row.length];
          const result = await runCell(cell);
          hooks.signal?.throwIfAborted();
          results.get(cell)?.push(result);
          tell.finishRun(cell);
        }
      }
    }
  } catch (error) {
    if (!hooks.signal?.aborted || error !== hooks.signal.reason) throw error;
  }

  const all = [...results.values()].flat();
  const first = all.find((result): result is Report => !(result instanceof Error));
  if (!first) throw hooks.signal?.aborted ? hooks.signal.reason : all[0];
  const cells = [...results].flatMap(([cell, own]) => (own.length > 0 ? cellOf(cell, own) : []));
  const ending = hooks.signal?.aborted
    ? { status: 'interrupted' as const, reasons: [`stopped after ${all.length} of ${results.size * repeat} runs`] }
    : { status: 'passed' as const };
  const emptied = { load: null, run: null, verify: null, server: null, findings: [] };
  return judge({ ...first, ...emptied, ...ending, warnings: [...warnings], sweep: { repeat, cells } }, []);
}

function asFailure(error: unknown): Error {
  if (error instanceof TargetError || error instanceof InputError) return error;
  throw error;
}

/** Gives every cell of a row the workload that all of those which can be `asked` have. Says what that leaves out. */
async function narrow(asked: readonly PlannedCell[], row: readonly PlannedCell[]): Promise<string[]> {
  const [{ plan }] = row;
  if (asked.length < 2 || plan.groups.length > 0 || !hasMix(plan.workload)) return [];
  const sites = await Promise.all(asked.map((cell) => survey(cell.plan).catch(asFailure)));
  const configs = sites.flatMap((site): WorkloadConfig | [] => (site instanceof Error ? [] : site.config));
  if (configs.length < 2) return [];
  const { request, dropped } = inCommon(plan.workload, configs);
  if (dropped.length === 0) return [];
  // The settings are now spelled out, and no longer the user's.
  for (const cell of row) cell.plan = { ...cell.plan, workload: request, isSpelledOut: true };
  return [`Every target runs what they all have. Left out: ${dropped.join(', ')}.`];
}

function cellOf({ target, settings, plan }: PlannedCell, results: readonly (Report | Error)[]): SweepCell {
  const reports = results.filter((result): result is Report => !(result instanceof Error));
  const whole = reports.flatMap(({ run, status, server, findings }) =>
    run && status !== 'aborted' ? { ...run, server, findings } : [],
  );
  const sorted = (of: (run: (typeof whole)[number]) => number | null): number[] =>
    whole.flatMap((run) => of(run) ?? []).sort((a, b) => a - b);
  const spreadOf = (figures: number[]): [number, number] | null =>
    figures.length > 0 ? [figures[0], figures[figures.length - 1]] : null;
  const rates = sorted((run) => run.opsPerSecond);
  const latency = mergeHistograms(whole.map(({ histogram }) => decodeHistogram(histogram)));
  const cpuSeconds = sum(whole, ({ server }) => server?.cpuSeconds ?? Number.NaN);
  const reasons = results.flatMap((result) =>
    result instanceof Error ? result.message.split('\n')[0] : result.reasons,
  );
  const limits = (['server-cpu', 'generator', 'too-few-clients'] as const).filter(
    (kind) =>
      whole.filter(({ findings }) => findings?.some((finding) => finding.kind === kind)).length > whole.length / 2,
  );
  return {
    ...{ target, settings, url: reports[0]?.target.url ?? urlOf(plan.target, 'redis') },
    server: [whole[0]?.server?.name, whole[0]?.server?.version].filter(Boolean).join(' ') || null,
    status:
      reasons.length === 0
        ? 'passed'
        : whole.length > 0 || reports.some(({ status }) => status === 'failed')
          ? 'failed'
          : 'aborted',
    reasons: [...new Set(reasons)],
    runs: whole.length,
    opsPerSecond: rates.length > 0 ? round((rates[(rates.length - 1) >> 1] + rates[rates.length >> 1]) / 2, 2) : null,
    latencyMs: latencyFigures(latency),
    histogram: encodeHistogram(latency),
    spread: {
      opsPerSecond: spreadOf(rates),
      p50: spreadOf(sorted((run) => run.latencyMs.p50)),
      p99: spreadOf(sorted((run) => run.latencyMs.p99)),
    },
    errors: sum(whole, ({ errors }) => errors),
    hitRatio:
      round(sum(whole, ({ hits = 0 }) => hits) / sum(whole, ({ lookups = 0 }) => lookups), 4) ||
      (whole.some(({ lookups }) => lookups) ? 0 : null),
    serverMicrosecondsPerOp: round((1e6 * cpuSeconds) / sum(whole, ({ ops }) => ops), 2) || null,
    isRateMet: whole.every(({ schedule }) => schedule?.met !== false),
    limitedBy: limits,
  };
}

/** The time left goes by the runs so far. */
function sweepProgress(
  runs: number,
  { onProgress }: Hooks,
): { show(cell: PlannedCell, fraction: number | null): void; finishRun(cell: PlannedCell): void } {
  const startedAt = performance.now();
  let done = 0;
  let doneAt = startedAt;
  const show = ({ target, settings, plan }: PlannedCell, within: number | null): void => {
    const now = performance.now();
    const eachSeconds =
      done > 0
        ? (doneAt - startedAt) / 1000 / done
        : plan.workload.durationSeconds && plan.workload.durationSeconds + plan.workload.warmupSeconds;
    const left = eachSeconds
      ? `, ${formatSeconds(Math.max(0, eachSeconds * (runs - done) - Math.min(eachSeconds, (now - doneAt) / 1000)))} left`
      : '';
    const note = `${Math.min(runs, done + 1)} of ${runs}${left}: ${[target, ...Object.values(settings)].join(' ')}`;
    onProgress?.({
      phase: 'sweep',
      done,
      fraction: (done + (within ?? 0)) / runs,
      seconds: (now - startedAt) / 1000,
      errors: 0,
      latest: undefined,
      note,
    });
  };
  return {
    show,
    finishRun(cell) {
      done++;
      doneAt = performance.now();
      show(cell, 0);
    },
  };
}
