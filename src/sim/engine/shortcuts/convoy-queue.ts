import { type KeyId, NO_KEY } from '../../workload/keys/key-pool.js';
import type { KeySpace } from '../../workload/keys/key-space.js';
import type { Command, CompiledOperation } from '../../workload/operations/command.js';
import type { Flight } from '../../workload/operations/flight.js';

const ENTRY_WORDS = 2;
const OPERATION = 0;
const KEY = 1;

/**
 * One client's single-command, single-key operations in flight, as two integers each. Nearly all are hits: they
 * find their key and get a right reply. Hits are settled in runs, and any other becomes a `Flight` again.
 */
export class ConvoyQueue {
  private readonly operations: readonly CompiledOperation[];
  private readonly keySpaces: readonly KeySpace[];
  /** A ring. From `oldest` come the hits that are not settled, and from `unanswered` to `end` the rest. */
  private readonly entries: Int32Array;
  private readonly mask: number;
  private oldest = 0;
  private unanswered = 0;
  private end = 0;

  /** `keySpaces` has one for each type of the workload. */
  constructor(operations: readonly CompiledOperation[], keySpaces: readonly KeySpace[], capacity: number) {
    this.operations = operations;
    this.keySpaces = keySpaces;
    this.entries = new Int32Array(ENTRY_WORDS << (32 - Math.clz32(capacity)));
    this.mask = this.entries.length - 1;
  }

  /** Of the oldest operation that has no reply. */
  get awaitedCommand(): Command {
    return this.operations[this.entries[this.unanswered + OPERATION]].command;
  }

  /** The key must be held. */
  add(operationIndex: number, key: KeyId): void {
    const { entries, end } = this;
    entries[end + OPERATION] = operationIndex;
    entries[end + KEY] = key;
    this.end = (end + ENTRY_WORDS) & this.mask;
  }

  /** The queue keeps the complement of such a key, which is negative. */
  addUnheld(operationIndex: number, key: KeyId): void {
    this.add(operationIndex, ~key);
  }

  /** Takes an operation over from a flight and empties that, if two integers can say all about it. Gives 1 or 0. */
  absorb(flight: Flight, operation: CompiledOperation): number {
    if (flight.commandCount !== 1 || flight.heldCount !== 1 || flight.newKey !== NO_KEY) return 0;
    if (operation.command.answersForEachKey || flight.subjectAt(0) === NO_KEY) return 0;
    this.add(operation.index, flight.heldAt(0));
    flight.reset();
    return 1;
  }

  /** The awaited reply has come, and is a hit. */
  takeHit(): void {
    this.unanswered = (this.unanswered + ENTRY_WORDS) & this.mask;
  }

  /** Lets go of the keys of the oldest run of like hits, and describes that run in `hits`. False if there is none. */
  settleHits(hits: Flight): boolean {
    const { entries, mask, unanswered } = this;
    if (this.oldest === unanswered) return false;
    const { index, typeIndex, command, row, category } = this.operations[entries[this.oldest + OPERATION]];
    const { book } = this.keySpaces[typeIndex];
    let at = this.oldest;
    let count = 0;
    for (; at !== unanswered && entries[at + OPERATION] === index; at = (at + ENTRY_WORDS) & mask, count++) {
      const key = entries[at + KEY];
      if (key < 0) continue;
      book.noteFound(key, command.tellsOfKey);
      book.release(key);
    }
    this.oldest = at;
    hits.commandCount = 0;
    hits.addCommand(command);
    hits.row = row;
    hits.category = category;
    hits.count = count;
    hits.lookups = hits.hits = command.isLookup ? count : 0;
    return true;
  }

  /** Moves the oldest unanswered operation into an empty flight. The hits before it must be settled. */
  unpack(flight: Flight): void {
    const { entries, oldest } = this;
    const { row, category, command, typeIndex } = this.operations[entries[oldest + OPERATION]];
    const stored = entries[oldest + KEY];
    const key = stored < 0 ? ~stored : stored;
    flight.row = row;
    flight.category = category;
    flight.keySpace = this.keySpaces[typeIndex];
    if (stored < 0) flight.keySpace.book.hold(key);
    flight.addCommand(command);
    flight.setSubject(key);
    flight.addHeld(key);
    this.oldest = this.unanswered = (oldest + ENTRY_WORDS) & this.mask;
  }
}
