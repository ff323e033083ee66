import { constants } from 'node:buffer';
import type { CommandBuffer } from '../../../protocol/command-buffer.js';
import { slotOfName } from '../../workload/keys/key-names.js';
import { firstKeyOf } from '../../workload/operations/command-facts.js';
import { type Flight, Framing, NO_SLOT } from '../../workload/operations/flight.js';
import type { Awaited } from '../connections/connection.js';
import type { NodeMap, ServerNode } from './server-node.js';

/** Enough of a command's words to find its first key. */
const WORDS_READ = 12;
const MAX_KEY_BYTES = 4096;

/** The part of a flight that goes to one node and is redirected as one: a command, or a whole transaction. */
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

  readonly slot: number;
  readonly flight: Flight;
  readonly journey: { legsLeft: number };
  /** Kept in case of a redirect. Latin1 text costs far less to make than a Buffer. */
  readonly bytes: string | Buffer;
  private readonly firstIndex: number;
  private readonly commands: number;

  constructor(flight: Flight, journey: Leg['journey'], bytes: Leg['bytes'], firstIndex: number, slot: number) {
    this.flight = flight;
    this.journey = journey;
    this.bytes = bytes;
    this.firstIndex = firstIndex;
    this.slot = slot;
    this.commands = journey.legsLeft === 1 ? flight.commandCount : 1;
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
    this.commandCount = this.commands + (this.asked ? 1 : 0);
    this.answered = 0;
    this.redirect = undefined;
  }
}

/** `out` has the flight's commands in RESP. A command without a key goes with the one before it, or to any node. */
export function legsOf(flight: Flight, out: CommandBuffer, map: Pick<NodeMap, 'isSharded' | 'anySlot'>): Leg[] {
  if (out.length > constants.MAX_STRING_LENGTH)
    return [
      new Leg(flight, { legsLeft: 1 }, Buffer.from(out.bytes.subarray(0, out.length)), 0, Math.max(0, flight.slot)),
    ];
  const bytes = out.bytes.toString('latin1', 0, out.length);
  if (!map.isSharded) return [new Leg(flight, { legsLeft: 1 }, bytes, 0, 0)];
  const isWhole = flight.commandCount === 1 || flight.framing !== Framing.plain;
  const journey = { legsLeft: isWhole ? 1 : flight.commandCount };
  if (isWhole && flight.slot !== NO_SLOT) return [new Leg(flight, journey, bytes, 0, flight.slot)];
  const commands = splitCommands(bytes);
  let slot = slotOfFirstKey(commands) ?? map.anySlot();
  if (isWhole) return [new Leg(flight, journey, bytes, 0, slot)];
  return commands.map((command, index) => {
    slot = slotOfFirstKey([command]) ?? slot;
    return new Leg(flight, journey, command.bytes, index, slot);
  });
}

function slotOfFirstKey(commands: readonly { words: string[] }[]): number | undefined {
  const key = commands.map(({ words }) => firstKeyOf(words)).find((found) => found !== undefined);
  return key === undefined ? undefined : slotOfName(key);
}

function splitCommands(bytes: string): { bytes: string; words: string[] }[] {
  const commands = [];
  let at = 0;
  const readLength = (): number => {
    let length = 0;
    for (at++; bytes[at] !== '\r'; at++) length = 10 * length + bytes.charCodeAt(at) - 48;
    at += 2;
    return length;
  };
  while (at < bytes.length) {
    const start = at;
    const words: string[] = [];
    for (let left = readLength(); left > 0; left--) {
      const length = readLength();
      if (words.length < WORDS_READ) words.push(bytes.slice(at, at + Math.min(length, MAX_KEY_BYTES)));
      at += length + 2;
    }
    commands.push({ bytes: bytes.slice(start, at), words });
  }
  return commands;
}
