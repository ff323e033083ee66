import type { Entry } from './entry.js';

const SMALLEST = 64;
const FREE = 0;

/** Random, so that nobody can prepare keys that collide. */
const SEED = Math.floor(Math.random() * 2 ** 32) | 0;

/** Never FREE. */
function hashOf(key: string): number {
  let hash = SEED;
  for (let index = 0; index < key.length; index++) {
    hash = Math.imul(hash ^ key.charCodeAt(index), 0x5bd1e995);
    hash ^= hash >>> 15;
  }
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

  get(key: string): Entry | undefined {
    const { hashes, entries } = this;
    const hash = hashOf(key);
    const mask = hashes.length - 1;
    for (let at = hash & mask; hashes[at] !== FREE; at = (at + 1) & mask) {
      if (hashes[at] === hash && (entries[at] as Entry).key === key) return entries[at];
    }
    return undefined;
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
