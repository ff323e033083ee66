import { bucketOf, Tally } from '../../metrics/histogram.js';
import type { Client } from '../client.js';
import { idleness } from '../idleness.js';
import type { Backlog, Pacer, PhaseTimes } from './pacer.js';

/** A timer fires up to a millisecond late, so the last stretch is polled. */
const POLL_MS = 2;
const MAX_SLEEP_MS = 1000;

/** Operations that each belong to one client, in the order in which they fall due. */
export interface Dealer {
  /** When the next is due, from the start of the phase: NaN for as soon as can be, and Infinity if none is left. */
  readonly nextSeconds: number;
  /** The clients' sources hold as many as they may. */
  readonly isFull: boolean;
  readonly isEmpty: boolean;
  readonly isTimed: boolean;
  /** Gives the next to its client's source, and says which client that is. */
  deal(dueAt: number): number;
  /** Of the next operation in a client's source; undefined if that has to wait. */
  dueAtOf(client: number): number | undefined;
  /** Ends the phase, and gives the times of what is left in the sources. */
  giveUp(): number[];
}

/** Sends each client's operations in their order, when they are due. One client's backlog holds up no other until the sources are full. */
export class DealtLoop implements Pacer {
  private readonly dealer: Dealer;
  private readonly times: PhaseTimes;
  private readonly clients: readonly Client[];
  private readonly places: Map<Client, number>;
  private readonly dealtTo = new Set<number>();
  private lastDueAt = 0;
  private isWaiting = false;
  private isClosed = false;
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(dealer: Dealer, times: PhaseTimes, clients: readonly Client[]) {
    this.dealer = dealer;
    this.times = times;
    this.clients = clients;
    this.places = new Map(clients.map((client, place) => [client, place]));
  }

  private get nextDueAt(): number {
    return this.times.startAt + 1000 * this.dealer.nextSeconds;
  }

  onRoom(): void {}

  onBatchEnd(client: Client): void {
    const now = performance.now();
    this.send(this.places.get(client) as number, now, now);
    // Flat out, dealing once for each turn of the event loop gives an idle client a full write, and not one operation.
    if (this.dealer.isTimed || this.nextDueAt === Number.POSITIVE_INFINITY) this.dealDue(now);
    else if (!this.isWaiting) this.wait(0);
  }

  close(): Backlog | undefined {
    const { dealer, times } = this;
    this.isClosed = true;
    clearTimeout(this.timer);
    const waits = new Tally();
    const endAt = Math.max(times.endAt, performance.now());
    do {
      while (this.nextDueAt < times.endAt && !dealer.isFull) dealer.deal(this.nextDueAt);
      for (const dueAt of dealer.giveUp()) if (dueAt >= times.measureAt) waits.add(bucketOf(endAt - dueAt), 1);
    } while (this.nextDueAt < times.endAt);
    return dealer.isTimed ? { nextDueAt: this.lastDueAt, overdue: waits.take() } : undefined;
  }

  private dealDue(now: number): void {
    const { dealer, dealtTo, times } = this;
    if (now >= times.endAt) return;
    for (let dueAt = this.nextDueAt; !(dueAt > now) && !dealer.isFull; dueAt = this.nextDueAt) {
      const place = dealer.deal(dueAt);
      this.lastDueAt = dueAt;
      if (this.clients[place].room > 0) dealtTo.add(place);
    }
    if (dealtTo.size > 0) {
      for (const place of dealtTo) this.send(place, now, 0);
      dealtTo.clear();
      idleness.noteWork();
    }
    const { nextDueAt } = this;
    if (nextDueAt === Number.POSITIVE_INFINITY) {
      if (dealer.isEmpty) for (const client of this.clients) client.opsLeft = 0;
    } else if (!this.isWaiting && !dealer.isFull) this.wait(nextDueAt - now - POLL_MS);
  }

  /** `roomSince` is when the client got room for what had been waiting. */
  private send(place: number, now: number, roomSince: number): void {
    const { dealer, times } = this;
    const client = this.clients[place];
    for (let room = now < times.endAt ? client.room : 0; room > 0; room--) {
      const dueAt = dealer.dueAtOf(place);
      if (dueAt === undefined) break;
      client.issue((dueAt || now) >= times.measureAt, dueAt, Math.max(dueAt, roomSince));
    }
    client.flush();
  }

  private wait(sleepMs: number): void {
    this.isWaiting = true;
    if (sleepMs >= 1) {
      idleness.noteWork();
      this.timer = setTimeout(this.poll, Math.min(sleepMs, MAX_SLEEP_MS));
    } else setImmediate(this.poll);
  }

  private readonly poll = (): void => {
    const now = performance.now();
    this.isWaiting = false;
    idleness.notePoll(now);
    if (!this.isClosed) this.dealDue(now);
  };
}
