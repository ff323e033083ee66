import type { Client } from '../client.js';

/** The times of a phase, on the clock of `performance.now()`. Operations between the first two are the warm-up. */
export interface PhaseTimes {
  readonly startAt: number;
  readonly measureAt: number;
  readonly warmUpSeconds: number;
  /** When a schedule's own clock read 0. That is before the start if the schedule goes on from an earlier phase. */
  readonly scheduleZeroAt: number;
  /** Nothing is sent from this time on. Stopping brings it forward. */
  endAt: number;
}

/** Decides when clients send. */
export interface Pacer {
  /** A client may have room in its pipeline. */
  onRoom(client: Client, now: number): void;
  /** A client's batch is over, so what was written can be sent. */
  onBatchEnd(client: Client): void;
}

/** Sends an operation whenever a client has room for one. */
export class ClosedLoop implements Pacer {
  isPaused = false;
  private readonly times: PhaseTimes;

  constructor(times: PhaseTimes) {
    this.times = times;
  }

  onRoom(client: Client, now: number): void {
    if (now >= this.times.endAt || this.isPaused) return;
    client.fill(now >= this.times.measureAt);
  }

  onBatchEnd(client: Client): void {
    client.flush();
  }
}
