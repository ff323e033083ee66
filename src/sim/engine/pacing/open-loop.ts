import { performance } from 'node:perf_hooks';
import Denque from 'denque';
import type { Histogram } from '../../metrics/histogram.js';
import type { Client } from '../client.js';
import type { Pacer, PhaseTimes } from './pacer.js';
import type { Schedule } from './schedule.js';

/** A timer fires up to a millisecond late, longer than a local reply takes. The last stretch is polled instead. */
const POLL_MS = 2;
/** Waking for a reply can take longer than the reply did, so polling goes on for this long while one is awaited. */
const AWAIT_MS = 5;
/** After a sleep, code and caches are cold and an operation takes long to write, so writing starts this early. */
const QUIET_HEAD_START_MS = 0.5;
/** Waiting for the moment blocks reading. With replies on their way, the head start is what writing takes, up to this. */
const MAX_BUSY_HEAD_START_MS = 0.1;
const MAX_SLEEP_MS = 1000;
/** An operation that is due just as the warm-up ends is measured, however its time was rounded. */
const ROUNDING_SECONDS = 1e-9;

/** Sends operations when they are due, on whichever client has room. What is overdue waits, and is charged for it. */
export class OpenLoop implements Pacer {
  /** When a client last got room after none had any. Lateness before it is the server's doing, not ours. */
  roomSince = 0;
  /** Time spent polling with nothing to do, which the event loop counts as work. */
  idlePollingMs = 0;

  private readonly schedule: Schedule;
  private readonly times: PhaseTimes;
  private readonly isQuiet: () => boolean;
  /** A client stands here once for each free place in its pipeline. */
  private readonly ready = new Denque<Client>();
  private isWaiting = false;
  private hasSlept = false;
  private lastSentAt = Number.NEGATIVE_INFINITY;
  /** A running mean of how long an operation takes to write. */
  private writingMs = MAX_BUSY_HEAD_START_MS;
  private timer: NodeJS.Timeout | undefined = undefined;
  private lastIdlePollAt = Number.NaN;

  /** `isQuiet` tells whether nothing is in flight. */
  constructor(schedule: Schedule, times: PhaseTimes, isQuiet: () => boolean) {
    this.schedule = schedule;
    this.times = times;
    this.isQuiet = isQuiet;
  }

  get nextDueAt(): number {
    return this.times.scheduleZeroAt + 1000 * this.schedule.nextSeconds;
  }

  onRoom(client: Client, now: number): void {
    if (this.ready.isEmpty()) {
      this.roomSince = now;
      if (now >= this.times.measureAt) this.dropWarmUpBacklog();
    }
    for (; client.offered < client.room; client.offered++) this.ready.push(client);
  }

  onBatchEnd(): void {
    this.lastIdlePollAt = Number.NaN;
    this.sendDue(performance.now());
  }

  /** The waits, up to the end, of at most `most` measured operations that were due before it and were not sent. */
  takeOverdue(most: number): Histogram {
    const { endAt, scheduleZeroAt } = this.times;
    this.dropWarmUpBacklog();
    return this.schedule.waitsAt((endAt - scheduleZeroAt) / 1000, most);
  }

  close(): void {
    clearTimeout(this.timer);
    this.ready.clear();
  }

  /** Sends what is due by `dueBy`. If that is a moment away yet, it is written now and sent then. */
  private sendDue(now: number, dueBy = now): void {
    const { ready, times } = this;
    let writing: Client | undefined;
    while (this.nextDueAt <= dueBy && this.nextDueAt < times.endAt && !ready.isEmpty()) {
      // After the end, only what a client had room for in time is still sent.
      if (this.roomSince >= times.endAt) break;
      const client = ready.shift() as Client;
      client.offered--;
      if (!client.hasRoom) continue;
      if (client !== writing) writing?.flush();
      writing = client;
      client.issue(this.nextDueAt, this.schedule.nextSeconds >= times.warmUpSeconds - ROUNDING_SECONDS);
      this.schedule.advance();
    }
    if (writing !== undefined) {
      if (dueBy > now) this.holdUntil(dueBy, now);
      writing.flush();
      this.lastSentAt = dueBy;
    }
    if (!this.isWaiting && !ready.isEmpty() && this.nextDueAt < times.endAt && now < times.endAt) this.wait(dueBy);
  }

  private dropWarmUpBacklog(): void {
    const { warmUpSeconds } = this.times;
    if (this.schedule.nextSeconds < warmUpSeconds) this.schedule.skipTo(warmUpSeconds);
  }

  private holdUntil(dueAt: number, beganWritingAt: number): void {
    const writtenAt = performance.now();
    this.writingMs += (Math.min(writtenAt - beganWritingAt, MAX_BUSY_HEAD_START_MS) - this.writingMs) / 8;
    this.idlePollingMs += Math.max(0, dueAt - writtenAt);
    while (performance.now() < dueAt);
  }

  private wait(now: number): void {
    const sleepMs = this.nextDueAt - now - POLL_MS;
    this.isWaiting = true;
    if (sleepMs < 1 || (now - this.lastSentAt < AWAIT_MS && !this.isQuiet())) setImmediate(this.poll);
    else {
      this.lastIdlePollAt = Number.NaN;
      this.hasSlept = true;
      this.timer = setTimeout(this.poll, Math.min(sleepMs, MAX_SLEEP_MS));
    }
  }

  private readonly poll = (): void => {
    const now = performance.now();
    const leadMs = this.nextDueAt - now;
    const isCold = this.hasSlept && leadMs < QUIET_HEAD_START_MS;
    const isNear = leadMs < this.writingMs || (isCold && this.isQuiet());
    if (!Number.isNaN(this.lastIdlePollAt)) this.idlePollingMs += now - this.lastIdlePollAt;
    this.lastIdlePollAt = isNear ? Number.NaN : now;
    this.isWaiting = false;
    if (isNear) this.hasSlept = false;
    this.sendDue(now, isNear ? Math.max(now, this.nextDueAt) : now);
  };
}
