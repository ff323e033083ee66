import { type Interval, mergeOutcomes } from '../metrics/measurement.js';

/** Joins several drivers' intervals of one second, and passes each on once no driver can add to it. */
export class IntervalJoiner {
  private readonly onInterval: (interval: Interval) => void;
  private readonly waiting = new Map<number, Interval[]>();
  /** For each driver, the index of the next interval it will deliver. */
  private readonly upcoming: Map<number, number>;

  /** `upcoming` has each driver's number and the index of its first interval. */
  constructor(upcoming: Iterable<[number, number]>, onInterval: (interval: Interval) => void) {
    this.onInterval = onInterval;
    this.upcoming = new Map(upcoming);
  }

  add(driver: number, interval: Interval): void {
    this.waiting.set(interval.index, [...(this.waiting.get(interval.index) ?? []), interval]);
    this.advance(driver, interval.index + 1);
  }

  finish(driver: number): void {
    this.advance(driver, Number.POSITIVE_INFINITY);
  }

  private advance(driver: number, upcoming: number): void {
    this.upcoming.set(driver, upcoming);
    const complete = Math.min(...this.upcoming.values());
    for (const [index, parts] of [...this.waiting].sort(([a], [b]) => a - b)) {
      if (index >= complete) return;
      this.waiting.delete(index);
      const t = Math.min(...parts.map((part) => part.t));
      const seconds = Math.max(...parts.map((part) => part.t + part.seconds)) - t;
      this.onInterval({
        ...mergeOutcomes(parts),
        index,
        t,
        seconds,
        busy: Math.max(...parts.map((part) => part.busy)),
      });
    }
  }
}
