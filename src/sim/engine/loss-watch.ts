import type { Channel, Incident } from '../target/connections/channel.js';
import type { Flight } from '../workload/operations/flight.js';

const NOT_AWAY = Number.POSITIVE_INFINITY;

/** Decides when the target is lost for good: connections were lost, and nothing has been answered for the timeout. */
export class LossWatch {
  private readonly channels: readonly Channel[];
  private readonly timeoutMs: number;
  private lostBecause: string | null = null;
  private lastCause = '';
  private lastAnswerAt: number;
  private awaySince = NOT_AWAY;
  private hasLostFlights = false;
  private hasAnswerInBatch = false;

  constructor(channels: readonly Channel[], timeoutMs: number, now: number) {
    this.channels = channels;
    this.timeoutMs = timeoutMs;
    this.lastAnswerAt = now;
  }

  isAnyDown(): boolean {
    return this.channels.some((channel) => !channel.isOpen || Number.isFinite(channel.downSince));
  }

  /** Gives up on flights that have waited too long, and says whether the target is lost. */
  check(now: number, hasFlights: boolean, isOver: boolean): boolean {
    const { channels, timeoutMs } = this;
    const isWaiting = !channels[0].outlivesNodes && (hasFlights || this.isAnyDown());
    for (const channel of channels) channel.expire(now, isOver);
    const isLost =
      channels.some((channel) => now - channel.downSince >= timeoutMs) ||
      (isWaiting && now - this.awaySince >= timeoutMs);
    if (isLost) this.lostBecause ??= `no answer for ${timeoutMs / 1000} s (${this.lastCause})`;
    return isLost;
  }

  /** At the end: how the target was lost, if it was. */
  verdict(now: number): string | null {
    const isAway = now > this.awaySince && this.channels.every((channel) => !channel.isOpen);
    return this.lostBecause ?? (isAway ? `it was away when the run was stopped (${this.lastCause})` : null);
  }

  onIncident(incident: Incident, now: number): void {
    if (incident.kind === 'down') {
      this.lastCause = incident.cause;
      this.awaySince = Math.min(this.awaySince, now);
      this.hasLostFlights ||= this.hasAnswerInBatch;
      this.hasAnswerInBatch = false;
    }
    // A target that drops operations may well accept connections, so then only an answer shows that it is back.
    if (incident.kind === 'up' && !this.hasLostFlights) this.awaySince = NOT_AWAY;
  }

  onLanded(flight: Flight): void {
    if (!flight.lost) {
      this.hasAnswerInBatch = true;
      return;
    }
    this.lastCause = flight.failure ?? this.lastCause;
    this.hasLostFlights = true;
    // A silent target was already away while the flight waited.
    this.awaySince = Math.min(this.awaySince, Math.max(flight.sentAt, this.lastAnswerAt));
  }

  /** Answers count only now: those in a batch that broke its connection do not show a working target. */
  onBatchEnd(now: number): void {
    if (!this.hasAnswerInBatch) return;
    this.hasAnswerInBatch = this.hasLostFlights = false;
    this.lastAnswerAt = now;
    this.awaySince = NOT_AWAY;
  }
}
