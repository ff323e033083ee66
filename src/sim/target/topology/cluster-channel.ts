import type { CommandBuffer } from '../../../protocol/command-buffer.js';
import { Flight, Framing, NO_SLOT, TIMED_OUT } from '../../workload/operations/flight.js';
import { type Channel, type ChannelListener, NOBODY } from '../connections/channel.js';
import { Connection } from '../connections/connection.js';
import type { ClusterNode, SlotMap } from './slot-map.js';

const REDIRECT = /^(MOVED|ASK) (\d+) \[?(.*?)\]?:(\d+)$/;
const ASKING = Buffer.from('*1\r\n$6\r\nASKING\r\n');
/** Stands in the queue for the reply to ASKING, which belongs to no operation. */
class AskingFlight extends Flight {
  override commandCount = 1;
}
const RETRY_MS = 5;
/** Redirects in a row that are followed without a pause. */
const MAX_QUICK_REDIRECTS = 3;

interface Link {
  readonly connection: Connection;
  unwritten: Buffer[];
}

interface Request {
  /** Kept so that a redirected operation can be sent again. A node that redirects has not run it. */
  readonly bytes: Buffer;
  redirects: number;
}

interface Waiting {
  readonly flight: Flight;
  /** The node that an ASK named. */
  readonly asked: ClusterNode | undefined;
}

/** A client's connections to a cluster's primaries. It routes by slot and follows MOVED and ASK. */
export class ClusterChannel implements Channel {
  listener: ChannelListener = NOBODY;
  isOpen = false;
  readonly keepsOrder = false;
  downSince = Number.POSITIVE_INFINITY;

  private readonly slots: SlotMap;
  private readonly out: CommandBuffer;
  private readonly links = new Map<ClusterNode, Link>();
  private readonly requests = new Map<Flight, Request>();
  /** Flights that wait for a connection, or for a slot to finish moving. */
  private waiting: Waiting[] = [];
  private retryTimer: NodeJS.Timeout | undefined;

  constructor(slots: SlotMap, out: CommandBuffer) {
    this.slots = slots;
    this.out = out;
  }

  async open(): Promise<void> {
    await Promise.all(this.slots.primaries.map((node) => this.addLink(node).connection.open()));
    this.isOpen = true;
  }

  enqueue(flight: Flight): void {
    this.requests.set(flight, { bytes: Buffer.from(this.out.bytes.subarray(0, this.out.length)), redirects: 0 });
    this.out.length = 0;
    if (flight.slot === NO_SLOT) flight.slot = this.slots.anySlot();
    this.route(flight, undefined);
  }

  flush(): void {
    for (const link of this.links.values()) {
      if (link.unwritten.length === 0) continue;
      const bytes = Buffer.concat(link.unwritten);
      link.unwritten = [];
      link.connection.write(bytes, bytes.length);
    }
  }

  expire(now: number): void {
    for (const { connection } of this.links.values()) connection.expire(now);
    const overdue = this.waiting.filter(({ flight }) => now - flight.sentAt > this.slots.seed.timeoutMs);
    if (overdue.length === 0) return;
    this.waiting = this.waiting.filter((entry) => !overdue.includes(entry));
    for (const { flight } of overdue) {
      // No node told it to try again, so its node has been away for the whole timeout.
      if (flight.failure === undefined) this.downSince = Math.min(this.downSince, flight.sentAt);
    }
    this.giveUp(overdue);
  }

  close(): void {
    this.isOpen = false;
    clearTimeout(this.retryTimer);
    for (const { connection } of this.links.values()) connection.close();
    this.giveUp(this.waiting.splice(0));
  }

  private addLink(node: ClusterNode): Link {
    const link: Link = { connection: new Connection(node.endpoint, this.out, false), unwritten: [] };
    link.connection.listener = {
      onBatchBegin: (bytesRead) => this.listener.onBatchBegin(bytesRead),
      onReply: (flight, reply) => {
        if (!(flight instanceof AskingFlight)) this.listener.onReply(flight, reply);
      },
      onLanded: (flight) => {
        if (!(flight instanceof AskingFlight) && !this.followRedirect(flight, node)) this.land(flight, node);
      },
      onBatchEnd: () => {
        this.listener.onBatchEnd();
        this.flush();
      },
      onIncident: (incident) => {
        if (incident.kind === 'down') link.unwritten = [];
        if (incident.kind === 'up' && isNew) isNew = false;
        else this.listener.onIncident('part' in incident ? { ...incident, part: node.part ?? 0 } : incident);
      },
    };
    // A node that is first met during the run is opened in the background, and that is no reconnect.
    let isNew = this.isOpen;
    if (isNew) link.connection.reopen();
    this.links.set(node, link);
    return link;
  }

  private route(flight: Flight, asked: ClusterNode | undefined): void {
    const node = asked ?? this.slots.ownerOf(flight.slot);
    const link = this.links.get(node) ?? this.addLink(node);
    flight.forgetReplies();
    flight.part = this.slots.ownerOf(flight.slot).part ?? 0;
    if (!link.connection.isOpen) {
      void this.slots.refresh();
      this.wait({ flight, asked });
      return;
    }
    if (asked) {
      const asking = new AskingFlight();
      asking.sentAt = flight.sentAt;
      link.connection.enqueue(asking);
      link.unwritten.push(ASKING);
    }
    link.connection.enqueue(flight);
    link.unwritten.push((this.requests.get(flight) as Request).bytes);
  }

  private followRedirect(flight: Flight, from: ClusterNode): boolean {
    if (flight.failure === undefined || flight.lost || !this.isOpen) return false;
    const [, kind, slot, host, port] = REDIRECT.exec(flight.failure) ?? [];
    if (kind === undefined && !flight.failure.startsWith('TRYAGAIN')) return false;
    const node = kind && this.slots.nodeAt({ host, port: Number(port) }, from.endpoint);
    if (node && flight.isMeasured) this.slots.redirects++;
    if (node && kind === 'MOVED') {
      flight.slot = Number(slot);
      this.slots.moveSlots(flight.slot, flight.slot, node);
    }
    // ASKING covers one command or one transaction, so an operation of several commands waits for the move to end.
    const canAsk = flight.commandCount === 1 || flight.framing !== Framing.plain;
    const isQuick = ++(this.requests.get(flight) as Request).redirects <= MAX_QUICK_REDIRECTS;
    const asked = node && kind === 'ASK' && canAsk ? node : undefined;
    if (isQuick && (kind === 'MOVED' || asked)) this.route(flight, asked);
    else this.wait({ flight, asked });
    return true;
  }

  private wait(entry: Waiting): void {
    this.waiting.push(entry);
    this.retryTimer ??= setTimeout(() => {
      this.retryTimer = undefined;
      for (const { flight, asked } of this.waiting.splice(0)) this.route(flight, asked);
      this.flush();
    }, RETRY_MS);
  }

  private land(flight: Flight, node: ClusterNode | undefined): void {
    this.requests.delete(flight);
    if (node && flight.isMeasured) node.ops++;
    this.listener.onLanded(flight);
  }

  private giveUp(entries: readonly Waiting[]): void {
    this.listener.onBatchBegin(0);
    for (const { flight } of entries) {
      flight.failure ??= TIMED_OUT;
      flight.lost = true;
      this.land(flight, undefined);
    }
    this.listener.onBatchEnd();
  }
}
