import type { ScannedReply } from '../../../protocol/reply.js';
import { type KeyId, NO_KEY } from '../keys/key-pool.js';
import type { KeySpace } from '../keys/key-space.js';
import type { Command } from './command.js';

export const Framing = { plain: 0, executed: 1, discarded: 2 } as const;
export type Framing = (typeof Framing)[keyof typeof Framing];

export const NO_SLOT = -1;
/** The part of the keys that a target of one node has. */
export const ONLY_PART = 0;

/** The failure of a flight that was given up on. The server may still run it. */
export const TIMED_OUT = 'timeout: no reply in time';

interface LaterParts {
  readonly commands: Command[];
  readonly subjects: KeyId[];
  readonly held: KeyId[];
}

/** One operation from its draw to its last reply. Flights are recycled, so an operation allocates nothing. */
export class Flight {
  /** Its place in `CommandTable.rows` and in `CATEGORIES`. */
  row = 0;
  category = 0;
  /** A transaction's first command is MULTI and its last is EXEC or DISCARD. */
  framing: Framing = Framing.plain;
  commandCount = 0;
  /** How many like operations it is recorded as; 0 for a wait that brought nothing. */
  count = 1;
  /** False for one that waits for work, whose time says nothing of the server. */
  isTimed = true;
  /** A command of it answers for several keys. */
  private hasKeyedArray = false;

  keySpace: KeySpace | undefined = undefined;
  heldCount = 0;
  /** Some held key's name is only a part of an argument. */
  hasJoinedKeys = false;
  /** The key that joins the pool if the operation succeeds. */
  newKey: KeyId = NO_KEY;
  /** The cluster slot of its keys. */
  slot = NO_SLOT;
  /** Which node's keys those are, so that an outage is ended only by a success on the same ones. */
  part = ONLY_PART;

  answered = 0;
  /** Keys that its reads looked up, and how many of those they found. */
  lookups = 0;
  hits = 0;
  missed = false;
  /** The first thing that went wrong. */
  failure: string | undefined = undefined;
  /** The connection ended before the last reply, so the server may or may not have run it. */
  lost = false;

  /** Set by the engine. Times are `performance.now()`. */
  dueAt = Number.NaN;
  /** Under a schedule, when it could have been sent: it was due, and a client had room. */
  readyAt = Number.NaN;
  sentAt = Number.NaN;
  byteCount = 0;
  isMeasured = false;

  // Most operations are one command on one key. With those in the flight itself, landing one reads no other memory,
  // which matters when thousands are in flight and none of them is in the processor's cache.
  private firstCommand: Command | undefined = undefined;
  private firstSubject: KeyId = NO_KEY;
  private firstHeld: KeyId = NO_KEY;
  private later: LaterParts | undefined = undefined;

  get isScheduled(): boolean {
    return !Number.isNaN(this.readyAt);
  }

  /** Whether the elements of an array in its replies mean something. */
  get needsOutline(): boolean {
    return this.hasKeyedArray || this.framing === Framing.executed;
  }

  addCommand(command: Command): void {
    if (command.answersForEachKey) this.hasKeyedArray = true;
    if (this.commandCount++ === 0) this.firstCommand = command;
    else this.rest.commands[this.commandCount - 2] = command;
    this.setSubject(NO_KEY);
  }

  commandAt(index: number): Command {
    return index === 0 ? (this.firstCommand as Command) : this.rest.commands[index - 1];
  }

  /** Sets the key that a nil reply to the last command speaks of; NO_KEY if it has none or several. */
  setSubject(id: KeyId): void {
    if (this.commandCount === 1) this.firstSubject = id;
    else this.rest.subjects[this.commandCount - 2] = id;
  }

  subjectAt(index: number): KeyId {
    return index === 0 ? this.firstSubject : this.rest.subjects[index - 1];
  }

  addHeld(id: KeyId): void {
    if (this.heldCount++ === 0) this.firstHeld = id;
    else this.rest.held[this.heldCount - 2] = id;
  }

  heldAt(index: number): KeyId {
    return index === 0 ? this.firstHeld : this.rest.held[index - 1];
  }

  private get rest(): LaterParts {
    this.later ??= { commands: [], subjects: [], held: [] };
    return this.later;
  }

  reset(): void {
    this.framing = Framing.plain;
    this.commandCount = 0;
    this.hasKeyedArray = false;
    this.keySpace = undefined;
    this.heldCount = 0;
    this.hasJoinedKeys = false;
    this.newKey = NO_KEY;
    this.slot = NO_SLOT;
    this.forgetReplies();
  }

  forgetReplies(): void {
    this.answered = this.lookups = this.hits = 0;
    this.missed = false;
    this.failure = undefined;
    this.lost = false;
  }
}

/** Where a client's operations come from. */
export interface OperationSource {
  /** It has enough in flight for now, over all its clients. */
  readonly mustWait?: boolean;
  /**
   * Writes the next operation into the thread's buffer and describes it in `flight`, whose `dueAt` and `isMeasured` are set.
   * False if there is none left.
   */
  compose(flight: Flight): boolean;
  /** Takes reply number `flight.answered`. */
  check(flight: Flight, reply: ScannedReply): void;
  /** For a flight that got an error reply or is not timed: may write something in its place, and then says so. */
  amend?(flight: Flight): boolean;
  onConnectionLost?(): void;
  /** Called once, after the last reply or when the flight is lost. */
  settle(flight: Flight, now: number): void;
}
