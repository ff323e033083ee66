import { performance } from 'node:perf_hooks';
import Denque from 'denque';

/** How long busy connections are served before the event loop looks at the sockets again. */
export const ROUND_MS = 10;
/** The same while connections are arriving. Node accepts only one in each round of its loop. */
const HURRIED_ROUND_MS = 0.5;
const HURRY_FOR_MS = 50;

/**
 * Shares the server among connections with much to do. They stand in one line and have one allowance of time between
 * them, so that a round of the event loop is short however many they are.
 */
export class Turns {
  private readonly line = new Denque<() => void>();
  private hurryUntil = 0;

  /** How long a round, and so a turn within it, may last. */
  lengthAt(time: number): number {
    return time < this.hurryUntil ? HURRIED_ROUND_MS : ROUND_MS;
  }

  noteArrival(): void {
    this.hurryUntil = performance.now() + HURRY_FOR_MS;
  }

  add(takeTurn: () => void): void {
    if (this.line.push(takeTurn) === 1) setImmediate(() => this.serveRound());
  }

  private serveRound(): void {
    const start = performance.now();
    // A turn stays in line while it runs, so that `add` schedules no second round.
    for (let left = this.line.length; left > 0 && performance.now() - start < this.lengthAt(start); left--) {
      this.line.peekFront()?.();
      this.line.shift();
    }
    if (this.line.length > 0) setImmediate(() => this.serveRound());
  }
}
