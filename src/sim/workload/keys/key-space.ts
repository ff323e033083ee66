import type { Random } from '../chance/random.js';
import { firstNumberIn, numbersIn, type RunSettings, type Share } from '../config.js';
import type { KeyKind, TypeSettings } from '../contract.js';
import { createDistribution, type Distribution } from './distribution.js';
import { blockOfSeed, isIntegerKey, type KeyNames, NAME_BLOCK, SLOT_GROUPS, slotOfName } from './key-names.js';
import { FOREIGN, type KeyId, KeyPool, NO_KEY } from './key-pool.js';

const MAX_NAME_TRIES = 1_000_000;

const CROWDED_ABOVE = 1.1;
const SPARSE_BELOW = 0.85;
/** Deleting and renaming are kept to this newest part of the pool, so loaded data and hot keys outlive them. */
const CHURNED_SHARE = 0.1;

/** A mix that deletes keys nearly always does within this many picks. A later first deletion may cause a few misses. */
const PICKS_TO_SETTLE = 10_000;
const PLACES_DRAWN_AT_ONCE = 16;
const DRAWS_BEFORE_WALKING = 8;
const MAX_WALK = 4096;

export const ANY_GROUP = -1;
export const KEYS_AT_ONCE = 64;

const pickedNumbers = new Int32Array(KEYS_AT_ONCE);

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
  readonly names: KeyNames;
  readonly share: Share;
  /** The size to hold the pool near. */
  target = 0;
  /** New keys whose creation is in flight. */
  arriving = 0;

  private readonly loaded: number;
  private readonly type: TypeSettings;
  private readonly distribution: Distribution;
  private readonly favoursNewest: boolean;
  private readonly places = new Int32Array(PLACES_DRAWN_AT_ONCE);
  private placesUsed = PLACES_DRAWN_AT_ONCE;
  private nextNumber: number;
  private picksToSettle = PICKS_TO_SETTLE;
  private isRestless = false;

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
    return this.pool.size + this.arriving < this.target;
  }

  get isCrowded(): boolean {
    return this.pool.size + this.arriving >= Math.max(this.target * CROWDED_ABOVE, this.target + 1);
  }

  get isSparse(): boolean {
    return this.pool.size + this.arriving <= Math.floor(this.target * SPARSE_BELOW);
  }

  /**
   * So far nobody has asked whether a key is idle, and every convoy's reply was a hit. Reads then do not hold their
   * keys, which in a large pool saves each of them two cache misses.
   */
  get isAtRest(): boolean {
    return this.picksToSettle === 0 && !this.isRestless && this.pool.orderly.count === this.pool.size;
  }

  /** Ends `isAtRest` for good. */
  disturb(): void {
    this.isRestless = true;
  }

  /** Fills the pool with the keys that a load creates, in place of asking the server. */
  assumeLoaded(): void {
    for (const number of numbersIn(this.share, 1, this.loaded)) this.pool.admit(this.pool.register(number));
    this.target = this.pool.size;
  }

  isIdle(id: KeyId): boolean {
    this.disturb();
    return this.pool.isIdle(id);
  }

  kindOf(id: KeyId): KeyKind {
    const number = this.pool.numberOf(id);
    return number !== FOREIGN && isIntegerKey(number, this.type.integers) ? 'integer' : 'text';
  }

  /** A key that someone else named is in a group of its own. */
  groupOf(id: KeyId): number {
    const number = this.pool.numberOf(id);
    return number === FOREIGN ? SLOT_GROUPS + id : number % SLOT_GROUPS;
  }

  slotOf(id: KeyId): number {
    const number = this.pool.numberOf(id);
    return number === FOREIGN ? slotOfName(this.pool.foreignNameOf(id)) : this.names.slotOf(number);
  }

  /** A key by the run's distribution, or failing that its nearest neighbour that suits, or NO_KEY. */
  pick(random: Random, wish: KeyWish): KeyId {
    const { pool } = this;
    if (pool.size === 0) return NO_KEY;
    let place = 0;
    for (let draw = 0; draw < DRAWS_BEFORE_WALKING; draw++) {
      place = this.drawPlace(random);
      const id = pool.at(place);
      if (this.suits(id, wish)) return id;
    }
    return this.walk(0, place, wish);
  }

  /** A key by the run's distribution. The pool must have one. */
  pickAny(random: Random): KeyId {
    if (this.picksToSettle > 0) this.picksToSettle--;
    return this.pool.at(this.drawPlace(random));
  }

  /** The numbers of up to KEYS_AT_ONCE keys by the run's distribution, at rest. They last until the next call. */
  pickNumbers(count: number, random: Random): Int32Array {
    const { distribution } = this;
    const { size, orderly } = this.pool;
    const { firstNumber, step } = orderly;
    const numbers = pickedNumbers;
    for (let index = 0; index < count; index++) numbers[index] = firstNumber + step * distribution.pick(random, size);
    return numbers;
  }

  /** A key to delete or rename, or NO_KEY. */
  pickDoomed(random: Random, wish: KeyWish): KeyId {
    const { size } = this.pool;
    const churned = Math.min(size, Math.max(2, Math.ceil(size * CHURNED_SHARE)));
    return this.walk(size - churned, size - churned + random.below(churned), wish);
  }

  /** The key to give up for a new one when the pool is crowded, or NO_KEY. */
  pickEvicted(random: Random, wish: KeyWish): KeyId {
    return this.favoursNewest ? this.walk(0, 0, wish) : this.pickDoomed(random, wish);
  }

  /** Registers a name that no key has, or gives NO_KEY if no name can meet the wish. */
  mint(wish: KeyWish): KeyId {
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
    // Reads at rest draw for themselves, and would overtake places drawn ahead.
    if (this.isAtRest) return this.distribution.pick(random, pool.size);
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
    const span = this.pool.size - first;
    for (let step = 0; step < Math.min(span, MAX_WALK); step++) {
      const id = this.pool.at(first + ((start - first + step) % span));
      if (this.suits(id, wish)) return id;
    }
    return NO_KEY;
  }

  private suits(id: KeyId, wish: KeyWish): boolean {
    if (wish.kind !== undefined && this.kindOf(id) !== wish.kind) return false;
    if (wish.group !== ANY_GROUP && this.groupOf(id) !== wish.group) return false;
    if (wish.mustBeIdle && !this.isIdle(id)) return false;
    return !wish.needsSpareMember || this.pool.numberOf(id) < NAME_BLOCK || this.pool.growthOf(id) > 0;
  }
}
