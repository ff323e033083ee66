import { Cells } from './cells.js';
import { type Entry, NEVER } from './entry.js';
import { EntryIndex } from './entry-index.js';
import { ExpiryHeap } from './expiry-heap.js';
import type { Value } from './values.js';

/**
 * Entries by name, by position and by expiry time.
 *
 * `entries` has no gaps: a removal moves the last entry into the hole. Entries therefore only ever move down, so a walk
 * from the top down meets every entry that stays, whatever changes meanwhile. SCAN, KLIST and snapshots rely on that.
 */
export class KeyTable {
  readonly entries: Entry[] = [];
  readonly expiry = new ExpiryHeap();
  /** The sum of the entries' `bytes`. Whoever changes a collection keeps it right. */
  bytes = 0;
  private readonly byName = new EntryIndex();
  private readonly cells = new Cells();

  get(key: string): Entry | undefined {
    return this.byName.get(key);
  }

  prefetch(keys: readonly string[]): void {
    this.byName.prefetch(keys);
  }

  add(entry: Entry, expiresAt: number): void {
    this.byName.add(entry);
    entry.slot = this.entries.push(entry) - 1;
    this.expiry.set(entry, expiresAt);
    this.bytes += entry.bytes;
    entry.pack(this.cells);
  }

  setValue(entry: Entry, value: Value): void {
    this.bytes -= entry.bytes;
    entry.setValue(value, this.cells);
    this.bytes += entry.bytes;
  }

  delete(entry: Entry): void {
    entry.unpack(this.cells);
    this.byName.delete(entry);
    const last = this.entries.pop() as Entry;
    if (last !== entry) {
      this.entries[entry.slot] = last;
      last.slot = entry.slot;
    }
    this.expiry.set(entry, NEVER);
    this.bytes -= entry.bytes;
  }
}
