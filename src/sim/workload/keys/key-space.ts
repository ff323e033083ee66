import type { Random } from '../chance/random.js';
import { firstNumberIn, numbersIn, type RunSettings, type Share } from '../config.js';
import type { KeyKind, TypeSettings } from '../contract.js';
import { createDistribution, type Distribution } from './distribution.js';
import { blockOfSeed, isIntegerKey, type KeyNames, NAME_BLOCK, SLOT_GROUPS, slotOfName } from './key-names.js';
import type { KeyBook } from './key-pool.js';
import { FOREIGN, type KeyId, KeyPool, NO_KEY } from './key-pool.js';
import type { KeyRange } from './key-range.js';

const MAX_NAME_TRIES = 1_000_000;

const CROWDED_ABOVE = 1.1;
const SPARSE_BELOW = 0.85;
/** Deleting and renaming are kept to this newest part of the pool, so loaded data and hot keys outlive them. */
const CHURNED_SHARE = 0.1;

const PLACES_DRAWN_AT_ONCE = 16;
const DRAWS_BEFORE_WALKING = 8;
const MAX_WALK = 4096;

export const ANY_GROUP = -1;

/** What an operation asks of a key. One object is reused for every request. */
export class KeyWish {
  kind: KeyKind | undefined = undefined;
  /** On a cluster, the slot group of the operation's other keys. */
  group = ANY_GROUP;
  mustBeIdle = false;
  /** The operation takes a member away, so a key known to have only one will not do. */
  needsSpareMember = false;
}

/** One type's keys in one share of the key space: chooses among them, names new ones and keeps their number steady. */
export class KeySpace {
  readonly pool = new KeyPool();
  /** In place of the pool, in a fixed key space. */
  range: KeyRange | undefined = undefined;
  book: KeyBook = this.pool;
  distribution: Distribution;
  readonly names: KeyNames;
  readonly share: Share;
  /** The size to hold the pool near. */
  target = 0;
  /** New keys whose creation is in flight. */
  arriving = 0;

  private readonly loaded: number;
  private readonly type: TypeSettings;
  private readonly favoursNewest: boolean;
  private readonly places = new Int32Array(PLACES_DRAWN_AT_ONCE);
  private placesUsed = PLACES_DRAWN_AT_ONCE;
  private nextNumber: number;

  constructor(settings: RunSettings, type: TypeSettings, names: KeyNames, share: Share) {
    this.names = names;
    this.share = share;
    this.loaded = settings.keys;
    this.type = type;
    this.distribution = createDistribution(settings.distribution);
    this.favoursNewest = settings.distribution === 'latest';
    this.nextNumber = firstNumberIn(share, blockOfSeed(settings.seed) * NAME_BLOCK);
  }

  get isShort(): boolean {
    return this.book.size + this.arriving < this.target;
  }

  get isCrowded(): boolean {
    return this.book.size + this.arriving >= Math.max(this.target * CROWDED_ABOVE, this.target + 1);
  }

  get isSparse(): boolean {
    return this.book.size + this.arriving <= Math.floor(this.target * SPARSE_BELOW);
  }

  /** From now on every number of the range is drawn from, whether or not its key exists. */
  fix(range: KeyRange): void {
    this.book = this.range = range;
    this.target = range.size;
  }

  /** Fills the pool with the keys that a load creates, in place of asking the server. */
  assumeLoaded(): void {
    for (const number of numbersIn(this.share, 1, this.loaded)) this.pool.admit(this.pool.register(number));
    this.target = this.book.size;
  }

  kindOf(id: KeyId): KeyKind {
    const number = this.book.numberOf(id);
    return number !== FOREIGN && isIntegerKey(number, this.type.integers) ? 'integer' : 'text';
  }

  /** A key that someone else named is in a group of its own. Names that the user chose are in none. */
  groupOf(id: KeyId): number {
    const number = this.book.numberOf(id);
    if (number === FOREIGN) return SLOT_GROUPS + id;
    return this.names.hasSlotGroups ? number % SLOT_GROUPS : ANY_GROUP;
  }

  slotOf(id: KeyId): number {
    const number = this.book.numberOf(id);
    return number === FOREIGN ? slotOfName(this.book.foreignNameOf(id)) : this.names.slotOf(number);
  }

  /** A key by the run's distribution, or failing that its nearest neighbour that suits, or NO_KEY. */
  pick(random: Random, wish: KeyWish): KeyId {
    const { book } = this;
    if (book.size === 0) return NO_KEY;
    let place = 0;
    for (let draw = 0; draw < DRAWS_BEFORE_WALKING; draw++) {
      place = this.drawPlace(random);
      const id = book.at(place);
      if (this.suits(id, wish)) return id;
    }
    return this.walk(0, place, wish);
  }

  /** A key by the run's distribution. The pool must have one. */
  pickAny(random: Random): KeyId {
    return this.book.at(this.drawPlace(random));
  }

  /** A key to delete or rename, or NO_KEY. */
  pickDoomed(random: Random, wish: KeyWish): KeyId {
    if (this.range) return this.pick(random, wish);
    const { size } = this.pool;
    const churned = Math.min(size, Math.max(2, Math.ceil(size * CHURNED_SHARE)));
    return this.walk(size - churned, size - churned + random.below(churned), wish);
  }

  /** The key to give up for a new one when the pool is crowded, or NO_KEY. */
  pickEvicted(random: Random, wish: KeyWish): KeyId {
    return this.favoursNewest ? this.walk(0, 0, wish) : this.pickDoomed(random, wish);
  }

  /** Registers a name that no key has, or gives NO_KEY if no name can meet the wish. A fixed key space has no other names. */
  mint(random: Random, wish: KeyWish): KeyId {
    if (this.range) return this.pick(random, wish);
    if (wish.group >= SLOT_GROUPS || (wish.kind === 'integer' && this.type.integers === 0)) return NO_KEY;
    if (wish.kind === 'text' && this.type.integers === 1) return NO_KEY;
    for (let tries = 0; tries < MAX_NAME_TRIES; tries++) {
      const number = this.nextNumber;
      this.nextNumber += this.share.count;
      if (wish.group !== ANY_GROUP && number % SLOT_GROUPS !== wish.group) continue;
      if (wish.kind !== undefined && isIntegerKey(number, this.type.integers) !== (wish.kind === 'integer')) continue;
      if (!this.pool.knows(number)) return this.pool.register(number);
    }
    return NO_KEY;
  }

  /**
   * Places are drawn some at a time and their keys read in one go. In a large pool each is a cache miss, and the
   * processor can wait for many of those at once.
   */
  private drawPlace(random: Random): number {
    const { pool } = this;
    if (this.range !== undefined) return this.distribution.pick(random, this.range.size);
    if (this.placesUsed === PLACES_DRAWN_AT_ONCE) this.drawPlaces(random);
    const place = this.places[this.placesUsed++];
    return place < pool.size ? place : this.distribution.pick(random, pool.size);
  }

  private drawPlaces(random: Random): void {
    const { places, pool, distribution } = this;
    for (let index = 0; index < places.length; index++) places[index] = distribution.pick(random, pool.size);
    pool.prefetch(places);
    this.placesUsed = 0;
  }

  /** The first key that suits among the places from `first` on, going round from `start`. */
  private walk(first: number, start: number, wish: KeyWish): KeyId {
    const span = this.book.size - first;
    for (let step = 0; step < Math.min(span, MAX_WALK); step++) {
      const id = this.book.at(first + ((start - first + step) % span));
      if (this.suits(id, wish)) return id;
    }
    return NO_KEY;
  }

  private suits(id: KeyId, wish: KeyWish): boolean {
    if (wish.kind !== undefined && this.kindOf(id) !== wish.kind) return false;
    if (wish.group !== ANY_GROUP && this.groupOf(id) !== wish.group) return false;
    if (wish.mustBeIdle && !this.book.isIdle(id)) return false;
    return !wish.needsSpareMember || this.book.numberOf(id) < NAME_BLOCK || this.book.growthOf(id) > 0;
  }
}
