/** The report of a run together with its groups'. */
import type { WorkloadConfig } from '../workload/config.js';
import { deliveryWarnings } from './delivery.js';
import { sum } from './measurement.js';
import type { GroupReport, RunReport } from './report-schema.js';
import { warningsAbout } from './run-report.js';
import { round } from './timeline.js';

/** Groups run at different times and not all on a schedule, so the whole has met its rate if each of them has. */
export function withGroups(run: RunReport, groups: Record<string, GroupReport>): RunReport {
  if (Object.keys(groups).length === 0) return run;
  const schedules = Object.values(groups).flatMap((group) => group.schedule ?? []);
  const offered = sum(schedules, (schedule) => schedule.offeredPerSecond * schedule.plannedSeconds);
  const schedule = run.schedule && {
    ...run.schedule,
    offeredPerSecond: round(offered / run.schedule.plannedSeconds || 0, 2),
    met: schedules.every(({ met }) => met),
  };
  return { ...run, schedule, groups };
}

/** What a reader must know before trusting the figures of the run, or of any of its groups. */
export function allWarningsAbout(run: RunReport, { shard }: Pick<WorkloadConfig, 'shard'>): string[] {
  if (!run.groups) return warningsAbout(run);
  const ofGroups = Object.entries(run.groups).flatMap(([name, group]) =>
    warningsAbout({ ...group, generator: { ...group.generator, wasLimit: false } }).map(
      (warning) => `${name}: ${warning}`,
    ),
  );
  const ofWhole = warningsAbout({
    ...run,
    schedule: null,
    errorCauses: [],
    pool: { pruned: 0, refreshes: 0, pausedSeconds: 0, keys: {} },
  });
  return [...ofGroups, ...ofWhole, ...deliveryWarnings(run, shard !== null)];
}
