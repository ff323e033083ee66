import { type Interval, mergeOutcomes } from '../metrics/measurement.js';

/** Joins the threads' intervals of one second, and passes each on once no thread can add to it. */
export class IntervalJoiner {
  private readonly onInterval: (interval: Interval) => void;
  private readonly waiting = new Map<number, Interval[]>();
  /** For each thread, the index of the next interval it will deliver. */
  private readonly upcoming: number[];

  constructor(threads: number, onInterval: (interval: Interval) => void) {
    this.onInterval = onInterval;
    this.upcoming = Array(threads).fill(0);
  }

  add(thread: number, interval: Interval): void {
    this.waiting.set(interval.index, [...(this.waiting.get(interval.index) ?? []), interval]);
    this.advance(thread, interval.index + 1);
  }

  finishThread(thread: number): void {
    this.advance(thread, Number.POSITIVE_INFINITY);
  }

  private advance(thread: number, upcoming: number): void {
    this.upcoming[thread] = upcoming;
    const complete = Math.min(...this.upcoming);
    for (const [index, parts] of this.waiting) {
      if (index >= complete) return;
      this.waiting.delete(index);
      this.onInterval({ ...mergeOutcomes(parts), index, seconds: Math.max(...parts.map((part) => part.seconds)) });
    }
  }
}
