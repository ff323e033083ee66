import type { ScannedReply } from '../../../protocol/reply.js';
import type { Random } from '../chance/random.js';
import { WeightedChoice } from '../chance/weighted-choice.js';
import type { CompiledType, CompiledWorkload } from '../compile.js';
import { CATEGORIES, GENERAL, type Share, TRANSACTION, TYPE } from '../config.js';
import { DEFAULT_TYPE_SETTINGS, DISCARD_SHARE, TRANSACTION_LENGTH } from '../defaults.js';
import { type KeyId, NO_KEY } from '../keys/key-pool.js';
import { KeySpace } from '../keys/key-space.js';
import type { CompiledOperation } from '../operations/command.js';
import { type Flight, Framing, type OperationSource } from '../operations/flight.js';
import type { OperationWriter } from '../operations/operation-writer.js';
import { checkReply, settleKeys } from '../operations/outcome.js';
import { writeCreation } from './loader.js';

/** After this many draws that found no key to suit them, an operation is sent all the same, and misses. */
const MAX_REDRAWS = 32;

type Choice = WeightedChoice<CompiledOperation>;

/** Draws operations over one share of the keys. The clients of a thread share one mix. */
export class Mix {
  readonly workload: CompiledWorkload;
  /** One for each type of the workload. */
  readonly keySpaces: readonly KeySpace[];

  private readonly writer: OperationWriter;
  private readonly categories: WeightedChoice<number>;
  /** For each category but `general`, the types that can serve it. */
  private readonly candidates: (readonly CompiledType[])[];
  private readonly isCacheAside: boolean;
  private readonly execRow: number;
  private readonly discardRow: number;
  /** A key that has outgrown its type's size, which the next operation cuts back. */
  private overgrownType: CompiledType | undefined = undefined;
  private overgrownKey: KeyId = NO_KEY;

  constructor(workload: CompiledWorkload, share: Share) {
    const { config, table, types } = workload;
    this.workload = workload;
    this.writer = workload.writer;
    this.keySpaces = types.map((type) => new KeySpace(config, type.settings, type.names, share));
    this.categories = new WeightedChoice(CATEGORIES.map((name, index) => [index, config.mix[name]] as const));
    this.candidates = [
      types.filter((type) => !type.ops.isEmpty),
      types.filter((type) => !type.txOps.isEmpty),
      types.filter((type) => type.entry.create),
    ];
    this.isCacheAside = config.cacheAside ?? false;
    this.execRow = table.rowOf('EXEC');
    this.discardRow = table.rowOf('DISCARD');
  }

  /** Writes what earlier operations made necessary, if anything: cutting a key back, or filling one that was missing. */
  writeOwed(flight: Flight, random: Random): boolean {
    if (this.overgrownType !== undefined && this.cutBack(flight, random, this.overgrownType)) return true;
    return this.isCacheAside && this.fillMissed(flight, random);
  }

  /** Writes an operation's fallback in its place, if its error calls for that. */
  amend(flight: Flight, random: Random): boolean {
    const { row, failure = '' } = flight;
    const { fallback } =
      this.workload.operations.find((operation) => operation.row === row && operation.fallback) ?? {};
    if (!fallback?.after.test(failure)) return false;
    const { typeIndex } = fallback.operation;
    const key = flight.heldCount > 0 ? flight.heldAt(0) : NO_KEY;
    settleKeys(flight);
    flight.reset();
    this.writer.begin(flight, random, this.keySpaces[typeIndex], this.workload.types[typeIndex].settings);
    if (key !== NO_KEY && this.keySpaces[typeIndex].book.contains(key)) this.writer.fixedKey = key;
    return this.writer.write(fallback.operation, true);
  }

  /** Draws the next operation. If that is on a key and on its own it is returned; any other is written. */
  drawSingle(flight: Flight, random: Random): CompiledOperation | undefined {
    if (this.writeOwed(flight, random)) return undefined;
    const category = this.categories.draw(random);
    if (category === GENERAL) this.writeGeneral(flight, random);
    else {
      const type = this.pickType(this.candidates[category], random);
      if (category !== TRANSACTION) return choiceOf(type, category).draw(random);
      this.writeTransaction(flight, random, type);
    }
    return undefined;
  }

  /** Writes what `drawSingle` gave, or another of its table if no key suits that, and says which. */
  writeSingle(drawn: CompiledOperation, flight: Flight, random: Random): CompiledOperation {
    const type = this.workload.types[drawn.typeIndex];
    this.writer.begin(flight, random, this.keySpaces[type.index], type.settings);
    const operation = this.writeOne(choiceOf(type, drawn.category), drawn, random);
    flight.category = operation.category;
    flight.row = operation.row;
    if (operation.effect !== undefined) this.noteEffect(operation, type);
    return operation;
  }

  private writeGeneral(flight: Flight, random: Random): void {
    const { general } = this.workload;
    this.writer.begin(flight, random, undefined, DEFAULT_TYPE_SETTINGS);
    flight.category = GENERAL;
    flight.row = this.writeOne(general, general.draw(random), random).row;
  }

  private writeOne(choice: Choice, drawn: CompiledOperation, random: Random): CompiledOperation {
    let operation = drawn;
    for (let redraws = 0; !this.writer.write(operation, redraws === MAX_REDRAWS); redraws++) {
      operation = choice.draw(random);
    }
    return operation;
  }

  private writeTransaction(flight: Flight, random: Random, type: CompiledType): void {
    const { table } = this.workload;
    const { txOps, settings } = type;
    const isDiscarded = random.fraction() < DISCARD_SHARE;
    this.writer.begin(flight, random, this.keySpaces[type.index], settings);
    flight.category = TRANSACTION;
    flight.framing = isDiscarded ? Framing.discarded : Framing.executed;
    flight.row = isDiscarded ? this.discardRow : this.execRow;
    this.writer.start(table.multi).finish();
    for (let left = random.within(TRANSACTION_LENGTH); left > 0; left--) {
      // There is no second try inside a transaction.
      const drawn = txOps.draw(random);
      const operation = this.writeOne(txOps, drawn.fallback?.operation ?? drawn, random);
      if (operation.effect !== undefined && !isDiscarded) this.noteEffect(operation, type);
    }
    this.writer.start(isDiscarded ? table.discard : table.exec).finish();
  }

  private noteEffect({ effect }: CompiledOperation, type: CompiledType): void {
    if (type.growthLimit === Number.POSITIVE_INFINITY) return;
    const { firstKey, growth } = this.writer;
    const { book } = this.keySpaces[type.index];
    // A new key is not in the pool yet, and what it starts with is not growth.
    if (firstKey === NO_KEY || !book.contains(firstKey)) return;
    const total = effect === 'resets' ? 0 : book.growthOf(firstKey) + (effect === 'shrinks' ? -growth : growth);
    book.setGrowth(firstKey, Math.max(total, -type.settings.size.max));
    if (total > type.growthLimit && type.whenOvergrown !== undefined) {
      this.overgrownType = type;
      this.overgrownKey = firstKey;
    }
  }

  private cutBack(flight: Flight, random: Random, type: CompiledType): boolean {
    const operation = type.whenOvergrown as CompiledOperation;
    const keys = this.keySpaces[type.index];
    this.overgrownType = undefined;
    if (!keys.book.contains(this.overgrownKey)) return false;
    this.writer.begin(flight, random, keys, type.settings);
    this.writer.fixedKey = this.overgrownKey;
    if (!this.writer.write(operation, false)) return false;
    keys.book.setGrowth(this.overgrownKey, 0);
    flight.category = TYPE;
    flight.row = operation.row;
    return true;
  }

  private fillMissed(flight: Flight, random: Random): boolean {
    const { types, table } = this.workload;
    for (let index = 0; index < types.length; index++) {
      const key = this.keySpaces[index].range?.missed?.shift();
      if (key === undefined) continue;
      this.writer.begin(flight, random, this.keySpaces[index], types[index].settings);
      this.writer.fixedKey = key;
      writeCreation(this.workload, types[index], flight);
      flight.category = TYPE;
      flight.row = table.rowOf(flight.commandAt(types[index].entry.createReplaces ? 0 : 1).name);
      return true;
    }
    return false;
  }

  /** A type in proportion to its weight, or else its keys. */
  private pickType(types: readonly CompiledType[], random: Random): CompiledType {
    if (types.length === 1) return types[0];
    let total = 0;
    for (let index = 0; index < types.length; index++) total += this.weightOf(types[index]);
    let spot = total * random.fraction();
    for (let index = 0; index < types.length; index++) {
      spot -= this.weightOf(types[index]);
      if (spot < 0) return types[index];
    }
    return types[0];
  }

  /** A type that has lost all its keys keeps a small chance, so that it can restock. */
  private weightOf({ index, settings }: CompiledType): number {
    const { book, target } = this.keySpaces[index];
    return (book.size > 0 ? settings.weight : undefined) ?? (book.size || Math.min(1, target));
  }
}

/** One client's draws from a mix. */
export class MixSource implements OperationSource {
  readonly mix: Mix;
  readonly random: Random;
  /** What every operation is drawn from, if that is one table. */
  readonly onlyChoice: Choice | undefined;

  constructor(mix: Mix, random: Random) {
    const { types, config } = mix.workload;
    const isOneTable = types.length === 1 && CATEGORIES.every((name) => name === 'type' || config.mix[name] === 0);
    this.mix = mix;
    this.random = random;
    this.onlyChoice = isOneTable ? types[0].ops : undefined;
  }

  /** As `Mix.drawSingle`. */
  drawSingle(flight: Flight): CompiledOperation | undefined {
    return this.mix.drawSingle(flight, this.random);
  }

  compose(flight: Flight): boolean {
    const drawn = this.drawSingle(flight);
    if (drawn !== undefined) this.mix.writeSingle(drawn, flight, this.random);
    return true;
  }

  amend(flight: Flight): boolean {
    return this.mix.amend(flight, this.random);
  }

  check(flight: Flight, reply: ScannedReply): void {
    checkReply(flight, reply);
  }

  settle(flight: Flight): void {
    settleKeys(flight);
  }
}

function choiceOf(type: CompiledType, category: number): Choice {
  return category === TYPE ? type.ops : type.meta;
}
