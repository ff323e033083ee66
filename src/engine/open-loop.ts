import { performance } from 'node:perf_hooks';
import Denque from 'denque';
import type { Pace, Stage } from '../workload/config.js';
import type { Random } from '../workload/random.js';
import type { Client } from './client.js';
import type { Pacer, PhaseTimes } from './pacer.js';
import { opsDueBy, secondsUntil } from './schedule.js';

/** A timer fires up to a millisecond late, longer than a local reply takes. The last stretch is polled instead. */
const POLL_MS = 2;
/** Waking for a reply can take longer than the reply did, so polling goes on for this long while one is awaited. */
const AWAIT_MS = 5;
/** After a sleep, code and caches are cold and an operation takes long to write, so writing starts this early. */
const QUIET_HEAD_START_MS = 0.5;
/** Waiting for the moment blocks reading. With replies on their way, the head start is what writing takes, up to this. */
const MAX_BUSY_HEAD_START_MS = 0.1;
const MAX_SLEEP_MS = 1000;

/** One thread's part in a schedule that all threads and shards share. */
export interface RateShare {
  /** Its fraction of the operations. */
  readonly fraction: number;
  /** Where in one of its gaps it starts, 0 to 1, so that the parts interleave. */
  readonly offset: number;
  readonly random: Random;
}

/** Sends operations when they are due, on whichever client has room. What is overdue waits, and is charged for it. */
export class OpenLoop implements Pacer {
  /** When the next operation is due. */
  nextDueAt = 0;
  /** When a client last got room after none had any. Lateness before it is the server's doing, not ours. */
  roomSince = 0;
  /** Time spent polling with nothing to do, which the event loop counts as work. */
  idlePollingMs = 0;

  private readonly stages: readonly Stage[];
  private readonly times: PhaseTimes;
  private readonly share: RateShare;
  private readonly isPoisson: boolean;
  private readonly isQuiet: () => boolean;
  /** A client stands here once for each free place in its pipeline. */
  private readonly ready = new Denque<Client>();
  private position = 0;
  private isWaiting = false;
  private hasSlept = false;
  private lastSentAt = Number.NEGATIVE_INFINITY;
  /** A running mean of how long an operation takes to write. */
  private writingMs = MAX_BUSY_HEAD_START_MS;
  private timer: NodeJS.Timeout | undefined = undefined;
  private lastIdlePollAt = Number.NaN;

  /** `isQuiet` tells whether nothing is in flight. */
  constructor(
    stages: readonly Stage[],
    arrival: Pace['arrival'],
    times: PhaseTimes,
    share: RateShare,
    isQuiet: () => boolean,
  ) {
    this.isQuiet = isQuiet;
    this.stages = stages;
    this.times = times;
    this.share = share;
    this.isPoisson = arrival === 'poisson';
    this.advance(share.offset);
  }

  onRoom(client: Client, now: number): void {
    if (this.ready.isEmpty()) this.roomSince = now;
    for (; client.offered < client.room; client.offered++) this.ready.push(client);
  }

  onBatchEnd(): void {
    this.lastIdlePollAt = Number.NaN;
    this.sendDue(performance.now());
  }

  /** Measured operations that were due before the end and were not sent. */
  countUnsent(): number {
    const { startAt, measureAt, endAt } = this.times;
    if (this.nextDueAt >= endAt) return 0;
    const from = Math.max(this.position, opsDueBy(this.stages, (measureAt - startAt) / 1000));
    const overdue = opsDueBy(this.stages, (endAt - startAt) / 1000) - from;
    return Math.max(0, Math.ceil(overdue * this.share.fraction - 1e-6));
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
      client.issue(this.nextDueAt, this.nextDueAt >= times.measureAt);
      this.advance(1);
    }
    if (writing !== undefined) {
      if (dueBy > now) this.holdUntil(dueBy, now);
      writing.flush();
      this.lastSentAt = dueBy;
    }
    if (!this.isWaiting && !ready.isEmpty() && this.nextDueAt < times.endAt && now < times.endAt) this.wait(dueBy);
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

  /** Moves on by `gaps` of even arrivals, or by one random gap of Poisson arrivals. */
  private advance(gaps: number): void {
    const { random, fraction } = this.share;
    this.position += (this.isPoisson ? -Math.log(1 - random.fraction()) : gaps) / fraction;
    this.nextDueAt = this.times.startAt + 1000 * secondsUntil(this.stages, this.position);
  }
}
