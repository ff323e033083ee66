import { type Entry, NEVER, NO_TIMER } from './entry.js';

/** The keys that have a TTL, soonest first: a binary heap in which each entry knows its position. */
export class ExpiryHeap {
  private readonly entries: Entry[] = [];
  private readonly times: number[] = [];

  get size(): number {
    return this.entries.length;
  }

  timeOf(entry: Entry): number {
    return entry.timer === NO_TIMER ? NEVER : this.times[entry.timer];
  }

  firstDue(now: number): Entry | undefined {
    return this.entries.length > 0 && this.times[0] <= now ? this.entries[0] : undefined;
  }

  /** Visits only the entries that it counts. */
  countDue(now: number, position = 0): number {
    if (position >= this.entries.length || this.times[position] > now) return 0;
    return 1 + this.countDue(now, 2 * position + 1) + this.countDue(now, 2 * position + 2);
  }

  set(entry: Entry, time: number): void {
    if (time !== NEVER) this.settle(entry, time, entry.timer === NO_TIMER ? this.grow(entry, time) : entry.timer);
    else if (entry.timer !== NO_TIMER) {
      const last = this.entries.pop() as Entry;
      const lastTime = this.times.pop() as number;
      if (last !== entry) this.settle(last, lastTime, entry.timer);
      entry.timer = NO_TIMER;
    }
  }

  private grow(entry: Entry, time: number): number {
    this.times.push(time);
    return this.entries.push(entry) - 1;
  }

  /** Moves the gap at `start` up or down to where `time` belongs, and puts the entry in it. */
  private settle(entry: Entry, time: number, start: number): void {
    const { entries, times } = this;
    let gap = start;
    for (let parent = (gap - 1) >> 1; gap > 0 && times[parent] > time; parent = (gap - 1) >> 1) {
      this.place(entries[parent], times[parent], gap);
      gap = parent;
    }
    for (let child = 2 * gap + 1; child < times.length; child = 2 * gap + 1) {
      if (child + 1 < times.length && times[child + 1] < times[child]) child++;
      if (times[child] >= time) break;
      this.place(entries[child], times[child], gap);
      gap = child;
    }
    this.place(entry, time, gap);
  }

  private place(entry: Entry, time: number, position: number): void {
    this.entries[position] = entry;
    this.times[position] = time;
    entry.timer = position;
  }
}
