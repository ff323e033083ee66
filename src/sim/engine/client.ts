import { performance } from 'node:perf_hooks';
import type { CommandBuffer } from '../../protocol/command-buffer.js';
import type { ScannedReply } from '../../protocol/reply.js';
import type { Channel, ChannelListener, Incident } from '../target/connections/channel.js';
import { Flight, type OperationSource } from '../workload/operations/flight.js';

/** The phase that a client is part of. */
export interface ClientHost {
  /** The time of the batch being read. */
  readonly now: number;
  onBatchBegin(bytesRead: number): void;
  onLanded(flight: Flight): void;
  onRoom(client: Client): void;
  onBatchEnd(client: Client): void;
  onIncident(client: Client, incident: Incident): void;
}

export interface ClientSetup {
  readonly channel: Channel;
  readonly source: OperationSource;
  /** Where the source writes. */
  readonly out: CommandBuffer;
  readonly pipeline: number;
  /** Measured operations to send. */
  readonly ops: number;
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
  protected readonly host: ClientHost;
  private readonly pipeline: number;
  protected readonly spareFlights: Flight[] = [];
  private readonly unflushed: Flight[] = [];
  private unflushedCount = 0;

  constructor({ channel, source, out, pipeline, ops }: ClientSetup, host: ClientHost) {
    this.channel = channel;
    this.source = source;
    this.out = out;
    this.host = host;
    this.pipeline = pipeline;
    this.opsLeft = ops;
  }

  /** How many more operations it could send now. */
  get room(): number {
    return this.channel.isOpen ? Math.min(this.pipeline - this.inFlight, this.opsLeft) : 0;
  }

  /** Writes operations until it has no room. They are due when `flush` sends them. */
  fill(isMeasured: boolean): void {
    while (this.room > 0 && !this.source.mustWait) this.issue(isMeasured, Number.NaN, Number.NaN);
  }

  /** Writes the next operation, to be sent by `flush`. The times are `Flight`'s, and NaN without a schedule. */
  issue(isMeasured: boolean, dueAt: number, readyAt: number): void {
    const flight = this.emptyFlight();
    const start = this.out.length;
    flight.dueAt = dueAt;
    flight.isMeasured = isMeasured;
    if (!this.source.compose(flight)) {
      this.opsLeft = 0;
      return;
    }
    flight.byteCount = this.out.length - start;
    flight.readyAt = readyAt;
    if (isMeasured) this.opsLeft--;
    this.inFlight++;
    this.enqueue(flight, isMeasured);
  }

  flush(): void {
    if (this.unflushedCount === 0) return;
    this.stampUnflushed();
    this.channel.flush();
  }

  onBatchBegin(bytesRead: number): void {
    this.host.onBatchBegin(bytesRead);
  }

  onReply(flight: Flight, reply: ScannedReply): void {
    this.source.check(flight, reply);
  }

  onLanded(flight: Flight): void {
    if ((flight.failure !== undefined || !flight.isTimed) && !flight.lost && this.sendAmended(flight)) return;
    this.inFlight--;
    this.source.settle(flight, this.host.now);
    this.host.onLanded(flight);
    this.spareFlights.push(flight);
    // Drawing at once, not after the batch, makes a lone client's commands independent of how replies are split.
    this.host.onRoom(this);
  }

  onBatchEnd(): void {
    this.host.onBatchEnd(this);
  }

  onIncident(incident: Incident): void {
    // Flights written in the batch that broke the connection are lost with the rest, and need their times.
    if (incident.kind === 'down') {
      this.stampUnflushed();
      this.source.onConnectionLost?.();
    }
    this.host.onIncident(this, incident);
  }

  protected emptyFlight(): Flight {
    const flight = this.spareFlights.pop() ?? new Flight();
    flight.reset();
    flight.dueAt = flight.readyAt = Number.NaN;
    return flight;
  }

  protected enqueue(flight: Flight, isMeasured: boolean): void {
    flight.isMeasured = isMeasured;
    this.unflushed[this.unflushedCount++] = flight;
    this.channel.enqueue(flight);
  }

  /** The operation keeps its time, so its latency has both tries in it. */
  private sendAmended(flight: Flight): boolean {
    const start = this.out.length;
    if (!this.source.amend?.(flight)) return false;
    flight.byteCount += this.out.length - start;
    this.enqueue(flight, flight.isMeasured);
    return true;
  }

  private stampUnflushed(): void {
    const now = performance.now();
    for (let index = 0; index < this.unflushedCount; index++) {
      const flight = this.unflushed[index];
      flight.sentAt = now;
      if (Number.isNaN(flight.dueAt)) flight.dueAt = now;
    }
    this.unflushedCount = 0;
  }
}
