import type { Interval } from '../metrics/measurement.js';
import type { TimelinePoint } from '../metrics/report-schema.js';
import { type Gauges, Timeline } from '../metrics/timeline.js';
import type { WorkloadConfig } from '../workload/config.js';
import { IntervalJoiner } from './interval-joiner.js';

const NO_GAUGES: Gauges = { serverMemoryBytes: null, serverKeys: null, generatorMemoryBytes: null };

/** Gathers what the drivers report during one phase: a timeline of them all, and one for each group that has a name. */
export class PhaseLog {
  readonly timeline = new Timeline();
  readonly timelines = new Map<WorkloadConfig, Timeline>();
  /** Operations finished, by driver. */
  readonly done: number[];
  errors = 0;
  /** The last whole second. */
  latest: TimelinePoint | undefined;
  private readonly finished = new Set<number>();
  /** By driver, those that its intervals go to. */
  private readonly joiners: IntervalJoiner[][];

  /** `groups` has each driver's group. */
  constructor(groups: readonly WorkloadConfig[], gaugesOf: () => Gauges, onPoint?: (point: TimelinePoint) => void) {
    const firsts = groups.map(({ group }, driver): [number, number] => [
      driver,
      Math.floor(group?.startAfterSeconds ?? 0),
    ]);
    const all = new IntervalJoiner(firsts, (interval) => {
      const point = this.timeline.add(interval.t, interval.seconds, interval, {
        ...gaugesOf(),
        generatorBusy: interval.busy,
      });
      onPoint?.(point);
      this.errors += point.errors;
      if (interval.seconds >= 1 || !this.latest) this.latest = point;
    });
    this.done = groups.map(() => 0);
    this.joiners = groups.map(() => [all]);
    for (const config of new Set(groups.filter(({ group }) => group))) {
      const timeline = new Timeline();
      const own = firsts.filter(([driver]) => groups[driver] === config);
      const joiner = new IntervalJoiner(own, (interval) =>
        timeline.add(interval.t, interval.seconds, interval, NO_GAUGES),
      );
      this.timelines.set(config, timeline);
      for (const [driver] of own) this.joiners[driver].push(joiner);
    }
  }

  add(driver: number, interval: Interval): void {
    for (const joiner of this.joiners[driver]) joiner.add(driver, interval);
  }

  finish(driver: number, ops: number): void {
    this.finished.add(driver);
    this.done[driver] = ops;
    for (const joiner of this.joiners[driver]) joiner.finish(driver);
  }

  /** Whether it is the first driver that is still running, whose reports set the pace of the display. */
  leads(driver: number): boolean {
    return driver === this.done.findIndex((_, index) => !this.finished.has(index));
  }
}
