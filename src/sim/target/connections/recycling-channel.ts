import { describeCause } from '../../../input/input-error.js';
import { type Flight, ONLY_PART } from '../../workload/operations/flight.js';
import { type Channel, type ChannelListener, NOBODY } from './channel.js';

const RETRY_MS = 100;

/** A channel that is closed and opened anew after every so many operations, as by a client without a connection pool. */
export class RecyclingChannel implements Channel {
  listener: ChannelListener = NOBODY;
  /** A convoy would count as one operation. */
  readonly keepsOrder = false;

  private readonly create: () => Channel;
  private readonly lifetime: number;
  private inner: Channel;
  private taken = 0;
  private inFlight = 0;
  private failingSince = Number.POSITIVE_INFINITY;
  private isReopening = false;
  private isClosed = false;
  private timer: NodeJS.Timeout | undefined;

  /** `first` is open. */
  constructor(first: Channel, create: () => Channel, lifetime: number) {
    this.create = create;
    this.lifetime = lifetime;
    this.inner = this.adopt(first);
  }

  get isOpen(): boolean {
    return this.taken < this.lifetime && this.inner.isOpen;
  }

  get downSince(): number {
    return this.isReopening ? this.failingSince : this.inner.downSince;
  }

  get outlivesNodes(): boolean {
    return this.inner.outlivesNodes ?? false;
  }

  async open(): Promise<void> {}

  enqueue(flight: Flight): void {
    this.taken++;
    this.inFlight++;
    this.inner.enqueue(flight);
  }

  flush(): void {
    this.inner.flush();
  }

  expire(now: number, isOver: boolean): void {
    if (!this.isReopening) this.inner.expire(now, isOver);
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.timer);
    this.inner.close();
  }

  private adopt(channel: Channel): Channel {
    channel.listener = {
      onBatchBegin: (bytesRead) => this.listener.onBatchBegin(bytesRead),
      onReply: (flight, reply) => this.listener.onReply(flight, reply),
      onLanded: (flight) => {
        this.inFlight--;
        this.listener.onLanded(flight);
      },
      onIncident: (incident) => this.listener.onIncident(incident),
      onBatchEnd: () => {
        this.listener.onBatchEnd();
        if (this.taken >= this.lifetime && this.inFlight === 0 && !this.isReopening) void this.reopen();
      },
    };
    return channel;
  }

  private async reopen(): Promise<void> {
    if (this.isClosed) return;
    this.isReopening = true;
    this.inner.listener = NOBODY;
    this.inner.close();
    const startedAt = performance.now();
    this.inner = this.create();
    try {
      await this.inner.open();
    } catch (error) {
      this.failingSince = Math.min(this.failingSince, startedAt);
      this.listener.onIncident({ kind: 'down', part: ONLY_PART, cause: describeCause(error) });
      this.timer = setTimeout(() => void this.reopen(), RETRY_MS);
      return;
    }
    const hadFailed = Number.isFinite(this.failingSince);
    this.adopt(this.inner);
    this.failingSince = Number.POSITIVE_INFINITY;
    this.isReopening = false;
    this.taken = 0;
    this.listener.onIncident(
      hadFailed ? { kind: 'up', part: ONLY_PART } : { kind: 'recycled', connectMs: performance.now() - startedAt },
    );
  }
}
