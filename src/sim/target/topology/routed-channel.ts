import type { CommandBuffer } from '../../../protocol/command-buffer.js';
import type { ScannedReply } from '../../../protocol/reply.js';
import { type Flight, Framing, NO_SLOT } from '../../workload/operations/flight.js';
import { type Channel, type ChannelListener, NOBODY } from '../connections/channel.js';
import { Connection } from '../connections/connection.js';
import { TargetError } from '../endpoint.js';
import { Leg, stretchesOf, travelsWhole } from './legs.js';
import { NodeLink } from './node-link.js';
import type { NodeMap, ServerNode } from './server-node.js';

const REDIRECT = /^(?:(MOVED|ASK) (\d+) \[?(.*?)\]?:(\d+)$|TRYAGAIN)/;
const RETRY_MS = 5;
/** A node that is silent for this long may have been replaced. */
const SUSPECT_MS = 300;
/** How many timeouts a primary may be away before the target is lost. A failover takes Sentinel 30 s by default. */
const TIMEOUTS_TO_FAIL_OVER = 6;
const NO_NODE = 'no node served the key in time';
/** Redirects in a row that are followed without a pause. */
const MAX_QUICK_REDIRECTS = 3;

/** A client's connections to the nodes of a cluster or under Sentinel. It follows redirects and failovers. */
export class RoutedChannel implements Channel {
  listener: ChannelListener = NOBODY;
  isOpen = false;
  readonly keepsOrder = false;
  readonly outlivesNodes = true;
  downSince = Number.POSITIVE_INFINITY;

  private readonly map: NodeMap;
  private readonly out: CommandBuffer;
  private readonly isVerified: boolean;
  private readonly links = new Map<ServerNode, NodeLink>();
  private readonly spareLegs: Leg[] = [];
  /** Legs that wait for a connection, or for a slot to finish moving. */
  private waiting: Leg[] = [];
  /** Under verification one leg of a slot is under way at a time, so that no redirect reorders them. Here are the rest. */
  private readonly queues = new Map<number, Leg[]>();
  private legsUnderWay = 0;
  private legsUnwritten = 0;
  private isReading = false;
  private isWriteDue = false;
  private reads = 0;
  private checkedAt = 0;
  private retryTimer: NodeJS.Timeout | undefined;

  constructor(map: NodeMap, out: CommandBuffer, isVerified: boolean) {
    this.map = map;
    this.out = out;
    this.isVerified = isVerified;
  }

  async open(): Promise<void> {
    await Promise.all(
      [...this.map.serving].map((node) => this.addLink(node).connection.open().catch(explainAnnounced)),
    );
    this.isOpen = true;
  }

  enqueue(flight: Flight): void {
    const { map, out } = this;
    if (!map.isSharded) this.dispatch(this.legFor(flight, 0));
    else if (travelsWhole(flight))
      this.dispatch(this.legFor(flight, flight.slot === NO_SLOT ? stretchesOf(out, map)[0].slot : flight.slot));
    else {
      const journey = { legsLeft: flight.commandCount };
      for (const [index, stretch] of stretchesOf(out, map).entries())
        this.dispatch(this.legFor(flight, stretch.slot).narrow(index, stretch, journey));
    }
    out.length = 0;
  }

  /**
   * While other replies are awaited, what one node's replies set off is held to the end of this turn of the event loop. Sent
   * at once it would split among the nodes again each time, until every command had a write of its own.
   */
  flush(): void {
    if (this.legsUnwritten === 0 || this.isWriteDue) return;
    this.isWriteDue = this.isReading && this.links.size > 1 && this.legsUnderWay > this.legsUnwritten;
    if (this.isWriteDue) setImmediate(this.write);
    else this.write();
  }

  private readonly write = (): void => {
    this.isWriteDue = false;
    this.legsUnwritten = 0;
    for (const link of this.links.values()) link.write();
  };

  expire(now: number, isOver: boolean): void {
    const { map } = this;
    const { timeoutMs } = map.seed;
    let downSince = map.unreachableSince;
    this.checkedAt = now;
    if (!map.isSharded) map.refreshSoon();
    for (const [node, { connection }] of this.links) {
      connection.expire(now);
      if (connection.isOpen && connection.silentMs(now) < SUSPECT_MS) continue;
      map.refreshSoon();
      if (map.serving.has(node)) {
        if (!node.isReplica)
          downSince = Math.min(downSince, connection.downSince + (TIMEOUTS_TO_FAIL_OVER - 1) * timeoutMs);
      } else if (!connection.isOpen || connection.silentMs(now) > 2 * SUSPECT_MS) {
        this.links.delete(node);
        connection.close('another node took over before the reply');
      }
    }
    // Sentinels may be away while the primary serves.
    const isAllOpen = [...this.links.values()].every(({ connection }) => connection.isOpen);
    this.downSince = downSince <= now && !isAllOpen ? downSince : Number.POSITIVE_INFINITY;
    const isOverdue = (leg: Leg): boolean => now - leg.sentAt > (isOver ? SUSPECT_MS : timeoutMs);
    const overdue = this.waiting.filter(isOverdue);
    if (overdue.length === 0) return;
    this.waiting = this.waiting.filter((leg) => !isOverdue(leg));
    this.giveUp(overdue);
  }

  close(): void {
    this.isOpen = false;
    clearTimeout(this.retryTimer);
    for (const { connection } of this.links.values()) connection.close();
    while (this.waiting.length > 0) this.giveUp(this.waiting.splice(0));
  }

  private legFor(flight: Flight, slot: number): Leg {
    return (this.spareLegs.pop() ?? new Leg(flight)).carry(flight, this.out, slot);
  }

  private dispatch(leg: Leg): void {
    this.legsUnderWay++;
    if (this.isVerified) {
      if (this.queues.get(leg.slot)?.push(leg)) {
        leg.keepCopy();
        return;
      }
      this.queues.set(leg.slot, []);
    }
    this.route(leg);
  }

  private addLink(node: ServerNode): NodeLink {
    const link = new NodeLink(new Connection(node.endpoint, this.out, this.isVerified));
    link.connection.listener = {
      onBatchBegin: (bytesRead) => {
        this.isReading = true;
        this.listener.onBatchBegin(bytesRead);
      },
      onReply: (leg, reply) => this.onReply(leg, reply),
      onLanded: (leg) => {
        link.remove(leg);
        this.onLanded(leg, node);
      },
      onBatchEnd: () => {
        this.listener.onBatchEnd();
        this.flush();
        this.isReading = false;
      },
      onIncident: (incident) => {
        if (incident.kind === 'up' && isNew) isNew = false;
        else this.listener.onIncident('part' in incident ? { ...incident, part: node.part } : incident);
      },
    };
    // A node that is first met during the run is opened in the background, and that is no reconnect.
    let isNew = this.isOpen;
    if (isNew) link.connection.reopen();
    this.links.set(node, link);
    return link;
  }

  private route(leg: Leg): void {
    const owner = this.map.ownerOf(leg.movedTo ?? leg.slot);
    const reader =
      owner.readers.length > 0 && leg.redirects === 0 && leg.onlyReads ? this.nextReader(owner) : undefined;
    const node = leg.asked ?? reader ?? owner;
    const link = this.linkTo(node);
    leg.flight.part = (reader ?? owner).part;
    leg.restart();
    if (!link?.connection.isOpen) {
      this.wait(leg);
      return;
    }
    link.add(leg);
    this.legsUnwritten++;
  }

  /** Undefined if none can be reached, which leaves the read to the primary. */
  private nextReader({ readers }: ServerNode): ServerNode | undefined {
    for (let tries = 0; tries < readers.length; tries++) {
      const node = readers[this.reads++ % readers.length];
      const connection = this.linkTo(node)?.connection;
      if (connection?.isOpen && (!node.isReplica || connection.silentMs(this.checkedAt) < SUSPECT_MS)) return node;
    }
    return undefined;
  }

  private linkTo(node: ServerNode): NodeLink | undefined {
    return this.links.get(node) ?? (this.isOpen ? this.addLink(node) : undefined);
  }

  private onReply(leg: Leg, reply: ScannedReply): void {
    if (reply.errorText !== undefined && REDIRECT.test(reply.errorText)) leg.redirect ??= reply.errorText;
    if (leg.redirect !== undefined || leg.awaitedIndex === undefined) return;
    leg.flight.answered = leg.awaitedIndex;
    this.listener.onReply(leg.flight, reply);
  }

  private onLanded(leg: Leg, from: ServerNode): void {
    if (leg.redirect === undefined || leg.lost || !this.isOpen) {
      this.land(leg, from);
      return;
    }
    const [, kind, slot, host, port] = REDIRECT.exec(leg.redirect) ?? [];
    const node = kind ? this.map.nodeAt({ host: host || from.endpoint.target.host, port: Number(port) }) : undefined;
    if (node && leg.flight.isMeasured) this.map.redirects++;
    if (node && kind === 'MOVED') {
      leg.movedTo = Number(slot);
      this.map.moveSlots(leg.movedTo, leg.movedTo, node);
      this.map.refreshSoon();
    }
    leg.asked = kind === 'ASK' ? node : undefined;
    if (leg.flight.framing !== Framing.plain) leg.flight.forgetReplies();
    if (node && ++leg.redirects <= MAX_QUICK_REDIRECTS) this.route(leg);
    else this.wait(leg);
  }

  private wait(leg: Leg): void {
    leg.keepCopy();
    this.waiting.push(leg);
    if (!this.isOpen) return;
    this.retryTimer ??= setTimeout(() => {
      this.retryTimer = undefined;
      for (const waiting of this.waiting.splice(0)) this.route(waiting);
      this.flush();
    }, RETRY_MS);
  }

  private land(leg: Leg, node: ServerNode | undefined): void {
    const { flight, journey } = leg;
    flight.failure ??= leg.failure ?? leg.redirect;
    flight.lost ||= leg.lost;
    this.legsUnderWay--;
    const next = this.isVerified ? this.queues.get(leg.slot)?.shift() : undefined;
    if (next) this.route(next);
    else if (this.isVerified) this.queues.delete(leg.slot);
    this.spareLegs.push(leg);
    if (journey !== undefined && --journey.legsLeft > 0) return;
    if (node && flight.isMeasured) node.ops++;
    this.listener.onLanded(flight);
  }

  private giveUp(legs: readonly Leg[]): void {
    this.listener.onBatchBegin(0);
    for (const leg of legs) {
      leg.failure = leg.redirect ?? NO_NODE;
      leg.lost = true;
      this.land(leg, undefined);
    }
    this.listener.onBatchEnd();
    this.flush();
  }
}

/** The user did not name this address, so they are told where it came from. */
function explainAnnounced(error: unknown): never {
  if (!(error instanceof TargetError && error.message.startsWith('cannot connect'))) throw error;
  throw new TargetError(
    `${error.message}\nThe target announces that address for one of its nodes; it must be reachable from here.`,
  );
}
