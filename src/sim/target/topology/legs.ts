import type { CommandBuffer } from '../../../protocol/command-buffer.js';
import { slotOfName } from '../../workload/keys/key-names.js';
import { firstKeyOf } from '../../workload/operations/command-facts.js';
import { type Flight, Framing } from '../../workload/operations/flight.js';
import type { Awaited } from '../connections/connection.js';
import type { NodeMap, ServerNode } from './server-node.js';

/** Enough of a command's words to find its first key. */
const WORDS_READ = 12;
const MAX_KEY_BYTES = 4096;
const CR = 13;
const ZERO = 48;
const NO_BYTES = Buffer.alloc(0);

/** Where in the thread's buffer a command stands, and which slot it goes to. */
export interface Stretch {
  readonly start: number;
  readonly length: number;
  readonly slot: number;
}

/**
 * The part of a flight that goes to one node and is redirected as one: a command, or a whole transaction. Legs are
 * recycled, as flights are.
 */
export class Leg implements Awaited {
  commandCount = 0;
  answered = 0;
  failure: string | undefined = undefined;
  lost = false;
  /** The error by which a node sent it elsewhere, or told it to wait. A node that says so has not run it. */
  redirect: string | undefined = undefined;
  redirects = 0;
  /** The node that an ASK named. ASKING then goes first, and has a reply of its own. */
  asked: ServerNode | undefined = undefined;
  /** The slot that a MOVED named. */
  movedTo: number | undefined = undefined;

  flight: Flight;
  slot = 0;
  /** Shared by the legs of a flight that has several. */
  journey: { legsLeft: number } | undefined = undefined;
  /** Where its commands stand: at first in the thread's buffer, which the next flight overwrites. */
  bytes: Buffer = NO_BYTES;
  start = 0;
  length = 0;
  private hasOwnBytes = false;
  private firstIndex = 0;

  constructor(flight: Flight) {
    this.flight = flight;
  }

  /** Makes it the whole of a flight, whose commands are in `out`. */
  carry(flight: Flight, out: CommandBuffer, slot: number): this {
    this.flight = flight;
    this.slot = slot;
    this.bytes = out.bytes;
    this.length = out.length;
    this.start = this.firstIndex = this.redirects = 0;
    this.failure = this.redirect = this.asked = this.movedTo = this.journey = undefined;
    this.lost = this.hasOwnBytes = false;
    return this;
  }

  /** Narrows it to command number `index` of its flight. */
  narrow(index: number, { start, length }: Stretch, journey: Leg['journey']): this {
    this.firstIndex = index;
    this.start = start;
    this.length = length;
    this.journey = journey;
    return this;
  }

  /** For a leg that cannot be sent at once, or has to be sent again. */
  keepCopy(bytes: Buffer = this.bytes, start: number = this.start): void {
    if (this.hasOwnBytes) return;
    this.bytes = Buffer.from(bytes.subarray(start, start + this.length));
    this.start = 0;
    this.hasOwnBytes = true;
  }

  get sentAt(): number {
    return this.flight.sentAt;
  }

  get needsOutline(): boolean {
    return this.flight.needsOutline;
  }

  /** Which of the flight's commands the next reply answers; undefined for ASKING. */
  get awaitedIndex(): number | undefined {
    const index = this.answered - (this.asked ? 1 : 0);
    return index < 0 ? undefined : this.firstIndex + index;
  }

  /** A replica could serve it, and no write of its flight comes before it. */
  get onlyReads(): boolean {
    const { flight } = this;
    for (let index = 0; index < flight.commandCount; index++) if (!flight.commandAt(index).isRead) return false;
    return true;
  }

  restart(): void {
    this.commandCount = (this.journey ? 1 : this.flight.commandCount) + (this.asked ? 1 : 0);
    this.answered = 0;
    this.redirect = undefined;
  }
}

/** Its commands go to one node together. */
export function travelsWhole({ commandCount, framing }: Flight): boolean {
  return commandCount === 1 || framing !== Framing.plain;
}

/** The commands in `out`, which are RESP. One without a key goes with the one before it, or else the first that has one, or to any node. */
export function stretchesOf(out: CommandBuffer, map: Pick<NodeMap, 'anySlot'>): Stretch[] {
  const commands = splitCommands(out);
  const slots = commands.map(({ key }) => (key === undefined ? undefined : slotOfName(key)));
  let slot = slots.find((found) => found !== undefined) ?? map.anySlot();
  return commands.map(({ start, length }, index) => {
    slot = slots[index] ?? slot;
    return { start, length, slot };
  });
}

function splitCommands({ bytes, length: end }: CommandBuffer): { start: number; length: number; key?: string }[] {
  const commands = [];
  let at = 0;
  const readLength = (): number => {
    let length = 0;
    for (at++; bytes[at] !== CR; at++) length = 10 * length + bytes[at] - ZERO;
    at += 2;
    return length;
  };
  while (at < end) {
    const start = at;
    const words: string[] = [];
    for (let left = readLength(); left > 0; left--) {
      const length = readLength();
      if (words.length < WORDS_READ) words.push(bytes.toString('latin1', at, at + Math.min(length, MAX_KEY_BYTES)));
      at += length + 2;
    }
    commands.push({ start, length: at - start, key: firstKeyOf(words) });
  }
  return commands;
}
