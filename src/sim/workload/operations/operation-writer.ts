import type { CommandBuffer } from '../../../protocol/command-buffer.js';
import type { Random } from '../chance/random.js';
import type { RunSettings } from '../config.js';
import type { KeyKind, ReplyShapes, Send, TypeSettings } from '../contract.js';
import { DEFAULT_TYPE_SETTINGS } from '../defaults.js';
import { FOREIGN, type KeyId, NO_KEY } from '../keys/key-pool.js';
import { ANY_GROUP, type KeySpace, KeyWish } from '../keys/key-space.js';
import { valueKindOf } from '../values/value-kinds.js';
import { ValueWriter } from '../values/value-writer.js';
import type { Command, CommandTable, CompiledOperation } from './command.js';
import { Flight, Framing, NO_SLOT } from './flight.js';

const MAX_INTEGER_VALUE = 1_000_000;
const DEFAULT_KEY_COUNT = { min: 10, max: 10 };
const SUFFIXES_PER_MEAN_SIZE = 25;

/** The `Send` that registry entries are given: it writes commands, and records their keys in the flight. */
export class OperationWriter extends ValueWriter implements Send {
  settings: TypeSettings = DEFAULT_TYPE_SETTINGS;
  /** What every `key()` gives, or NO_KEY to draw. */
  fixedKey: KeyId = NO_KEY;
  /** The first key of the operation written last, and how much that operation adds to it if it grows it. */
  firstKey: KeyId = NO_KEY;
  growth = 0;
  hasDrawnTtl = false;
  /** Called after each operation, with where it starts in the buffer. It may add commands of its own. */
  afterOperation: ((operation: CompiledOperation, start: number) => void) | undefined = undefined;

  private readonly table: CommandTable;
  private readonly remove: Command;
  private readonly isCluster: boolean;
  private readonly wish = new KeyWish();
  private flight = new Flight();
  private openCommand: Command | undefined = undefined;
  private keysInCommand = 0;
  private lastKey: KeyId = NO_KEY;
  private doomed: KeyId = NO_KEY;
  private evicted: KeyId = NO_KEY;
  private mayEvict = false;
  private isInsisting = false;
  private isDeclined = false;
  private sequenceCount = 0;

  constructor(out: CommandBuffer, table: CommandTable, remove: Command, settings: RunSettings) {
    super(out, settings.seed);
    this.table = table;
    this.remove = remove;
    this.isCluster = settings.cluster;
  }

  /** Starts a flight on the keys of one type, or on none. */
  begin(flight: Flight, random: Random, keySpace: KeySpace | undefined, settings: TypeSettings): void {
    flight.keySpace = keySpace;
    this.flight = flight;
    this.random = random;
    this.settings = settings;
    this.fixedKey = this.firstKey = this.lastKey = NO_KEY;
    this.hasDrawnTtl = false;
    this.wish.group = ANY_GROUP;
  }

  /**
   * Writes one operation. If it needs a key that the pool cannot offer, nothing is written and the result is false;
   * but an `insisting` write then uses a name that no key has.
   */
  write(operation: CompiledOperation, insisting: boolean): boolean {
    const { flight, out, wish } = this;
    const { commandCount, heldCount, newKey } = flight;
    const { length } = out;
    const { group } = wish;
    this.firstKey = this.lastKey = this.doomed = this.evicted = NO_KEY;
    this.growth = 1;
    this.mayEvict = operation.mayEvict || insisting;
    this.isInsisting = insisting;
    this.isDeclined = false;
    wish.needsSpareMember = operation.effect === 'shrinks' && !insisting;

    const opensTransaction = operation.isTransaction && flight.framing === Framing.plain;
    if (opensTransaction) this.start(this.table.multi);
    this.start(operation.command);
    operation.args(this);
    if (this.evicted !== NO_KEY) this.start(this.remove).putKey(this.evicted);
    if (opensTransaction) this.start(this.table.exec);
    this.finish();

    if (this.isDeclined) {
      out.length = length;
      wish.group = group;
      this.undo(commandCount, heldCount, newKey);
      return false;
    }
    if (opensTransaction) flight.framing = Framing.executed;
    // A template may name any key, so its slot shows only in its bytes.
    if (operation.namesAnyKey) flight.slot = NO_SLOT;
    if (this.doomed !== NO_KEY) this.keySpace.book.withdraw(this.doomed);
    if (this.evicted !== NO_KEY) this.keySpace.book.withdraw(this.evicted);
    this.afterOperation?.(operation, length);
    return true;
  }

  /** Starts a command, which lasts until the next one starts or `finish()`. */
  start(command: Command): this {
    this.finish();
    this.flight.addCommand(command);
    this.out.beginCommand(command.encoded);
    this.openCommand = command;
    this.keysInCommand = 0;
    return this;
  }

  finish(): void {
    if (this.openCommand !== undefined) this.out.endCommand();
    this.openCommand = undefined;
  }

  command(name: string, reply: ReplyShapes): this {
    return this.start(this.table.lookUp(name, reply));
  }

  get keyKind(): KeyKind {
    return this.lastKey === NO_KEY ? 'text' : this.keySpace.kindOf(this.lastKey);
  }

  key(kind?: KeyKind): this {
    if (this.fixedKey !== NO_KEY) return this.putKey(this.fixedKey);
    return this.putChosenKey(this.keySpace.pick(this.random, this.wishFor(kind, false)));
  }

  sameKey(): this {
    return this.firstKey === NO_KEY ? this.key() : this.putKey(this.firstKey);
  }

  keyOrNew(): this {
    return this.shouldRestock ? this.putNewKey(undefined) : this.key();
  }

  idleKeyOrNew(): this {
    if (this.shouldRestock) return this.putNewKey(undefined);
    const { keySpace, fixedKey } = this;
    if (fixedKey === NO_KEY) return this.putChosenKey(keySpace.pick(this.random, this.wishFor(undefined, true)));
    return this.putChosenKey(keySpace.book.isIdle(fixedKey) ? fixedKey : NO_KEY);
  }

  newKey(): this {
    const { keySpace } = this;
    if (keySpace.isCrowded) {
      if (this.mayEvict) this.evicted = keySpace.pickEvicted(this.random, this.wishFor(undefined, true));
      if (this.evicted !== NO_KEY) this.joinGroupOf(this.evicted);
      else if (!this.isInsisting) return this.decline();
    }
    return this.putNewKey(undefined);
  }

  doomedKey(): this {
    const { keySpace } = this;
    const isSpared = keySpace.isSparse && !this.isInsisting;
    const id = isSpared ? NO_KEY : keySpace.pickDoomed(this.random, this.wishFor(undefined, true));
    if (this.flight.framing !== Framing.discarded) this.doomed = id;
    return this.putChosenKey(id);
  }

  renamedKey(): this {
    // A key that someone else named keeps its name: under one of ours, the next load would delete it.
    if (this.lastKey === NO_KEY || this.keySpace.book.numberOf(this.lastKey) !== FOREIGN) {
      return this.putNewKey(this.keyKind);
    }
    this.doomed = NO_KEY;
    return this.isInsisting ? this.sameKey() : this.decline();
  }

  keyNumber(width = 0): this {
    const { keySpace, fixedKey } = this;
    if (this.firstKey === NO_KEY) {
      const id = fixedKey === NO_KEY ? keySpace.pick(this.random, this.wishFor(undefined, false)) : fixedKey;
      if (id === NO_KEY) return this.padded(0, width);
      this.holdKey(id);
      this.flight.hasJoinedKeys = true;
    }
    return this.padded(Math.max(0, keySpace.book.numberOf(this.firstKey)), width);
  }

  sequence(): this {
    const { index, count } = this.keySpace.share;
    return this.number(1 + index + count * this.sequenceCount++);
  }

  value(): this {
    if (this.keyKind === 'integer') return this.int(0, MAX_INTEGER_VALUE);
    return this.fill(valueKindOf(this.settings.values), this.drawSize());
  }

  element(): this {
    return this.fill(valueKindOf(this.settings.values), this.random.within(this.settings.elementSize));
  }

  suffix(): this {
    const { min, max } = this.settings.size;
    this.growth = this.between(1, Math.max(1, Math.round((min + max) / 2 / SUFFIXES_PER_MEAN_SIZE)));
    return this.text(this.growth);
  }

  drawKeyCount(id: string): number {
    return this.random.within(this.settings.keyCounts?.[id] ?? DEFAULT_KEY_COUNT);
  }

  drawSize(): number {
    return this.random.within(this.settings.size);
  }

  drawTtl(): number {
    const { share, seconds } = this.settings.ttl;
    this.hasDrawnTtl = true;
    return share > 0 && this.random.fraction() < share ? this.random.within(seconds) : 0;
  }

  private get keySpace(): KeySpace {
    return this.flight.keySpace as KeySpace;
  }

  private get shouldRestock(): boolean {
    return this.keySpace.isShort && this.fixedKey === NO_KEY && this.flight.framing === Framing.plain;
  }

  private wishFor(kind: KeyKind | undefined, mustBeIdle: boolean): KeyWish {
    this.wish.kind = kind;
    this.wish.mustBeIdle = mustBeIdle;
    return this.wish;
  }

  private putChosenKey(id: KeyId): this {
    if (id !== NO_KEY) return this.putKey(id);
    return this.isInsisting ? this.putNewKey(this.wish.kind) : this.decline();
  }

  private putNewKey(kind: KeyKind | undefined): this {
    if (this.isDeclined) return this;
    const { flight, keySpace } = this;
    let id = keySpace.mint(this.random, this.wishFor(kind, false));
    if (id === NO_KEY && !this.isInsisting) return this.decline();
    if (id === NO_KEY) id = keySpace.mint(this.random, new KeyWish());
    if (flight.newKey === NO_KEY && flight.framing !== Framing.discarded) {
      flight.newKey = id;
      keySpace.arriving++;
    }
    return this.putKey(id);
  }

  private putKey(id: KeyId): this {
    const { flight, keySpace, out } = this;
    const { book } = keySpace;
    this.holdKey(id);
    if (this.openCommand?.mayRemoveKey) book.noteRemoval(id);
    // A key's name that is joined to other text names another key.
    flight.setSubject(this.keysInCommand++ === 0 && !this.isJoining ? id : NO_KEY);
    if (this.isJoining) flight.hasJoinedKeys = true;

    const number = book.numberOf(id);
    if (number === FOREIGN) return this.word(book.foreignNameOf(id));
    keySpace.names.put(out, number, !this.isJoining);
    return this.close();
  }

  private holdKey(id: KeyId): void {
    this.keySpace.book.hold(id);
    this.flight.addHeld(id);
    if (this.firstKey === NO_KEY) this.firstKey = id;
    this.lastKey = id;
    this.joinGroupOf(id);
  }

  /** On a cluster, the first key of a flight decides the slot of the rest. */
  private joinGroupOf(id: KeyId): void {
    if (!this.isCluster || this.wish.group !== ANY_GROUP) return;
    this.wish.group = this.keySpace.groupOf(id);
    this.flight.slot = this.keySpace.slotOf(id);
  }

  private decline(): this {
    this.isDeclined = true;
    return this;
  }

  private undo(commandCount: number, heldCount: number, newKey: KeyId): void {
    const { flight, keySpace } = this;
    if (flight.newKey !== newKey) keySpace.arriving--;
    while (flight.heldCount > heldCount) keySpace.book.release(flight.heldAt(--flight.heldCount));
    flight.newKey = newKey;
    flight.commandCount = commandCount;
  }
}
