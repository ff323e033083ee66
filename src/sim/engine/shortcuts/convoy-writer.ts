import type { Random } from '../../workload/chance/random.js';
import { oneKey } from '../../workload/contract.js';
import { KEYS_AT_ONCE } from '../../workload/keys/key-space.js';
import type { CompiledOperation } from '../../workload/operations/command.js';
import type { Flight } from '../../workload/operations/flight.js';
import type { Mix } from '../../workload/sources/mix.js';
import type { ConvoyQueue } from './convoy-queue.js';
import { Stencil } from './stencil.js';
import { isTaken } from './switches.js';

const writers = new WeakMap<Mix, ConvoyWriter>();

/** Draws a mix's operations, and writes those that fit a convoy in the quickest way that each allows. */
export class ConvoyWriter {
  private readonly mix: Mix;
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
    this.mix = mix;
    this.stencils = operations.map(({ args, effect, command, typeIndex }) => {
      const fits = args === oneKey && effect === undefined && !command.mayRemoveKey && !command.answersForEachKey;
      return fits && isTaken('stencils') ? new Stencil(out, command.encoded, types[typeIndex].names) : undefined;
    });
  }

  /**
   * Writes up to `most` single-command, single-key operations, adds them to `queue`, and says how many they are. Or it
   * writes one of another kind, describes that in `flight`, and says 0.
   */
  write(queue: ConvoyQueue, most: number, flight: Flight, random: Random): number {
    const { mix } = this;
    const drawn = this.drawnAhead ?? mix.drawSingle(flight, random);
    this.drawnAhead = undefined;
    if (drawn === undefined) return 0;
    const stencil = this.stencils[drawn.index];
    const keys = mix.keySpaces[drawn.typeIndex];
    const { pool } = keys;
    if (stencil === undefined || pool.size === 0 || pool.hasForeignKeys) {
      return queue.absorb(flight, mix.writeSingle(drawn, flight, random));
    }
    if (keys.isAtRest && this.mayLeaveUnheld) {
      const count = 1 + this.drawRepeats(Math.min(most, KEYS_AT_ONCE) - 1, drawn, random);
      stencil.writeEach(keys.pickNumbers(count, random), count);
      queue.addUnheld(drawn.index, count);
      return count;
    }
    const key = keys.pickAny(random);
    pool.hold(key);
    stencil.write(pool.numberOf(key));
    queue.add(drawn.index, key);
    return 1;
  }

  /** How many of the next `most` draws give the same operation again. Only a mix of one table has long runs. */
  private drawRepeats(most: number, operation: CompiledOperation, random: Random): number {
    const choice = this.mix.onlyChoice;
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
