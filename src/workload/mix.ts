import type { ScannedReply } from '../protocol/reply.js';
import type { CompiledOperation } from './command.js';
import type { CompiledType, CompiledWorkload } from './compile.js';
import { CATEGORIES, GENERAL, numbersIn, type Share, TRANSACTION, TYPE } from './config.js';
import type { ConvoyQueue } from './convoy-queue.js';
import { DEFAULT_TYPE_SETTINGS, DISCARD_SHARE, TRANSACTION_LENGTH } from './defaults.js';
import { type Flight, Framing, type OperationSource } from './flight.js';
import { type KeyId, NO_KEY } from './key-pool.js';
import { KeyPopulation } from './key-population.js';
import type { OperationWriter } from './operation-writer.js';
import { checkReply, settleKeys } from './outcome.js';
import type { Random } from './random.js';
import { WeightedChoice } from './weighted-choice.js';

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

  /**
   * Writes the next operation, and describes it in `flight`. Given a `convoy`, an operation of one command on one key
   * goes there instead, and `flight` stays empty.
   */
  compose(flight: Flight, random: Random, convoy?: ConvoyQueue): void {
    if (this.overgrownStock !== undefined && this.cutBack(flight, random, this.overgrownStock)) return;
    const category = this.categories.draw(random);
    if (category === GENERAL) {
      this.writeGeneral(flight, random);
      return;
    }
    const stock = pickStock(this.candidates[category], random);
    if (category === TRANSACTION) {
      this.writeTransaction(flight, random, stock);
      return;
    }
    const choice = category === TYPE ? stock.type.ops : stock.type.meta;
    const drawn = choice.draw(random);
    if (convoy !== undefined && writeByStencil(drawn, stock.population, random, convoy)) return;
    this.writeKeyed(flight, random, stock, choice, drawn, convoy);
  }

  private writeGeneral(flight: Flight, random: Random): void {
    const { general } = this.workload;
    this.writer.begin(flight, random, undefined, DEFAULT_TYPE_SETTINGS);
    flight.category = GENERAL;
    flight.row = this.writeOne(general, general.draw(random), random).row;
  }

  private writeKeyed(
    flight: Flight,
    random: Random,
    stock: Stock,
    choice: Choice,
    drawn: CompiledOperation,
    convoy: ConvoyQueue | undefined,
  ): void {
    this.writer.begin(flight, random, stock.population, stock.type.settings);
    const operation = this.writeOne(choice, drawn, random);
    flight.category = operation.category;
    flight.row = operation.row;
    if (operation.effect !== undefined) this.noteEffect(operation, stock);
    convoy?.absorb(flight, operation);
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

/** False if the operation needs the writer after all. */
function writeByStencil(
  { index, stencil }: CompiledOperation,
  population: KeyPopulation,
  random: Random,
  convoy: ConvoyQueue,
): boolean {
  const { pool } = population;
  if (stencil === undefined || pool.size === 0) return false;
  let key = NO_KEY;
  let number: number;
  if (population.isAtRest) number = population.pickNumber(random);
  else {
    if (pool.hasForeignKeys) return false;
    key = population.pickAny(random);
    number = pool.numberOf(key);
    pool.hold(key);
  }
  stencil.write(number);
  convoy.add(index, key);
  return true;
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
