/** A handle on a key. It stays valid while the key is in the pool or an operation holds it. */
export type KeyId = number;
export const NO_KEY: KeyId = -1;

/** Our keys are known by number, and keys that someone else named by name. */
export type KeyIdentity = number | string;
export const FOREIGN = -1;

const NILS_TO_PRUNE = 2;
const INITIAL_KEYS = 64;

/** A key's state has bit fields: nils in a row, the flags below, and above those how many operations hold it. */
const NILS = 0b11;
/** It was found missing, and has not been seen since. */
const GONE = 1 << 2;
/** An operation that may remove it is in flight, or was while the key was last held. */
const BEING_REMOVED = 1 << 3;
/** Such an operation has ended, and the key has not been seen since. If it is missing, that is our doing. */
const MAYBE_REMOVED = 1 << 4;
const IN_POOL = 1 << 5;
const ONE_HOLDER = 1 << 6;

const RECORD_FIELDS = 4;
const NUMBER = 0;
const RING_INDEX = 1;
const GROWTH = 2;
const LAST_LISTING = 3;

/** What is kept about the keys of one type: a pool of those that exist, or a fixed range. */
export type KeyBook = Omit<KeyPool, 'prunes' | 'prefetched' | 'prefetch' | 'knows' | 'register' | 'expect'>;

/**
 * The keys of one type that are believed to exist, oldest first. Pick, add and remove are O(1), and a removal moves
 * only the newest key, so the others keep their rank under a skewed distribution.
 */
export class KeyPool {
  size = 0;
  /** Keys that left after consecutive nil replies. */
  pruned = 0;
  prunes = true;
  /** Keys that went missing through no operation of ours. */
  vanished = 0;
  /** Meaningless. Storing it keeps the compiler from dropping the reads of `prefetch`. */
  prefetched = 0;

  private ring = new Int32Array(INITIAL_KEYS);
  private oldest = 0;
  private states = new Int32Array(INITIAL_KEYS);
  private records = new Float64Array(INITIAL_KEYS * RECORD_FIELDS);
  private readonly ids = new Map<KeyIdentity, KeyId>();
  private readonly foreignNames = new Map<KeyId, string>();
  private readonly freeIds: KeyId[] = [];
  private nextId = 0;

  private listing = 0;
  private isListing = false;
  private newcomers: KeyIdentity[] = [];
  /** Keys that left during a listing. They stay known until it ends, or its stale sighting would bring them back. */
  private departed: KeyId[] = [];

  get hasForeignKeys(): boolean {
    return this.foreignNames.size > 0;
  }

  at(place: number): KeyId {
    return this.ring[(this.oldest + place) & (this.ring.length - 1)];
  }

  /** Brings the keys at some places into the processor's cache. */
  prefetch(places: Int32Array): void {
    let unused = 0;
    for (let index = 0; index < places.length; index++) unused ^= this.states[this.at(places[index])];
    this.prefetched = unused;
  }

  knows(identity: KeyIdentity): boolean {
    return this.ids.has(identity);
  }

  contains(id: KeyId): boolean {
    return (this.states[id] & IN_POOL) !== 0;
  }

  /** The key's number, or FOREIGN. */
  numberOf(id: KeyId): number {
    return this.records[id * RECORD_FIELDS + NUMBER];
  }

  foreignNameOf(id: KeyId): string {
    return this.foreignNames.get(id) ?? '';
  }

  /** Makes a key known without putting it in the pool. The caller holds or admits it next. */
  register(identity: KeyIdentity): KeyId {
    const id = this.freeIds.pop() ?? this.nextId++;
    if (id === this.states.length) this.growRecords();
    const number = typeof identity === 'number' ? identity : FOREIGN;
    this.states[id] = 0;
    this.records[id * RECORD_FIELDS + NUMBER] = number;
    this.setGrowth(id, 0);
    if (typeof identity === 'string') this.foreignNames.set(id, identity);
    this.ids.set(identity, id);
    return id;
  }

  admit(id: KeyId): void {
    if (this.size === this.ring.length) this.growRing();
    this.place(id, (this.oldest + this.size++) & (this.ring.length - 1));
    this.states[id] |= IN_POOL;
    this.records[id * RECORD_FIELDS + LAST_LISTING] = this.listing;
  }

  withdraw(id: KeyId): void {
    if (!this.contains(id)) return;
    const index = this.records[id * RECORD_FIELDS + RING_INDEX];
    if (index === this.oldest) this.oldest = (this.oldest + 1) & (this.ring.length - 1);
    else this.place(this.at(this.size - 1), index);
    this.size--;
    this.states[id] &= ~IN_POOL;
    if (this.isIdle(id)) this.forget(id);
  }

  /** Marks a key as used by an operation in flight, until `release`. */
  hold(id: KeyId): void {
    this.states[id] += ONE_HOLDER;
  }

  release(id: KeyId): void {
    const state = this.states[id] - ONE_HOLDER;
    const isRemovalOver = (state & BEING_REMOVED) !== 0 && state < ONE_HOLDER;
    this.states[id] = isRemovalOver ? (state & ~BEING_REMOVED) | MAYBE_REMOVED : state;
    if (state < IN_POOL) this.forget(id);
  }

  isIdle(id: KeyId): boolean {
    return this.states[id] < ONE_HOLDER;
  }

  noteNil(id: KeyId): void {
    if (!this.prunes || !this.contains(id) || (++this.states[id] & NILS) < NILS_TO_PRUNE) return;
    this.withdraw(id);
    this.pruned++;
  }

  /** The key must be held. */
  noteRemoval(id: KeyId): void {
    this.states[id] |= BEING_REMOVED;
  }

  noteMissing(id: KeyId): void {
    if (!this.contains(id)) return;
    if ((this.states[id] & (GONE | BEING_REMOVED | MAYBE_REMOVED)) === 0) this.vanished++;
    this.states[id] |= GONE;
  }

  /** `isProof`: the reply could not have been given for a missing key. */
  noteFound(id: KeyId, isProof: boolean): void {
    const state = this.states[id];
    const doubts = isProof ? state & (GONE | MAYBE_REMOVED) : 0;
    this.states[id] = state & ~(NILS | doubts);
    // A listing under way may have passed its place while it was missing.
    if (doubts !== 0) this.records[id * RECORD_FIELDS + LAST_LISTING] = this.listing;
  }

  /** Counts the keys that should be in the pool and are not. */
  expect(numbers: Iterable<number>): void {
    for (const number of numbers) if (!this.knows(number)) this.vanished++;
  }

  /** How much the simulator has added to a key since it last set or trimmed it. */
  growthOf(id: KeyId): number {
    return this.records[id * RECORD_FIELDS + GROWTH];
  }

  setGrowth(id: KeyId, growth: number): void {
    this.records[id * RECORD_FIELDS + GROWTH] = growth;
  }

  /** Starts to compare the pool with a listing of the server's keys. Operations may go on meanwhile. */
  beginListing(): void {
    this.listing++;
    this.isListing = true;
  }

  noteListed(identity: KeyIdentity): void {
    const id = this.ids.get(identity);
    if (id === undefined) this.newcomers.push(identity);
    else this.records[id * RECORD_FIELDS + LAST_LISTING] = this.listing;
  }

  /** If the listing was whole, drops the keys it lacked and adds the new ones, in an order that no server decides. */
  endListing(isWhole: boolean): void {
    const { newcomers, departed } = this;
    this.newcomers = [];
    this.departed = [];
    this.isListing = false;
    for (const id of departed) this.forget(id);
    if (!isWhole) return;
    for (let place = this.size - 1; place >= 0; place--) {
      const id = this.at(place);
      if (this.records[id * RECORD_FIELDS + LAST_LISTING] === this.listing) continue;
      this.noteMissing(id);
      this.withdraw(id);
    }
    const numbers = new Float64Array(newcomers.filter((identity) => typeof identity === 'number')).sort();
    for (let index = 0; index < numbers.length; index++) this.admitNew(numbers[index]);
    for (const name of newcomers.filter((identity) => typeof identity === 'string').sort()) this.admitNew(name);
  }

  private admitNew(identity: KeyIdentity): void {
    if (!this.knows(identity)) this.admit(this.register(identity));
  }

  private place(id: KeyId, index: number): void {
    this.ring[index] = id;
    this.records[id * RECORD_FIELDS + RING_INDEX] = index;
  }

  private forget(id: KeyId): void {
    if (this.isListing) {
      this.departed.push(id);
      return;
    }
    this.ids.delete(this.foreignNames.get(id) ?? this.numberOf(id));
    this.foreignNames.delete(id);
    this.freeIds.push(id);
  }

  private growRecords(): void {
    const { states, records } = this;
    this.states = new Int32Array(2 * states.length);
    this.records = new Float64Array(2 * records.length);
    this.states.set(states);
    this.records.set(records);
  }

  private growRing(): void {
    const { ring, oldest } = this;
    this.ring = new Int32Array(2 * ring.length);
    this.oldest = 0;
    for (let place = 0; place < ring.length; place++) this.place(ring[(oldest + place) % ring.length], place);
  }
}
