/** Compares two live servers in short rounds that take turns, so that both meet the same swings of the machine. */

import { InputError } from '../../input/input-error.js';
import type { Round } from '../gate/compare.js';
import {
  type ComparisonRules,
  compareRounds,
  comparisonOf,
  inBlocks,
  isSureRegression,
  roundOf,
} from '../gate/compare.js';
import { judge } from '../gate/judge.js';
import { assertSameWorkload } from '../gate/workload-difference.js';
import { latencyFigures, mergeHistograms } from '../metrics/histogram.js';
import { chainMeasurements, sum } from '../metrics/measurement.js';
import type { Report, RunReport, TimelinePoint } from '../metrics/report-schema.js';
import { toRunReport, warningsAbout } from '../metrics/run-report.js';
import { joinPoints, round, withOverdue } from '../metrics/timeline.js';
import type { Plan } from '../plan/plan.js';
import { explain } from '../report/findings.js';
import { TargetError, urlOf } from '../target/endpoint.js';
import type { PhaseOutcome } from '../threads/session.js';
import { Random, Stream } from '../workload/chance/random.js';
import type { Hooks } from './rig/hooks.js';
import { withoutRunProgress } from './rig/hooks.js';
import type { Rig } from './rig/rig.js';
import { withRig } from './rig/set-up.js';

export const DEFAULT_AB_SECONDS = 20;
/** A round's p99 is mostly its one longest pause, so many short rounds tell more than a few long ones. */
const ROUND_SECONDS = 0.05;
/** A long comparison takes longer rounds, since every round is kept until the end. */
const MAX_PAIRS = 600;
const PAIRS_OF_A_RECORDING = 200;
/** Under a rate, a round is long enough for this many operations. */
const MIN_OPS_PER_ROUND = 20;
/** Lets both servers and the generator compile their hot code, unless `--warmup` says otherwise. */
const WARMUP_SECONDS = 1;
/** When it first asks whether it can stop, and by how much each later time is later. */
const FIRST_LOOK_SECONDS = 8;
const LOOK_GROWTH = 1.3;

export async function runAb(base: Plan, candidate: Plan, rules: ComparisonRules, hooks: Hooks): Promise<Report> {
  const placeOf = ({ target }: Plan): string => urlOf(target, 'redis').replace(/localhost(?=:)/i, '127.0.0.1');
  if (placeOf(base) === placeOf(candidate)) {
    throw new InputError('--base and --candidate are the same server, where the two sides would share their keys');
  }
  if (candidate.workload.stages || candidate.workload.verify)
    throw new InputError('ab runs neither stages nor --verify');
  if (candidate.groups.length > 0) throw new InputError('ab cannot cut groups into rounds; use sweep, or --baseline');
  const quiet = withoutRunProgress({ ...hooks, onPoint: undefined });
  return withRig(base, quiet, (first) =>
    withRig(candidate, quiet, async (second) => {
      const { report } = second;
      assertSameWorkload(['--base', first.report.config], ['--candidate', report.config]);
      second.noteUnusedSettings();
      if (!(await first.load())) return judge(first.report, []);
      if (await second.load()) await second.reportingLoss(() => alternate([first, second], rules, hooks));
      return explain(judge(report, candidate.thresholds));
    }),
  );
}

async function alternate(rigs: [Rig, Rig], rules: ComparisonRules, hooks: Hooks): Promise<void> {
  const { report } = rigs[1];
  const { config } = report;
  const { replay } = config;
  const seconds = config.durationSeconds ?? (replay ? Number.POSITIVE_INFINITY : DEFAULT_AB_SECONDS);
  const roundSeconds = Math.max(
    ROUND_SECONDS,
    seconds / 2 / MAX_PAIRS,
    config.rate ? MIN_OPS_PER_ROUND / config.rate : 0,
  );
  const pace = { ...config, ops: null, durationSeconds: replay ? null : roundSeconds, warmupSeconds: 0 };
  const random = new Random(config.seed, Stream.rounds);
  const rounds: PhaseOutcome[][] = [[], []];
  for (const rig of rigs) {
    await rig.prepare();
    // A recording is sent once, so none of it can be spent on warming up.
    if (replay) continue;
    const { abortReason } = await rig.session.run({
      ...pace,
      durationSeconds: config.warmupSeconds || Math.min(WARMUP_SECONDS, seconds / 10),
    });
    if (abortReason !== null) throw new TargetError(abortReason);
  }
  // The warm-up is no part of the servers' own figures either.
  for (const { session } of rigs) session.watch.stop();
  const cpuSeconds: number[][] = [[], []];
  const paired: Round[][] = [[], []];
  let lookAt = FIRST_LOOK_SECONDS;
  const stepsPerRound = Math.max(MIN_OPS_PER_ROUND, (replay?.steps ?? 0) / PAIRS_OF_A_RECORDING);
  const clocks = [new ScheduleClock(), new ScheduleClock()];
  const startedAt = performance.now();
  const progress = { phase: 'run' as const, done: 0, errors: 0, seconds: 0 };
  for (let fraction = 0; fraction < 1 && report.status === 'passed'; ) {
    // Both sides get the same stretch of a recording.
    const untilStep = replay && Math.round((rounds[0].length + 1) * stepsPerRound);
    for (const side of random.fraction() < 0.5 ? [0, 1] : [1, 0]) {
      const clock = clocks[side];
      const outcome = clock.advance(await rigs[side].session.run(pace, { resumeAtSeconds: clock.seconds, untilStep }));
      rounds[side].push(outcome);
      cpuSeconds[side].push(await rigs[side].session.watch.readCpuSeconds());
      if (outcome.abortReason !== null) rigs[1].cutShort('aborted', outcome.abortReason);
      progress.done += sum(outcome.timeline, (point) => point.ops);
      progress.errors += sum(outcome.timeline, (point) => point.errors);
    }
    // A round that a signal left empty has no point, and takes its partner with it.
    for (const [side, outcomes] of rounds.every((side) => side.at(-1)?.timeline.length) ? rounds.entries() : []) {
      const [before, after] = [0, ...cpuSeconds[side]].slice(-2);
      paired[side].push(roundOf(joinPoints(outcomes[outcomes.length - 1].timeline), after - before));
    }
    if (hooks.signal?.aborted) rigs[1].cutShort('interrupted', 'stopped before its end');
    progress.seconds = (performance.now() - startedAt) / 1000;
    fraction = Math.min(1, Math.max(progress.seconds / seconds, (untilStep ?? 0) / (replay?.steps ?? 1)));
    hooks.onProgress?.({
      ...progress,
      fraction,
      latest: rounds[1].at(-1)?.timeline[0],
    });
    if (progress.seconds < lookAt || fraction === 1) continue;
    lookAt = LOOK_GROWTH * progress.seconds;
    if (!isSureRegression(compareRounds(paired, rules), rules)) continue;
    hooks.onNotice?.(`Stopped after ${Math.round(progress.seconds)} s, as the regression is beyond doubt.`);
    break;
  }

  const [before, after] = rounds.map((side, index) => {
    const overdue = side.at(-1)?.measurement.schedule?.overdue;
    const last = paired[index].at(-1);
    if (last && overdue) paired[index].splice(-1, 1, { ...last, latency: mergeHistograms([last.latency, overdue]) });
    const points = side.flatMap(({ timeline }) => (timeline.length > 0 ? joinPoints(timeline) : []));
    return sideReport(side, withOverdue(points, overdue));
  });
  const base = { url: rigs[0].report.target.url, run: before, server: await rigs[0].serverFigures(before) };
  report.run = after;
  report.server = await rigs[1].serverFigures(after);
  report.comparison = comparisonOf('interleaved', base, compareRounds(paired, rules), rules);
  report.warnings.push(...new Set([...warningsAbout(before), ...warningsAbout(after)]));
  await rigs[1].conclude();
}

/**
 * One side's time under a rate. A side that was still answering after a round's end has used that time up, and what fell
 * due meanwhile waits for its next round. The least time that it has needed for a reply is no such backlog.
 */
class ScheduleClock {
  seconds = 0;
  private quickestMs = Number.POSITIVE_INFINITY;

  /** Gives the round as long as it was on this clock. */
  advance(outcome: PhaseOutcome): PhaseOutcome {
    const { measurement, timeline } = outcome;
    const { schedule } = measurement;
    if (!schedule) return outcome;
    this.quickestMs = Math.min(this.quickestMs, latencyFigures(schedule.serviceTime).min ?? this.quickestMs);
    const seconds = Math.max(schedule.plannedSeconds, measurement.seconds - this.quickestMs / 1000);
    this.seconds += seconds;
    return {
      ...outcome,
      measurement: { ...measurement, seconds, schedule: { ...schedule, plannedSeconds: seconds } },
      timeline: timeline.length > 0 ? [{ ...joinPoints(timeline), seconds }] : [],
    };
  }
}

/** One side's rounds as if they had been one run, with a timeline point for about each second of them. */
function sideReport(rounds: readonly PhaseOutcome[], points: readonly TimelinePoint[]): RunReport {
  const measurement = chainMeasurements(rounds.map((outcome) => outcome.measurement));
  let elapsed = 0;
  const timeline = inBlocks(points, Math.ceil(measurement.seconds - 0.5) || 1).map((block) => {
    const point = { ...joinPoints(block), t: round(elapsed, 3), serverBusy: null, generatorBusy: null };
    elapsed += point.seconds;
    return point;
  });
  return toRunReport(measurement, timeline);
}
