import type { ScannedReply } from '../../../protocol/reply.js';
import type { Flight } from '../../workload/operations/flight.js';

/** What befalls a connection. `part` says whose keys it serves, as `Flight.part` does. */
export type Incident =
  | { readonly kind: 'down'; readonly part: number; readonly cause: string }
  | { readonly kind: 'up'; readonly part: number }
  /** It was closed and opened again on purpose. */
  | { readonly kind: 'recycled'; readonly connectMs: number }
  /** A reply or garbage came with nothing in flight, so no flight's failure will tell of it. */
  | { readonly kind: 'unasked' };

/** Hears what becomes of a channel's flights. A batch is one read, or one loss; writing waits for its end. */
export interface ChannelListener<Sent = Flight> {
  onBatchBegin(bytesRead: number): void;
  onReply(flight: Sent, reply: ScannedReply): void;
  /** The flight has all its replies, or is lost. */
  onLanded(flight: Sent): void;
  onBatchEnd(): void;
  onIncident(incident: Incident): void;
}

/** One client's way to the target: a connection, or on a cluster one to each primary. */
export interface Channel {
  listener: ChannelListener;
  /** Whether it takes flights. */
  readonly isOpen: boolean;
  /** Flights land in the order in which they were enqueued, and none is sent twice. */
  readonly keepsOrder: boolean;
  /** Since when it has been unable to reach the target; Infinity if it can. */
  readonly downSince: number;
  /** Lost connections and silence do not mean that the target is lost: only `downSince` does. */
  readonly outlivesNodes?: boolean;
  open(): Promise<void>;
  /** Takes a flight whose bytes are the last `flight.byteCount` of the thread's buffer. */
  enqueue(flight: Flight): void;
  flush(): void;
  /** Gives up on flights that have waited past the timeout. Called several times a second, also once the run `isOver`. */
  expire(now: number, isOver: boolean): void;
  /** Ends it for good; what is in flight is lost. */
  close(): void;
}

function ignore(): void {}

export const NOBODY: ChannelListener<unknown> = {
  onBatchBegin: ignore,
  onReply: ignore,
  onLanded: ignore,
  onBatchEnd: ignore,
  onIncident: ignore,
};
