import type { Histogram } from '../../metrics/histogram.js';
import type { Client } from '../client.js';

/** The times of a phase, on the clock of `performance.now()`. Operations between the first two are the warm-up. */
export interface PhaseTimes {
  readonly startAt: number;
  readonly measureAt: number;
  /** Nothing is sent from this time on. Stopping brings it forward. */
  endAt: number;
}

/** What a schedule had not sent when its phase ended. */
export interface Backlog {
  readonly nextDueAt: number;
  /** The waits of the measured operations that were due before the end, up to the end or the last reply. */
  readonly overdue: Histogram;
}

/** Decides when clients send. */
export interface Pacer {
  /** A client may have room in its pipeline. */
  onRoom(client: Client, now: number): void;
  /** A client's batch is over, so what was written can be sent. */
  onBatchEnd(client: Client): void;
  /** Absent where operations cannot wait. */
  setPaused?(isPaused: boolean): void;
  /** `opsLeft` is the most that the clients could still have sent. Undefined without a schedule. */
  close(opsLeft: number, lastLandedAt: number): Backlog | undefined;
}
