import type { Entry } from './entry.js';

const SMALLEST = 64;
const FREE = 0;

/** Random, so that nobody can prepare keys that collide. */
const SEED = Math.floor(Math.random() * 2 ** 32) | 0;

/** With one multiplication, a change in the top bit would come out the same whatever the seed. */
function mix(hash: number, word: number): number {
  const once = Math.imul(hash ^ word, 0x5bd1e995);
  const twice = Math.imul(once ^ (once >>> 15), 0x2c1b3c6d);
  return twice ^ (twice >>> 13);
}

/** Never FREE. */
function hashOf(key: string): number {
  let hash = SEED;
  let index = 0;
  for (; index + 3 < key.length; index += 4) {
    const low = key.charCodeAt(index) | (key.charCodeAt(index + 1) << 8);
    hash = mix(hash, low | (key.charCodeAt(index + 2) << 16) | (key.charCodeAt(index + 3) << 24));
  }
  for (; index < key.length; index++) hash = mix(hash, key.charCodeAt(index));
  hash = mix(hash, key.length);
  return hash === FREE ? 1 : hash;
}

/**
 * Entries by key: a hash table with linear probing. A Map would do, but it compares keys by reading them, and each of
 * those reads misses the CPU's cache. Here the hashes stand in an array of their own, so a look-up reads only the entry
 * it wants, and growing reads none.
 */
export class EntryIndex {
  private hashes = new Int32Array(SMALLEST);
  private entries = new Array<Entry | undefined>(SMALLEST).fill(undefined);
  private size = 0;
  /** What `prefetch` has read. It is kept only so that the compiler cannot leave the reading out. */
  prefetched = 0;

  get(key: string): Entry | undefined {
    const { hashes, entries } = this;
    const hash = hashOf(key);
    const mask = hashes.length - 1;
    for (let at = hash & mask; hashes[at] !== FREE; at = (at + 1) & mask) {
      if (hashes[at] === hash && (entries[at] as Entry).hasKey(key)) return entries[at];
    }
    return undefined;
  }

  /**
   * Brings what `get` will need for these keys into the CPU's cache. A look-up waits for memory three times in a row: for
   * the table, the entry and its cell. Taking each step for all the keys together lets those waits overlap.
   */
  prefetch(keys: readonly string[]): void {
    const { hashes, entries } = this;
    const mask = hashes.length - 1;
    const wanted = keys.map(hashOf);
    let sum = 0;
    for (const hash of wanted) sum ^= hashes[hash & mask] ^ (entries[hash & mask] === undefined ? 0 : 1);
    const likely = wanted.map((hash) => {
      let at = hash & mask;
      while (hashes[at] !== FREE && hashes[at] !== hash) at = (at + 1) & mask;
      return entries[at];
    });
    for (const entry of likely) if (entry !== undefined) sum ^= entry.usedAt;
    for (const entry of likely) if (entry !== undefined) sum ^= entry.touchCell();
    this.prefetched = sum;
  }

  /** The key must be new. */
  add(entry: Entry): void {
    if (++this.size > 0.6 * this.hashes.length) this.resize(2 * this.hashes.length);
    this.place(hashOf(entry.key), entry);
  }

  /** The entry must be there. Those after it move back into the gap wherever a search would otherwise stop short. */
  delete(entry: Entry): void {
    const { hashes, entries } = this;
    const mask = hashes.length - 1;
    let gap = hashOf(entry.key) & mask;
    while (entries[gap] !== entry) gap = (gap + 1) & mask;
    for (let at = (gap + 1) & mask; hashes[at] !== FREE; at = (at + 1) & mask) {
      const distanceFromHome = (at - hashes[at]) & mask;
      if (distanceFromHome < ((at - gap) & mask)) continue;
      hashes[gap] = hashes[at];
      entries[gap] = entries[at];
      gap = at;
    }
    hashes[gap] = FREE;
    entries[gap] = undefined;
    if (--this.size < hashes.length / 16 && hashes.length > SMALLEST) this.resize(hashes.length / 2);
  }

  private place(hash: number, entry: Entry | undefined): void {
    const mask = this.hashes.length - 1;
    let at = hash & mask;
    while (this.hashes[at] !== FREE) at = (at + 1) & mask;
    this.hashes[at] = hash;
    this.entries[at] = entry;
  }

  private resize(capacity: number): void {
    const { hashes, entries } = this;
    this.hashes = new Int32Array(capacity);
    this.entries = new Array<Entry | undefined>(capacity).fill(undefined);
    for (let at = 0; at < hashes.length; at++) if (hashes[at] !== FREE) this.place(hashes[at], entries[at]);
  }
}
