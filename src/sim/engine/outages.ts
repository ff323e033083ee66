import type { Measurement } from '../metrics/measurement.js';
import type { Protocol } from '../protocols/protocol.js';
import { GENERAL } from '../workload/config.js';
import { type Flight, Framing } from '../workload/operations/flight.js';

/** A shorter wait for any reply at all is a slow reply, and no outage. */
const SILENCE_MS = 500;
const MIN_LISTED_MS = 100;
const MAX_LISTED = 100;
const NEVER = Number.POSITIVE_INFINITY;

/** What an operation asks of the target. Only a success that asked as much as what failed shows that it is back. */
const Demand = { none: -1, connection: 0, read: 1, write: 2 } as const;

class Part {
  readonly stretches: { from: number; until: number }[] = [];
  answeredAt = Number.NEGATIVE_INFINITY;
  /** The last long stretch without an answer. It was an outage for as long as something waited in it. */
  quietFrom = 0;
  quietUntil = Number.NEGATIVE_INFINITY;
  troubleSince = NEVER;
  /** The most that a failed operation asked during the trouble. */
  unmet: number = Demand.none;
  /** Ends the trouble in hindsight, if no operation fails before the next success. */
  reconnectedAt = NEVER;
}

/** Measures the stretches in which some keys could not be served. A part is the keys of one node and its successors. */
export class Outages {
  private longestMs = 0;
  private readonly parts: Part[] = [];
  private readonly measureAt: number;
  private readonly protocol: Protocol;

  /** Time before `measureAt` is left out. */
  constructor(measureAt: number, protocol: Protocol) {
    this.protocol = protocol;
    this.measureAt = measureAt;
  }

  onLanded(flight: Flight, now: number): void {
    const part = this.partAt(flight.part);
    const { failure } = flight;
    if (failure === undefined) {
      this.noteAnswer(part, flight.isTimed ? flight.sentAt : now, now);
      if (part.troubleSince !== NEVER && demandOf(flight) >= part.unmet) this.endTrouble(part, now);
      return;
    }
    const refusal = this.protocol.refusalIn(failure);
    if (refusal === 'writes') this.noteFailure(part, flight, Demand.write);
    else if (flight.lost || refusal === 'keys') {
      this.noteFailure(part, flight, Math.min(demandOf(flight), Demand.read));
    } else this.noteAnswer(part, flight.sentAt, now);
  }

  onDown(index: number, now: number): void {
    const part = this.partAt(index);
    if (part.reconnectedAt !== NEVER) this.endTrouble(part, now);
    part.troubleSince = Math.min(part.troubleSince, now);
  }

  onUp(index: number, now: number): void {
    const part = this.partAt(index);
    if (part.troubleSince !== NEVER && part.unmet === Demand.none) {
      part.reconnectedAt = Math.min(part.reconnectedAt, now);
    }
  }

  /** Those that are not over are counted up to `now`. */
  finish(now: number, nameOfPart: (part: number) => string): Pick<Measurement, 'longestOutageSeconds' | 'outages'> {
    for (const part of this.parts) this.endTrouble(part, now);
    const outages = this.parts.flatMap(({ stretches }, index) =>
      stretches.map(({ from, until }) => ({
        node: nameOfPart(index),
        t: (from - this.measureAt) / 1000,
        seconds: (until - from) / 1000,
      })),
    );
    return { longestOutageSeconds: this.longestMs / 1000, outages };
  }

  private noteAnswer(part: Part, sentAt: number, now: number): void {
    if (now - part.answeredAt > SILENCE_MS) {
      part.quietFrom = part.answeredAt;
      part.quietUntil = now;
    }
    part.answeredAt = now;
    if (part.quietUntil - sentAt > SILENCE_MS) this.note(part, Math.max(sentAt, part.quietFrom), part.quietUntil);
  }

  /** A silent node was already away while the operation waited. */
  private noteFailure(part: Part, flight: Flight, demand: number): void {
    part.troubleSince = Math.min(part.troubleSince, Math.max(flight.sentAt, part.answeredAt));
    part.unmet = Math.max(part.unmet, demand);
    part.reconnectedAt = NEVER;
  }

  private endTrouble(part: Part, now: number): void {
    this.note(part, part.troubleSince, Math.min(now, part.reconnectedAt));
    part.troubleSince = part.reconnectedAt = NEVER;
    part.unmet = Demand.none;
  }

  private note({ stretches }: Part, since: number, until: number): void {
    const from = Math.max(since, this.measureAt);
    this.longestMs = Math.max(this.longestMs, until - from);
    if (!(until - from >= MIN_LISTED_MS)) return;
    const last = stretches.at(-1);
    if (last && from <= last.until) stretches[stretches.length - 1] = { from: Math.min(from, last.from), until };
    else if (stretches.length < MAX_LISTED) stretches.push({ from, until });
  }

  private partAt(index: number): Part {
    while (this.parts.length <= index) this.parts.push(new Part());
    return this.parts[index];
  }
}

function demandOf(flight: Flight): number {
  if (flight.category === GENERAL) return Demand.connection;
  const frame = flight.framing === Framing.plain ? 0 : 1;
  for (let index = frame; index < flight.commandCount - frame; index++) {
    if (!flight.commandAt(index).isRead) return Demand.write;
  }
  return Demand.read;
}
