import type { Flight } from '../workload/operations/flight.js';

const NO_OUTAGE = Number.POSITIVE_INFINITY;

/** Tells how long the whole target has been away: connections were lost, and nothing has been answered since. */
export class LossWatch {
  lastCause = '';
  private lastAnswerAt: number;
  private startedAt = NO_OUTAGE;
  private hasLostFlights = false;
  private hasAnswerInBatch = false;

  constructor(now: number) {
    this.lastAnswerAt = now;
  }

  /** How long the current outage has lasted; 0 if there is none. */
  currentMs(now: number): number {
    return Math.max(0, now - this.startedAt);
  }

  onDown(cause: string, now: number): void {
    this.lastCause = cause;
    this.startedAt = Math.min(this.startedAt, now);
    this.hasLostFlights ||= this.hasAnswerInBatch;
    this.hasAnswerInBatch = false;
  }

  /** A silent target was already away while the flight waited. */
  onLost(flight: Flight): void {
    this.lastCause = flight.failure ?? this.lastCause;
    this.hasLostFlights = true;
    this.startedAt = Math.min(this.startedAt, Math.max(flight.sentAt, this.lastAnswerAt));
  }

  onAnswer(): void {
    this.hasAnswerInBatch = true;
  }

  /** Answers count only now: those in a batch that broke its connection do not show a working target. */
  onBatchEnd(now: number): void {
    if (!this.hasAnswerInBatch) return;
    this.hasAnswerInBatch = false;
    this.lastAnswerAt = now;
    this.end();
  }

  /** A target that drops operations may well accept connections, so then only an answer shows that it is back. */
  onUp(): void {
    if (!this.hasLostFlights) this.end();
  }

  private end(): void {
    this.startedAt = NO_OUTAGE;
    this.hasLostFlights = false;
  }
}
