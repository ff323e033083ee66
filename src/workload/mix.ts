import type { ScannedReply } from '../protocol/reply.js';
import type { CompiledOperation } from './command.js';
import type { CompiledType, CompiledWorkload } from './compile.js';
import { CATEGORIES, numbersIn, type Share } from './config.js';
import { DEFAULT_TYPE_SETTINGS, DISCARD_SHARE, TRANSACTION_LENGTH } from './defaults.js';
import { type Flight, Framing, type OperationSource } from './flight.js';
import { type KeyId, NO_KEY } from './key-pool.js';
import { KeyPopulation } from './key-population.js';
import type { OperationWriter } from './operation-writer.js';
import { checkReply, settleKeys } from './outcome.js';
import type { Random } from './random.js';
import { WeightedChoice } from './weighted-choice.js';

export const [TYPE, TRANSACTION, META] = CATEGORIES.keys();

/** After this many draws that found no key to suit them, an operation is sent all the same, and misses. */
const MAX_REDRAWS = 32;

/** A type and its keys. */
interface Stock {
  readonly type: CompiledType;
  readonly population: KeyPopulation;
}

/** Draws operations over one share of the keys. The clients of a thread share one mix. */
export class Mix {
  readonly stocks: readonly Stock[];

  private readonly workload: CompiledWorkload;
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

  compose(flight: Flight, random: Random): void {
    if (this.overgrownStock !== undefined && this.cutBack(flight, random, this.overgrownStock)) return;
    const category = this.categories.draw(random);
    flight.category = category;
    if (category > META) {
      this.writer.begin(flight, random, undefined, DEFAULT_TYPE_SETTINGS);
      flight.row = this.writeOne(this.workload.general, random).row;
      return;
    }
    const stock = pickStock(this.candidates[category], random);
    this.writer.begin(flight, random, stock.population, stock.type.settings);
    if (category === TRANSACTION) this.writeTransaction(flight, random, stock);
    else {
      const operation = this.writeOne(category === TYPE ? stock.type.ops : this.workload.meta, random);
      flight.row = operation.row;
      if (operation.effect !== undefined) this.noteEffect(operation, stock);
    }
  }

  private writeOne(choice: WeightedChoice<CompiledOperation>, random: Random): CompiledOperation {
    for (let redraws = 0; ; redraws++) {
      const operation = choice.draw(random);
      if (this.writer.write(operation, redraws === MAX_REDRAWS)) return operation;
    }
  }

  private writeTransaction(flight: Flight, random: Random, stock: Stock): void {
    const { table } = this.workload;
    const isDiscarded = random.fraction() < DISCARD_SHARE;
    flight.framing = isDiscarded ? Framing.discarded : Framing.executed;
    flight.row = isDiscarded ? this.discardRow : this.execRow;
    this.writer.start(table.multi).finish();
    for (let left = random.within(TRANSACTION_LENGTH); left > 0; left--) {
      const operation = this.writeOne(stock.type.txOps, random);
      if (operation.effect !== undefined && !isDiscarded) this.noteEffect(operation, stock);
    }
    this.writer.start(isDiscarded ? table.discard : table.exec).finish();
  }

  private noteEffect({ effect }: CompiledOperation, stock: Stock): void {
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
  private readonly mix: Mix;
  private readonly random: Random;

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
