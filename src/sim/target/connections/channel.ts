import type { ScannedReply } from '../../../protocol/reply.js';
import type { Flight } from '../../workload/operations/flight.js';

/** Hears what becomes of a channel's flights. A batch is one read, or one loss; writing waits for its end. */
export interface ChannelListener {
  onBatchBegin(bytesRead: number): void;
  onReply(flight: Flight, reply: ScannedReply): void;
  /** The flight has all its replies, or is lost. */
  onLanded(flight: Flight): void;
  onBatchEnd(): void;
  /** A reply or garbage came with nothing in flight, so no flight's failure will tell of it. */
  onUnasked(): void;
  /** `part` says whose keys the connection serves, as `Flight.part` does. */
  onDown(cause: string, part: number): void;
  onUp(part: number): void;
}

/** One client's way to the target: a connection, or on a cluster one to each primary. */
export interface Channel {
  listener: ChannelListener;
  /** Whether it takes flights. */
  readonly isOpen: boolean;
  /** Since when it has been unable to reach the target; Infinity if it can. */
  readonly downSince: number;
  open(): Promise<void>;
  /** Takes a flight whose bytes are the last `flight.byteCount` of the thread's buffer. */
  enqueue(flight: Flight): void;
  flush(): void;
  /** Gives up on flights that have waited past the timeout. Called several times a second. */
  expire(now: number): void;
  /** Ends it for good; what is in flight is lost. */
  close(): void;
}

function ignore(): void {}

export const NOBODY: ChannelListener = {
  onBatchBegin: ignore,
  onReply: ignore,
  onLanded: ignore,
  onBatchEnd: ignore,
  onUnasked: ignore,
  onDown: ignore,
  onUp: ignore,
};
