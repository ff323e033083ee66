import type { Client } from '../client.js';
import type { Pacer, PhaseTimes } from './pacer.js';

/** Sends an operation whenever a client has room for one. */
export class ClosedLoop implements Pacer {
  private isPaused = false;
  private readonly times: PhaseTimes;

  constructor(times: PhaseTimes) {
    this.times = times;
  }

  onRoom(client: Client, now: number): void {
    if (now < this.times.endAt && !this.isPaused) client.fill(now >= this.times.measureAt);
  }

  onBatchEnd(client: Client): void {
    client.flush();
  }

  setPaused(isPaused: boolean): void {
    this.isPaused = isPaused;
  }

  close(): undefined {}
}
