import { performance } from 'node:perf_hooks';
import Denque from 'denque';
import type { Client } from '../client.js';
import { idleness } from '../idleness.js';
import type { Backlog, Pacer, PhaseTimes } from './pacer.js';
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
/** What is due just as the warm-up or the run ends belongs to what follows, however its time was rounded. */
const ROUNDING_SECONDS = 1e-9;

/** Sends operations when they are due, on whichever client has room. What is overdue waits, and is charged for it. */
export class OpenLoop implements Pacer {
  /** When a client last got room after none had any. Lateness before it is the server's doing, not ours. */
  private roomSince = 0;
  /** When the schedule's own clock read 0. */
  private readonly zeroAt: number;
  private readonly warmUpSeconds: number;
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

  /** The schedule's clock reads `resumeAtSeconds` at the start. `isQuiet` tells whether nothing is in flight. */
  constructor(schedule: Schedule, resumeAtSeconds: number, times: PhaseTimes, isQuiet: () => boolean) {
    this.zeroAt = times.startAt - 1000 * resumeAtSeconds;
    this.warmUpSeconds = (times.measureAt - times.startAt) / 1000;
    this.schedule = schedule;
    this.times = times;
    this.isQuiet = isQuiet;
  }

  private get nextDueAt(): number {
    return this.zeroAt + 1000 * this.schedule.nextSeconds;
  }

  private get isNextInRun(): boolean {
    return this.nextDueAt < this.times.endAt - 1000 * ROUNDING_SECONDS;
  }

  onRoom(client: Client, now: number): void {
    if (this.ready.isEmpty()) {
      this.roomSince = now;
      if (now >= this.times.measureAt) this.dropWarmUpBacklog();
    }
    for (; client.offered < client.room; client.offered++) this.ready.push(client);
  }

  onBatchEnd(): void {
    this.sendDue(performance.now());
  }

  close(opsLeft: number, lastLandedAt: number): Backlog {
    const { endAt } = this.times;
    const [endSeconds, lastSeconds] = [endAt, Math.max(endAt, lastLandedAt)].map((time) => (time - this.zeroAt) / 1000);
    const { nextDueAt } = this;
    clearTimeout(this.timer);
    this.ready.clear();
    this.dropWarmUpBacklog();
    return { nextDueAt, overdue: this.schedule.waitsAt(lastSeconds, endSeconds, opsLeft) };
  }

  /** Sends what is due by `dueBy`. If that is a moment away yet, it is written now and sent then. */
  private sendDue(now: number, dueBy = now): void {
    const { ready, times } = this;
    let writing: Client | undefined;
    while (this.nextDueAt <= dueBy && this.isNextInRun && !ready.isEmpty()) {
      // After the end, only what a client had room for in time is still sent.
      if (this.roomSince >= times.endAt) break;
      const client = ready.shift() as Client;
      client.offered--;
      if (client.room <= 0) continue;
      if (client !== writing) writing?.flush();
      writing = client;
      const isMeasured = this.schedule.nextSeconds >= this.warmUpSeconds - ROUNDING_SECONDS;
      client.issue(isMeasured, this.nextDueAt, Math.max(this.nextDueAt, this.roomSince));
      this.schedule.advance();
    }
    if (writing !== undefined) {
      if (dueBy > now) this.holdUntil(dueBy, now);
      writing.flush();
      this.lastSentAt = dueBy;
    }
    if (!this.isWaiting && !ready.isEmpty() && this.isNextInRun && now < times.endAt) this.wait(dueBy);
  }

  private dropWarmUpBacklog(): void {
    const { warmUpSeconds } = this;
    if (this.schedule.nextSeconds < warmUpSeconds) this.schedule.skipTo(warmUpSeconds);
  }

  private holdUntil(dueAt: number, beganWritingAt: number): void {
    const writtenAt = performance.now();
    this.writingMs += (Math.min(writtenAt - beganWritingAt, MAX_BUSY_HEAD_START_MS) - this.writingMs) / 8;
    idleness.ms += Math.max(0, dueAt - writtenAt);
    while (performance.now() < dueAt);
  }

  private wait(now: number): void {
    const sleepMs = this.nextDueAt - now - POLL_MS;
    this.isWaiting = true;
    if (sleepMs < 1 || (now - this.lastSentAt < AWAIT_MS && !this.isQuiet())) setImmediate(this.poll);
    else {
      idleness.noteWork();
      this.hasSlept = true;
      this.timer = setTimeout(this.poll, Math.min(sleepMs, MAX_SLEEP_MS));
    }
  }

  private readonly poll = (): void => {
    const now = performance.now();
    const leadMs = this.nextDueAt - now;
    const isCold = this.hasSlept && leadMs < QUIET_HEAD_START_MS;
    const isNear = leadMs < this.writingMs || (isCold && this.isQuiet());
    idleness.notePoll(now);
    if (isNear) idleness.noteWork();
    this.isWaiting = false;
    if (isNear) this.hasSlept = false;
    this.sendDue(now, isNear ? Math.max(now, this.nextDueAt) : now);
  };
}
