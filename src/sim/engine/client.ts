import { performance } from 'node:perf_hooks';
import type { CommandBuffer } from '../../protocol/command-buffer.js';
import type { ScannedReply } from '../../protocol/reply.js';
import type { Channel, ChannelListener } from '../target/connections/channel.js';
import type { CompiledOperation } from '../workload/operations/command.js';
import { Flight, type OperationSource } from '../workload/operations/flight.js';

/** What a client tells the phase that it is part of. */
export interface ClientObserver {
  /** The time of the batch being read. */
  readonly now: number;
  onBatchBegin(bytesRead: number): void;
  onSent(flight: Flight): void;
  onLanded(client: Client, flight: Flight): void;
  /** Operations of a convoy have landed, all alike and all hits. */
  onHits(convoy: Flight, operation: CompiledOperation, count: number): void;
  onRoom(client: Client): void;
  onBatchEnd(client: Client): void;
  onUnasked(): void;
  onDown(cause: string, part: number): void;
  onUp(client: Client, part: number): void;
}

/** One simulated user during one phase: it draws operations from its source and keeps a pipeline of them in flight. */
export class Client implements ChannelListener {
  inFlight = 0;
  /** Measured operations that it has yet to send. */
  opsLeft: number;
  /** Free places in its pipeline that stand in an open loop's queue. */
  offered = 0;

  readonly channel: Channel;
  private readonly source: OperationSource;
  protected readonly out: CommandBuffer;
  protected readonly observer: ClientObserver;
  private readonly pipeline: number;
  protected readonly spareFlights: Flight[] = [];
  private readonly unflushed: Flight[] = [];
  private unflushedCount = 0;

  constructor(
    channel: Channel,
    source: OperationSource,
    out: CommandBuffer,
    observer: ClientObserver,
    limits: ClientLimits,
  ) {
    this.channel = channel;
    this.source = source;
    this.out = out;
    this.observer = observer;
    this.pipeline = limits.pipeline;
    this.opsLeft = limits.ops;
  }

  get hasRoom(): boolean {
    return this.inFlight < this.pipeline && this.opsLeft > 0 && this.channel.isOpen;
  }

  /** How many more operations it could send now. */
  get room(): number {
    return this.channel.isOpen ? Math.min(this.pipeline - this.inFlight, this.opsLeft) : 0;
  }

  /** Writes operations until it has no room. They are due when `flush` sends them. */
  fill(isMeasured: boolean): void {
    while (this.hasRoom) this.issue(Number.NaN, isMeasured);
  }

  /** Writes the next operation, to be sent by `flush`. A `dueAt` of NaN means that it is due when it is sent. */
  issue(dueAt: number, isMeasured: boolean): void {
    const flight = this.emptyFlight();
    const start = this.out.length;
    if (!this.source.compose(flight)) {
      this.opsLeft = 0;
      return;
    }
    flight.byteCount = this.out.length - start;
    if (isMeasured) this.opsLeft--;
    this.inFlight++;
    this.enqueue(flight, dueAt, isMeasured);
  }

  flush(): void {
    if (this.unflushedCount === 0) return;
    this.stampUnflushed();
    this.channel.flush();
  }

  onBatchBegin(bytesRead: number): void {
    this.observer.onBatchBegin(bytesRead);
  }

  onReply(flight: Flight, reply: ScannedReply): void {
    this.source.check(flight, reply);
  }

  onLanded(flight: Flight): void {
    this.inFlight--;
    this.source.settle(flight, this.observer.now);
    this.spareFlights.push(flight);
    this.observer.onLanded(this, flight);
  }

  onBatchEnd(): void {
    this.observer.onBatchEnd(this);
  }

  onUnasked(): void {
    this.observer.onUnasked();
  }

  onDown(cause: string, part: number): void {
    // Flights written in the batch that broke the connection are lost with the rest, and need their times.
    if (this.unflushedCount > 0) this.stampUnflushed();
    this.observer.onDown(cause, part);
  }

  onUp(part: number): void {
    this.observer.onUp(this, part);
  }

  protected emptyFlight(): Flight {
    const flight = this.spareFlights.pop() ?? new Flight();
    flight.reset();
    return flight;
  }

  protected enqueue(flight: Flight, dueAt: number, isMeasured: boolean): void {
    flight.dueAt = dueAt;
    flight.isMeasured = isMeasured;
    this.unflushed[this.unflushedCount++] = flight;
    this.channel.enqueue(flight);
  }

  private stampUnflushed(): void {
    const now = performance.now();
    for (let index = 0; index < this.unflushedCount; index++) {
      const flight = this.unflushed[index];
      flight.sentAt = now;
      if (Number.isNaN(flight.dueAt)) flight.dueAt = now;
      else this.observer.onSent(flight);
    }
    this.unflushedCount = 0;
  }
}

export interface ClientLimits {
  readonly pipeline: number;
  readonly ops: number;
}
