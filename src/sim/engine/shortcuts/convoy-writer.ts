import { oneKey } from '../../workload/contract.js';
import type { CompiledOperation } from '../../workload/operations/command.js';
import type { Flight } from '../../workload/operations/flight.js';
import type { Mix, MixSource } from '../../workload/sources/mix.js';
import type { ConvoyQueue } from './convoy-queue.js';
import { Stencil } from './stencil.js';
import { isTaken } from './switches.js';

const MAX_RUN = 64;
const numbers = new Int32Array(MAX_RUN);
const writers = new WeakMap<Mix, ConvoyWriter>();

/** Draws a mix's operations, and writes those that fit a convoy in the quickest way that each allows. */
export class ConvoyWriter {
  /** By operation, for those that take a key and nothing else. */
  private readonly stencils: (Stencil | undefined)[];
  private readonly mayLeaveUnheld = isTaken('unheld-keys');
  /** The draw that ended a run of repeats. */
  private drawnAhead: CompiledOperation | undefined = undefined;

  /** The clients of a mix share one. */
  static of(mix: Mix): ConvoyWriter {
    const writer = writers.get(mix) ?? new ConvoyWriter(mix);
    writers.set(mix, writer);
    return writer;
  }

  private constructor(mix: Mix) {
    const { operations, types, out } = mix.workload;
    this.stencils = operations.map(({ args, effect, command, typeIndex }) => {
      const fits = args === oneKey && effect === undefined && !command.mayRemoveKey && !command.answersForEachKey;
      return fits && isTaken('stencils') ? new Stencil(out, command.encoded, types[typeIndex].names) : undefined;
    });
  }

  /**
   * Writes up to `most` single-command, single-key operations, adds them to `queue`, and says how many they are. Or it
   * writes one of another kind, describes that in `flight`, and says 0.
   */
  write(queue: ConvoyQueue, most: number, flight: Flight, source: MixSource): number {
    const { mix, random } = source;
    const drawn = this.drawnAhead ?? source.drawSingle(flight);
    this.drawnAhead = undefined;
    if (drawn === undefined) return 0;
    const stencil = this.stencils[drawn.index];
    const keys = mix.keySpaces[drawn.typeIndex];
    const { book, range, distribution } = keys;
    if (stencil === undefined || book.size === 0 || book.hasForeignKeys) {
      return queue.absorb(flight, mix.writeSingle(drawn, flight, random));
    }
    if (range !== undefined && this.mayLeaveUnheld) {
      // A fixed key space learns nothing from a hit, so its reads need not hold their keys.
      const count = 1 + this.drawRepeats(Math.min(most, MAX_RUN) - 1, drawn, source);
      for (let index = 0; index < count; index++) {
        const key = distribution.pick(random, range.size);
        numbers[index] = range.numberOf(key);
        queue.addUnheld(drawn.index, key);
      }
      stencil.writeEach(numbers, count);
      return count;
    }
    const key = keys.pickAny(random);
    book.hold(key);
    stencil.write(book.numberOf(key));
    queue.add(drawn.index, key);
    return 1;
  }

  /** How many of the next `most` draws give the same operation again. Only a mix of one table has long runs. */
  private drawRepeats(most: number, operation: CompiledOperation, { onlyChoice: choice, random }: MixSource): number {
    if (choice === undefined) return 0;
    for (let count = 0; count < most; count++) {
      const drawn = choice.draw(random);
      if (drawn === operation) continue;
      this.drawnAhead = drawn;
      return count;
    }
    return most;
  }
}
