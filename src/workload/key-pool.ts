/** A handle on a key. It stays valid while the key is in the pool or an operation holds it. */
export type KeyId = number;
export const NO_KEY: KeyId = -1;

/** Our keys are known by number, and keys that someone else named by name. */
export type KeyIdentity = number | string;
export const FOREIGN = -1;

const NILS_TO_PRUNE = 2;
const OUTSIDE = -1;
const INITIAL_KEYS = 64;

// Each key is one 32-byte record, so that an operation touches one cache line. Words 0 and 1 hold its number.
const RECORD_WORDS = 8;
const RECORD_DOUBLES = 4;
const RING_INDEX = 2;
const HOLDERS = 3;
const NILS = 4;
const GROWTH = 5;
const LAST_LISTING = 6;

/**
 * The keys of one type that are believed to exist, oldest first. Pick, add and remove are O(1), and a removal moves
 * only the newest key, so the others keep their rank under a skewed distribution.
 */
export class KeyPool {
  size = 0;
  /** Keys that left after consecutive nil replies. */
  pruned = 0;

  private ring = new Int32Array(INITIAL_KEYS);
  private oldest = 0;
  private words = new Int32Array(INITIAL_KEYS * RECORD_WORDS);
  private doubles = new Float64Array(this.words.buffer);
  private readonly ids = new Map<KeyIdentity, KeyId>();
  private readonly foreignNames = new Map<KeyId, string>();
  private readonly freeIds: KeyId[] = [];
  private nextId = 0;

  private listing = 0;
  private isListing = false;
  private newcomers: KeyIdentity[] = [];
  /** Keys that left during a listing. They stay known until it ends, or its stale sighting would bring them back. */
  private departed: KeyId[] = [];

  at(place: number): KeyId {
    return this.ring[(this.oldest + place) & (this.ring.length - 1)];
  }

  knows(identity: KeyIdentity): boolean {
    return this.ids.has(identity);
  }

  contains(id: KeyId): boolean {
    return this.words[id * RECORD_WORDS + RING_INDEX] !== OUTSIDE;
  }

  /** The key's number, or FOREIGN. */
  numberOf(id: KeyId): number {
    return this.doubles[id * RECORD_DOUBLES];
  }

  foreignNameOf(id: KeyId): string {
    return this.foreignNames.get(id) ?? '';
  }

  /** Makes a key known without putting it in the pool. The caller holds or admits it next. */
  register(identity: KeyIdentity): KeyId {
    const id = this.freeIds.pop() ?? this.nextId++;
    if (id * RECORD_WORDS === this.words.length) this.growRecords();
    this.words.fill(0, id * RECORD_WORDS, (id + 1) * RECORD_WORDS);
    this.words[id * RECORD_WORDS + RING_INDEX] = OUTSIDE;
    this.doubles[id * RECORD_DOUBLES] = typeof identity === 'number' ? identity : FOREIGN;
    if (typeof identity === 'string') this.foreignNames.set(id, identity);
    this.ids.set(identity, id);
    return id;
  }

  admit(id: KeyId): void {
    if (this.size === this.ring.length) this.growRing();
    this.place(id, (this.oldest + this.size++) & (this.ring.length - 1));
    this.words[id * RECORD_WORDS + LAST_LISTING] = this.listing;
  }

  withdraw(id: KeyId): void {
    const index = this.words[id * RECORD_WORDS + RING_INDEX];
    if (index === OUTSIDE) return;
    if (index === this.oldest) this.oldest = (this.oldest + 1) & (this.ring.length - 1);
    else this.place(this.at(this.size - 1), index);
    this.size--;
    this.words[id * RECORD_WORDS + RING_INDEX] = OUTSIDE;
    if (this.isIdle(id)) this.forget(id);
  }

  /** Marks a key as used by an operation in flight, until `release`. */
  hold(id: KeyId): void {
    this.words[id * RECORD_WORDS + HOLDERS]++;
  }

  release(id: KeyId): void {
    if (--this.words[id * RECORD_WORDS + HOLDERS] === 0 && !this.contains(id)) this.forget(id);
  }

  isIdle(id: KeyId): boolean {
    return this.words[id * RECORD_WORDS + HOLDERS] === 0;
  }

  noteNil(id: KeyId): void {
    if (++this.words[id * RECORD_WORDS + NILS] < NILS_TO_PRUNE || !this.contains(id)) return;
    this.withdraw(id);
    this.pruned++;
  }

  noteFound(id: KeyId): void {
    this.words[id * RECORD_WORDS + NILS] = 0;
  }

  /** How much the simulator has added to a key since it last set or trimmed it. */
  growthOf(id: KeyId): number {
    return this.words[id * RECORD_WORDS + GROWTH];
  }

  setGrowth(id: KeyId, growth: number): void {
    this.words[id * RECORD_WORDS + GROWTH] = growth;
  }

  /** Starts to compare the pool with a listing of the server's keys. Operations may go on meanwhile. */
  beginListing(): void {
    this.listing++;
    this.isListing = true;
  }

  noteListed(identity: KeyIdentity): void {
    const id = this.ids.get(identity);
    if (id === undefined) this.newcomers.push(identity);
    else this.words[id * RECORD_WORDS + LAST_LISTING] = this.listing;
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
      if (this.words[id * RECORD_WORDS + LAST_LISTING] !== this.listing) this.withdraw(id);
    }
    const numbers = Float64Array.from(newcomers.filter((identity) => typeof identity === 'number'));
    const names = newcomers.filter((identity) => typeof identity === 'string');
    for (const identities of [numbers.sort(), names.sort()]) {
      for (const identity of identities) if (!this.knows(identity)) this.admit(this.register(identity));
    }
  }

  private place(id: KeyId, index: number): void {
    this.ring[index] = id;
    this.words[id * RECORD_WORDS + RING_INDEX] = index;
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
    const larger = new Int32Array(2 * this.words.length);
    larger.set(this.words);
    this.words = larger;
    this.doubles = new Float64Array(larger.buffer);
  }

  private growRing(): void {
    const inOrder = Int32Array.from({ length: this.size }, (_, place) => this.at(place));
    this.ring = new Int32Array(2 * this.ring.length);
    this.oldest = 0;
    for (let place = 0; place < inOrder.length; place++) this.place(inOrder[place], place);
  }
}
