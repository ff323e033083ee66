import type { CommandBuffer } from '../../../protocol/command-buffer.js';
import type { ScannedReply } from '../../../protocol/reply.js';
import { type Flight, Framing, TIMED_OUT } from '../../workload/operations/flight.js';
import { type Channel, type ChannelListener, NOBODY } from '../connections/channel.js';
import { Connection } from '../connections/connection.js';
import { type Leg, legsOf } from './legs.js';
import type { ClusterNode, SlotMap } from './slot-map.js';

const REDIRECT = /^(?:(MOVED|ASK) (\d+) \[?(.*?)\]?:(\d+)$|TRYAGAIN)/;
const ASKING = Buffer.from('*1\r\n$6\r\nASKING\r\n');
const RETRY_MS = 5;
/** Redirects in a row that are followed without a pause. */
const MAX_QUICK_REDIRECTS = 3;

interface Link {
  readonly connection: Connection<Leg>;
  unwritten: Buffer[];
}

/** A client's connections to a cluster's primaries. It routes each command by its slot, and follows MOVED and ASK. */
export class ClusterChannel implements Channel {
  listener: ChannelListener = NOBODY;
  isOpen = false;
  readonly keepsOrder = false;
  downSince = Number.POSITIVE_INFINITY;

  private readonly slots: SlotMap;
  private readonly out: CommandBuffer;
  private readonly keepValues: boolean;
  private readonly links = new Map<ClusterNode, Link>();
  /** Legs that wait for a connection, or for a slot to finish moving. */
  private waiting: Leg[] = [];
  private retryTimer: NodeJS.Timeout | undefined;

  constructor(slots: SlotMap, out: CommandBuffer, keepValues: boolean) {
    this.slots = slots;
    this.out = out;
    this.keepValues = keepValues;
  }

  async open(): Promise<void> {
    await Promise.all(this.slots.primaries.map((node) => this.addLink(node).connection.open()));
    this.isOpen = true;
  }

  enqueue(flight: Flight): void {
    const bytes = Buffer.from(this.out.bytes.subarray(0, this.out.length));
    this.out.length = 0;
    for (const leg of legsOf(flight, bytes, () => this.slots.anySlot())) this.route(leg);
  }

  flush(): void {
    for (const link of this.links.values()) {
      if (link.unwritten.length === 0) continue;
      const bytes = link.unwritten.length === 1 ? link.unwritten[0] : Buffer.concat(link.unwritten);
      link.unwritten = [];
      link.connection.write(bytes, bytes.length);
    }
  }

  expire(now: number): void {
    for (const { connection } of this.links.values()) connection.expire(now);
    const isOverdue = (leg: Leg): boolean => now - leg.sentAt > this.slots.seed.timeoutMs;
    const overdue = this.waiting.filter(isOverdue);
    if (overdue.length === 0) return;
    this.waiting = this.waiting.filter((leg) => !isOverdue(leg));
    // No node told it to try again, so its node has been away for the whole timeout.
    for (const leg of overdue) if (leg.redirect === undefined) this.downSince = Math.min(this.downSince, leg.sentAt);
    this.giveUp(overdue);
  }

  close(): void {
    this.isOpen = false;
    clearTimeout(this.retryTimer);
    for (const { connection } of this.links.values()) connection.close();
    this.giveUp(this.waiting.splice(0));
  }

  private addLink(node: ClusterNode): Link {
    const link: Link = { connection: new Connection(node.endpoint, this.out, this.keepValues), unwritten: [] };
    link.connection.listener = {
      onBatchBegin: (bytesRead) => this.listener.onBatchBegin(bytesRead),
      onReply: (leg, reply) => this.onReply(leg, reply),
      onLanded: (leg) => this.onLanded(leg, node),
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

  private route(leg: Leg): void {
    const owner = this.slots.ownerOf(leg.slot);
    const node = leg.asked ?? owner;
    const link = this.links.get(node) ?? this.addLink(node);
    leg.flight.part = owner.part ?? 0;
    leg.restart();
    if (!link.connection.isOpen) {
      void this.slots.refresh();
      this.wait(leg);
      return;
    }
    link.connection.enqueue(leg);
    if (leg.asked) link.unwritten.push(ASKING);
    link.unwritten.push(leg.bytes);
  }

  private onReply(leg: Leg, reply: ScannedReply): void {
    if (reply.errorText !== undefined && REDIRECT.test(reply.errorText)) leg.redirect ??= reply.errorText;
    if (leg.redirect !== undefined || leg.awaitedIndex === undefined) return;
    leg.flight.answered = leg.awaitedIndex;
    this.listener.onReply(leg.flight, reply);
  }

  private onLanded(leg: Leg, from: ClusterNode): void {
    if (leg.redirect === undefined || leg.lost || !this.isOpen) {
      this.land(leg, from);
      return;
    }
    const [, kind, slot, host, port] = REDIRECT.exec(leg.redirect) ?? [];
    const node = kind ? this.slots.nodeAt({ host, port: Number(port) }, from.endpoint) : undefined;
    if (node && leg.flight.isMeasured) this.slots.redirects++;
    if (node && kind === 'MOVED') {
      leg.slot = Number(slot);
      this.slots.moveSlots(leg.slot, leg.slot, node);
    }
    leg.asked = kind === 'ASK' ? node : undefined;
    if (leg.flight.framing !== Framing.plain) leg.flight.forgetReplies();
    if (node && ++leg.redirects <= MAX_QUICK_REDIRECTS) this.route(leg);
    else this.wait(leg);
  }

  private wait(leg: Leg): void {
    this.waiting.push(leg);
    this.retryTimer ??= setTimeout(() => {
      this.retryTimer = undefined;
      for (const waiting of this.waiting.splice(0)) this.route(waiting);
      this.flush();
    }, RETRY_MS);
  }

  private land(leg: Leg, node: ClusterNode | undefined): void {
    const { flight, journey } = leg;
    flight.failure ??= leg.failure ?? leg.redirect;
    flight.lost ||= leg.lost;
    if (--journey.legsLeft > 0) return;
    if (node && flight.isMeasured) node.ops++;
    this.listener.onLanded(flight);
  }

  private giveUp(legs: readonly Leg[]): void {
    this.listener.onBatchBegin(0);
    for (const leg of legs) {
      leg.failure = leg.redirect ?? TIMED_OUT;
      leg.lost = true;
      this.land(leg, undefined);
    }
    this.listener.onBatchEnd();
  }
}
