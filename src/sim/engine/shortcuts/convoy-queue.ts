import { type ScannedReply, Shape } from '../../../protocol/reply.js';
import { type KeyId, NO_KEY } from '../../workload/keys/key-pool.js';
import type { KeyPopulation } from '../../workload/keys/key-space.js';
import type { CompiledOperation } from '../../workload/operations/command.js';
import type { Flight, HitTaker } from '../../workload/operations/flight.js';

const ENTRY_WORDS = 2;
const OPERATION = 0;
const KEY = 1;
const MAX_LOOK_AHEAD = 64;

/**
 * One client's single-command, single-key operations in flight, as two integers each. Nearly all are hits: they
 * find their key and get a right reply. Hits are settled in runs, and any other becomes a `Flight` again.
 */
export class ConvoyQueue implements HitTaker {
  /** The convoy of the hits that are not settled. */
  arriving: Flight | undefined = undefined;

  private readonly operations: readonly CompiledOperation[];
  private readonly populations: readonly KeyPopulation[];
  /** A ring. From `oldest` come the hits that are not settled, and from `unanswered` to `end` the rest. */
  private readonly entries: Int32Array;
  private readonly mask: number;
  private oldest = 0;
  private unanswered = 0;
  private end = 0;

  /** `populations` has one for each type of the workload. */
  constructor(operations: readonly CompiledOperation[], populations: readonly KeyPopulation[], capacity: number) {
    this.operations = operations;
    this.populations = populations;
    this.entries = new Int32Array(ENTRY_WORDS << (32 - Math.clz32(capacity)));
    this.mask = this.entries.length - 1;
  }

  /** The operation of the oldest hit that is not settled, if there is one. */
  get nextHit(): CompiledOperation | undefined {
    return this.oldest === this.unanswered ? undefined : this.operations[this.entries[this.oldest + OPERATION]];
  }

  /** The key must be held. */
  add(operationIndex: number, key: KeyId): void {
    const { entries, end } = this;
    entries[end + OPERATION] = operationIndex;
    entries[end + KEY] = key;
    this.end = (end + ENTRY_WORDS) & this.mask;
  }

  /** Adds operations whose keys are not held, as their population is at rest. */
  addAtRest(operationIndex: number, count: number): void {
    for (let added = 0; added < count; added++) this.add(operationIndex, NO_KEY);
  }

  /** Takes an operation over from a flight and empties that, if two integers can say all about it. Gives 1 or 0. */
  absorb(flight: Flight, operation: CompiledOperation): number {
    if (flight.commandCount !== 1 || flight.heldCount !== 1 || flight.newKey !== NO_KEY) return 0;
    if (operation.command.answersForEachKey || flight.subjectAt(0) === NO_KEY) return 0;
    this.add(operation.index, flight.heldAt(0));
    flight.reset();
    return 1;
  }

  takeIfHit(convoy: Flight, { shape, size }: ScannedReply): boolean {
    const { command } = this.operations[this.entries[this.unanswered + OPERATION]];
    const isHit = (shape & command.shapes & ~Shape.nil) !== 0 && size !== command.missing;
    if (isHit) this.takeHits(convoy, 1);
    return isHit;
  }

  takeHits(convoy: Flight, count: number): void {
    this.arriving = convoy;
    this.unanswered = (this.unanswered + count * ENTRY_WORDS) & this.mask;
  }

  countAwaitingBulk(most: number): number {
    const { entries, mask, unanswered } = this;
    const index = entries[unanswered + OPERATION];
    const { command } = this.operations[index];
    if ((command.shapes & Shape.bulk) === 0 || !Number.isNaN(command.missing)) return 0;
    const limit = Math.min(most, MAX_LOOK_AHEAD);
    let count = 1;
    while (count < limit && entries[((unanswered + count * ENTRY_WORDS) & mask) + OPERATION] === index) count++;
    return count;
  }

  /** Lets go of the keys of `nextHit` and of the like hits that follow it, and says how many they were. */
  settleHits({ index, typeIndex, command }: CompiledOperation): number {
    const { entries, mask, unanswered } = this;
    const { pool } = this.populations[typeIndex];
    let at = this.oldest;
    let count = 0;
    for (; at !== unanswered && entries[at + OPERATION] === index; at = (at + ENTRY_WORDS) & mask, count++) {
      const key = entries[at + KEY];
      if (key === NO_KEY) continue;
      pool.noteFound(key, command.tellsOfKey);
      pool.release(key);
    }
    this.oldest = at;
    return count;
  }

  /** Moves the oldest unanswered operation into an empty flight. The hits before it must be settled. */
  unpack(flight: Flight): void {
    const { entries, oldest } = this;
    const { row, category, command, typeIndex } = this.operations[entries[oldest + OPERATION]];
    const key = entries[oldest + KEY];
    flight.row = row;
    flight.category = category;
    flight.population = this.populations[typeIndex];
    flight.population.disturb();
    flight.addCommand(command);
    flight.setSubject(key);
    if (key !== NO_KEY) flight.addHeld(key);
    this.oldest = this.unanswered = (oldest + ENTRY_WORDS) & this.mask;
  }
}
