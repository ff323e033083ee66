import type { ScannedReply } from '../../../protocol/reply.js';
import type { Incident } from '../../target/connections/channel.js';
import { Flight } from '../../workload/operations/flight.js';
import type { MixSource } from '../../workload/sources/mix.js';
import { Client, type ClientHost, type ClientSetup } from '../client.js';
import { ConvoyQueue } from './convoy-queue.js';
import { ConvoyWriter } from './convoy-writer.js';

/** The row of a flight that stands for `commandCount` operations in the queue, and has no commands of its own. */
const CONVOY = -1;

/**
 * A client for a closed loop. Single-command, single-key operations that it sends in a row share a flight, a convoy,
 * and so share the work of queueing, timing and counting. Each is still checked, and timed by its own reply's read.
 */
export class ConvoyClient extends Client {
  private readonly writer: ConvoyWriter;
  private readonly mixSource: MixSource;
  private readonly queue: ConvoyQueue;
  /** Stands for a run of hits while they are recorded. */
  private readonly hits = new Flight();
  /** The convoy of the hits that are not settled. */
  private arriving: Flight | undefined = undefined;

  constructor(setup: ClientSetup & { readonly source: MixSource }, host: ClientHost) {
    super(setup, host);
    const { mix } = setup.source;
    this.writer = ConvoyWriter.of(mix);
    this.mixSource = setup.source;
    this.queue = new ConvoyQueue(mix.workload.operations, mix.keySpaces, setup.pipeline);
  }

  override fill(isMeasured: boolean): void {
    const { out, queue, room, writer, mixSource } = this;
    let flight = this.emptyFlight();
    let convoyStart = out.length;
    let convoySize = 0;
    for (let left = room; left > 0; ) {
      const start = out.length;
      const joined = writer.write(queue, left, flight, mixSource);
      if (joined > 0) {
        convoySize += joined;
        left -= joined;
        continue;
      }
      // The operation did not fit a convoy, and is in `flight`.
      left--;
      if (convoySize > 0) this.enqueueConvoy(convoySize, start - convoyStart, isMeasured);
      flight.byteCount = out.length - start;
      this.enqueue(flight, isMeasured);
      flight = this.emptyFlight();
      convoyStart = out.length;
      convoySize = 0;
    }
    this.spareFlights.push(flight);
    if (convoySize > 0) this.enqueueConvoy(convoySize, out.length - convoyStart, isMeasured);
    if (isMeasured) this.opsLeft -= room;
    this.inFlight += room;
  }

  override onReply(flight: Flight, reply: ScannedReply): void {
    if (flight.row !== CONVOY) super.onReply(flight, reply);
    else if (this.queue.awaitedCommand.isHit(reply.shape, reply.size)) {
      this.arriving = flight;
      this.queue.takeHit();
    } else {
      const single = this.unpack(flight);
      super.onReply(single, reply);
      super.onLanded(single);
    }
  }

  override onLanded(flight: Flight): void {
    if (flight.row !== CONVOY) {
      super.onLanded(flight);
      return;
    }
    this.settleHits();
    for (let lost = flight.commandCount - flight.answered; lost > 0; lost--) super.onLanded(this.unpack(flight));
    this.spareFlights.push(flight);
  }

  override onBatchEnd(): void {
    this.settleHits();
    this.host.onRoom(this);
    super.onBatchEnd();
  }

  override onIncident(incident: Incident): void {
    this.settleHits();
    super.onIncident(incident);
  }

  private enqueueConvoy(size: number, byteCount: number, isMeasured: boolean): void {
    const convoy = this.emptyFlight();
    convoy.row = CONVOY;
    convoy.commandCount = size;
    convoy.byteCount = byteCount;
    this.enqueue(convoy, isMeasured);
  }

  private settleHits(): void {
    const { queue, arriving, hits } = this;
    if (arriving === undefined) return;
    this.arriving = undefined;
    while (queue.settleHits(hits)) {
      this.inFlight -= hits.count;
      this.host.onLanded(takeTimes(hits, arriving));
    }
  }

  /** Gives the convoy's next operation a flight of its own. */
  private unpack(convoy: Flight): Flight {
    this.settleHits();
    const flight = this.emptyFlight();
    this.queue.unpack(flight);
    flight.failure = convoy.failure;
    flight.lost = convoy.lost;
    return takeTimes(flight, convoy);
  }
}

/** A convoy's bytes are counted with the first of its operations to land. */
function takeTimes(flight: Flight, convoy: Flight): Flight {
  flight.dueAt = flight.sentAt = convoy.sentAt;
  flight.isMeasured = convoy.isMeasured;
  flight.byteCount = convoy.byteCount;
  convoy.byteCount = 0;
  return flight;
}
