import type { ScannedReply } from '../../../protocol/reply.js';
import type { ConvoyQueue } from '../../engine/shortcuts/convoy-queue.js';
import type { Random } from '../chance/random.js';
import { WeightedChoice } from '../chance/weighted-choice.js';
import type { CompiledType, CompiledWorkload } from '../compile.js';
import { CATEGORIES, GENERAL, numbersIn, type Share, TRANSACTION, TYPE } from '../config.js';
import { DEFAULT_TYPE_SETTINGS, DISCARD_SHARE, TRANSACTION_LENGTH } from '../defaults.js';
import { type KeyId, NO_KEY } from '../keys/key-pool.js';
import { KEYS_AT_ONCE, KeyPopulation } from '../keys/key-space.js';
import type { CompiledOperation } from '../operations/command.js';
import { type Flight, Framing, type OperationSource } from '../operations/flight.js';
import type { OperationWriter } from '../operations/operation-writer.js';
import { checkReply, settleKeys } from '../operations/outcome.js';

/** After this many draws that found no key to suit them, an operation is sent all the same, and misses. */
const MAX_REDRAWS = 32;

type Choice = WeightedChoice<CompiledOperation>;

/** A type and its keys. */
interface Stock {
  readonly type: CompiledType;
  readonly population: KeyPopulation;
}

/** Draws operations over one share of the keys. The clients of a thread share one mix. */
export class Mix {
  readonly workload: CompiledWorkload;
  readonly stocks: readonly Stock[];

  private readonly writer: OperationWriter;
  private readonly categories: WeightedChoice<number>;
  /** For each category but `general`, the types that can serve it. */
  private readonly candidates: (readonly Stock[])[];
  private readonly execRow: number;
  private readonly discardRow: number;
  /** A key that has outgrown its type's size, which the next operation cuts back. */
  private overgrownStock: Stock | undefined = undefined;
  private overgrownKey: KeyId = NO_KEY;
  /** The draw that ended a run of repeats. */
  private drawnAhead: CompiledOperation | undefined = undefined;

  constructor(workload: CompiledWorkload, share: Share) {
    const { config, table } = workload;
    this.workload = workload;
    this.writer = workload.writer;
    this.stocks = workload.types.map((type) => ({
      type,
      population: new KeyPopulation(config, type.settings, type.names, share),
    }));
    this.categories = new WeightedChoice(CATEGORIES.map((name, index) => [index, config.mix[name]] as const));
    this.candidates = [
      this.stocks.filter(({ type }) => !type.ops.isEmpty),
      this.stocks.filter(({ type }) => !type.txOps.isEmpty),
      this.stocks.filter(({ type }) => type.entry.create),
    ];
    this.execRow = table.rowOf('EXEC');
    this.discardRow = table.rowOf('DISCARD');
  }

  /** Fills a pool with the keys that a load creates, in place of asking the server. */
  assumeLoaded({ population }: Stock): void {
    const { pool, share } = population;
    for (const number of numbersIn(share, 1, this.workload.config.keys)) pool.admit(pool.register(number));
    population.target = pool.size;
  }

  /** Writes the next operation, and describes it in `flight`. */
  compose(flight: Flight, random: Random): void {
    const drawn = this.drawSingle(flight, random);
    if (drawn !== undefined) this.writeSingle(drawn, flight, random);
  }

  /**
   * Writes up to `most` single-command, single-key operations, adds them to `queue`, and says how many they are. Or it
   * writes one of another kind, describes that in `flight`, and says 0.
   */
  composeFor(queue: ConvoyQueue, most: number, flight: Flight, random: Random): number {
    const drawn = this.drawSingle(flight, random);
    if (drawn === undefined) return 0;
    const { stencil, index, typeIndex } = drawn;
    const { population } = this.stocks[typeIndex];
    const { pool } = population;
    if (stencil === undefined || pool.size === 0 || pool.hasForeignKeys) {
      return queue.absorb(flight, this.writeSingle(drawn, flight, random));
    }
    if (population.isAtRest) {
      const count = 1 + this.drawRepeats(drawn, Math.min(most, KEYS_AT_ONCE) - 1, random);
      stencil.writeEach(population.pickNumbers(count, random), count);
      queue.addAtRest(index, count);
      return count;
    }
    const key = population.pickAny(random);
    pool.hold(key);
    stencil.write(pool.numberOf(key));
    queue.add(index, key);
    return 1;
  }

  /** Draws the next operation. If that is on a key and on its own it is returned; any other is written. */
  private drawSingle(flight: Flight, random: Random): CompiledOperation | undefined {
    const { drawnAhead, overgrownStock } = this;
    if (overgrownStock !== undefined && this.cutBack(flight, random, overgrownStock)) return undefined;
    if (drawnAhead !== undefined) {
      this.drawnAhead = undefined;
      return drawnAhead;
    }
    const category = this.categories.draw(random);
    if (category === GENERAL) this.writeGeneral(flight, random);
    else {
      const stock = pickStock(this.candidates[category], random);
      if (category !== TRANSACTION) return choiceOf(stock, category).draw(random);
      this.writeTransaction(flight, random, stock);
    }
    return undefined;
  }

  /** How many of the next `most` draws give the same operation again. Only a mix of one table has long runs. */
  private drawRepeats(operation: CompiledOperation, most: number, random: Random): number {
    if (this.categories.items.length > 1 || this.stocks.length > 1) return 0;
    const choice = choiceOf(this.stocks[0], operation.category);
    for (let count = 0; count < most; count++) {
      const drawn = choice.draw(random);
      if (drawn === operation) continue;
      this.drawnAhead = drawn;
      return count;
    }
    return most;
  }

  private writeGeneral(flight: Flight, random: Random): void {
    const { general } = this.workload;
    this.writer.begin(flight, random, undefined, DEFAULT_TYPE_SETTINGS);
    flight.category = GENERAL;
    flight.row = this.writeOne(general, general.draw(random), random).row;
  }

  private writeSingle(drawn: CompiledOperation, flight: Flight, random: Random): CompiledOperation {
    const stock = this.stocks[drawn.typeIndex];
    this.writer.begin(flight, random, stock.population, stock.type.settings);
    const operation = this.writeOne(choiceOf(stock, drawn.category), drawn, random);
    flight.category = operation.category;
    flight.row = operation.row;
    if (operation.effect !== undefined) this.noteEffect(operation, stock);
    return operation;
  }

  /** Writes what was drawn or, if no key suits that, another of the choice. */
  private writeOne(choice: Choice, drawn: CompiledOperation, random: Random): CompiledOperation {
    let operation = drawn;
    for (let redraws = 0; !this.writer.write(operation, redraws === MAX_REDRAWS); redraws++) {
      operation = choice.draw(random);
    }
    return operation;
  }

  private writeTransaction(flight: Flight, random: Random, stock: Stock): void {
    const { table } = this.workload;
    const { txOps, settings } = stock.type;
    const isDiscarded = random.fraction() < DISCARD_SHARE;
    this.writer.begin(flight, random, stock.population, settings);
    flight.category = TRANSACTION;
    flight.framing = isDiscarded ? Framing.discarded : Framing.executed;
    flight.row = isDiscarded ? this.discardRow : this.execRow;
    this.writer.start(table.multi).finish();
    for (let left = random.within(TRANSACTION_LENGTH); left > 0; left--) {
      const operation = this.writeOne(txOps, txOps.draw(random), random);
      if (operation.effect !== undefined && !isDiscarded) this.noteEffect(operation, stock);
    }
    this.writer.start(isDiscarded ? table.discard : table.exec).finish();
  }

  private noteEffect({ effect }: CompiledOperation, stock: Stock): void {
    if (stock.type.growthLimit === Number.POSITIVE_INFINITY) return;
    const { firstKey, growth } = this.writer;
    const { pool } = stock.population;
    // A new key is not in the pool yet, and what it starts with is not growth.
    if (firstKey === NO_KEY || !pool.contains(firstKey)) return;
    const total = effect === 'resets' ? 0 : pool.growthOf(firstKey) + (effect === 'shrinks' ? -growth : growth);
    pool.setGrowth(firstKey, Math.max(total, -stock.type.settings.size.max));
    if (total > stock.type.growthLimit && stock.type.whenOvergrown !== undefined) {
      this.overgrownStock = stock;
      this.overgrownKey = firstKey;
    }
  }

  private cutBack(flight: Flight, random: Random, { type, population }: Stock): boolean {
    const operation = type.whenOvergrown as CompiledOperation;
    this.overgrownStock = undefined;
    if (!population.pool.contains(this.overgrownKey)) return false;
    this.writer.begin(flight, random, population, type.settings);
    this.writer.fixedKey = this.overgrownKey;
    if (!this.writer.write(operation, false)) return false;
    population.pool.setGrowth(this.overgrownKey, 0);
    flight.category = TYPE;
    flight.row = operation.row;
    return true;
  }
}

/** One client's draws from a mix. */
export class MixSource implements OperationSource {
  readonly mix: Mix;
  readonly random: Random;

  constructor(mix: Mix, random: Random) {
    this.mix = mix;
    this.random = random;
  }

  compose(flight: Flight): boolean {
    this.mix.compose(flight, this.random);
    return true;
  }

  check(flight: Flight, reply: ScannedReply): void {
    checkReply(flight, reply);
  }

  settle(flight: Flight): void {
    settleKeys(flight);
  }
}

function choiceOf({ type }: Stock, category: number): Choice {
  return category === TYPE ? type.ops : type.meta;
}

/** A type in proportion to its keys. One that has lost them all keeps a small chance, so that it can restock. */
function pickStock(stocks: readonly Stock[], random: Random): Stock {
  if (stocks.length === 1) return stocks[0];
  let total = 0;
  for (let index = 0; index < stocks.length; index++) total += weightOf(stocks[index]);
  let spot = random.below(total);
  for (let index = 0; index < stocks.length; index++) {
    spot -= weightOf(stocks[index]);
    if (spot < 0) return stocks[index];
  }
  return stocks[0];
}

function weightOf({ population }: Stock): number {
  return population.pool.size || Math.min(1, population.target);
}
