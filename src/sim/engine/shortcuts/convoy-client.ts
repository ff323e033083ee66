import type { ScannedReply } from '../../../protocol/reply.js';
import type { Connection } from '../../target/connections/connection.js';
import type { Flight } from '../../workload/operations/flight.js';
import type { MixSource } from '../../workload/sources/mix.js';
import { Client, type ClientLimits, type ClientObserver } from '../client.js';
import { ConvoyQueue } from './convoy-queue.js';

/**
 * A client for a closed loop. Single-command, single-key operations that it sends in a row share a flight, a convoy,
 * and so share the work of queueing, timing and counting. Each is still checked, and timed by its own reply's read.
 */
export class ConvoyClient extends Client {
  private readonly mixSource: MixSource;
  private readonly queue: ConvoyQueue;

  constructor(connection: Connection, source: MixSource, observer: ClientObserver, limits: ClientLimits) {
    super(connection, source, source.mix.workload.out, observer, limits);
    this.mixSource = source;
    const populations = source.mix.stocks.map(({ population }) => population);
    this.queue = new ConvoyQueue(source.mix.workload.operations, populations, limits.pipeline);
  }

  override fill(isMeasured: boolean): void {
    const { out, queue, room } = this;
    const { mix, random } = this.mixSource;
    let flight = this.emptyFlight();
    let convoyStart = out.length;
    let convoySize = 0;
    for (let left = room; left > 0; ) {
      const start = out.length;
      const joined = mix.composeFor(queue, left, flight, random);
      if (joined > 0) {
        convoySize += joined;
        left -= joined;
        continue;
      }
      // The operation did not fit a convoy, and is in `flight`.
      left--;
      if (convoySize > 0) this.enqueueConvoy(convoySize, start - convoyStart, isMeasured);
      flight.byteCount = out.length - start;
      this.enqueue(flight, Number.NaN, isMeasured);
      flight = this.emptyFlight();
      convoyStart = out.length;
      convoySize = 0;
    }
    this.spareFlights.push(flight);
    if (convoySize > 0) this.enqueueConvoy(convoySize, out.length - convoyStart, isMeasured);
    if (isMeasured) this.opsLeft -= room;
    this.inFlight += room;
  }

  /** Of a convoy's replies, only those that are not hits come here. */
  override onReply(flight: Flight, reply: ScannedReply): void {
    if (flight.convoyOf === undefined) super.onReply(flight, reply);
    else {
      const single = this.unpack(flight);
      super.onReply(single, reply);
      super.onLanded(single);
    }
  }

  override onLanded(flight: Flight): void {
    if (flight.convoyOf === undefined) {
      super.onLanded(flight);
      return;
    }
    this.settleHits();
    for (let lost = flight.commandCount - flight.answered; lost > 0; lost--) super.onLanded(this.unpack(flight));
    this.spareFlights.push(flight);
  }

  override onBatchEnd(): void {
    this.settleHits();
    this.observer.onRoom(this);
    super.onBatchEnd();
  }

  override onDown(cause: string, part: number): void {
    this.settleHits();
    super.onDown(cause, part);
  }

  private enqueueConvoy(size: number, byteCount: number, isMeasured: boolean): void {
    const convoy = this.emptyFlight();
    convoy.convoyOf = this.queue;
    convoy.commandCount = size;
    convoy.byteCount = byteCount;
    this.enqueue(convoy, Number.NaN, isMeasured);
  }

  /** A convoy's bytes are counted with the first of its operations to land. */
  private settleHits(): void {
    const { queue } = this;
    const { arriving } = queue;
    if (arriving === undefined) return;
    queue.arriving = undefined;
    for (let operation = queue.nextHit; operation !== undefined; operation = queue.nextHit) {
      const count = queue.settleHits(operation);
      this.inFlight -= count;
      this.observer.onHits(arriving, operation, count);
      arriving.byteCount = 0;
    }
  }

  /** Gives the convoy's next operation a flight of its own. */
  private unpack(convoy: Flight): Flight {
    this.settleHits();
    const flight = this.emptyFlight();
    this.queue.unpack(flight);
    flight.dueAt = convoy.dueAt;
    flight.sentAt = convoy.sentAt;
    flight.isMeasured = convoy.isMeasured;
    flight.failure = convoy.failure;
    flight.lost = convoy.lost;
    flight.byteCount = convoy.byteCount;
    convoy.byteCount = 0;
    return flight;
  }
}
