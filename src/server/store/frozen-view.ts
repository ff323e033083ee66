import type { Entry } from './entry.js';
import type { KeyTable } from './key-table.js';
import type { TypeName, Value } from './values.js';
import { typeOf } from './values.js';

/** A key as it was at one moment. */
export interface FrozenEntry {
  readonly key: string;
  readonly type: TypeName;
  readonly expiresAt: number;
  /** The string alone; list items; fields or members. */
  readonly items: readonly string[];
  /** A hash's values or a sorted set's scores, beside `items`. */
  readonly details?: readonly (string | number)[];
}

/**
 * The keys as they were when the view was made, handed out one by one while the originals go on changing. An entry
 * that is about to change before its turn is copied first; strings are immutable, so the copy is shallow.
 */
export class FrozenView {
  private readonly table: KeyTable;
  private readonly epoch: number;
  private readonly preserved: FrozenEntry[] = [];
  private cursor: number;

  constructor(table: KeyTable, epoch: number) {
    this.table = table;
    this.epoch = epoch;
    this.cursor = table.entries.length;
  }

  preserve(entry: Entry): void {
    if (entry.epoch !== this.epoch) this.preserved.push(this.freeze(entry));
  }

  next(): FrozenEntry | undefined {
    if (this.preserved.length > 0) return this.preserved.pop();
    const { entries } = this.table;
    this.cursor = Math.min(this.cursor, entries.length);
    while (this.cursor > 0) {
      const entry = entries[--this.cursor];
      if (entry.epoch !== this.epoch) return this.freeze(entry);
    }
    return undefined;
  }

  private freeze(entry: Entry): FrozenEntry {
    entry.epoch = this.epoch;
    const { key, value } = entry;
    const expiresAt = this.table.expiry.timeOf(entry);
    return { key, type: typeOf(value), expiresAt, items: itemsOf(value), details: detailsOf(value) };
  }
}

function itemsOf(value: Value): string[] {
  if (typeof value === 'string') return [value];
  if (value.type === 'list') return value.slice(0, value.size);
  if (value.type === 'set') return value.members.slice();
  return [...(value.type === 'hash' ? value.fields : value.scores).keys()];
}

function detailsOf(value: Value): (string | number)[] | undefined {
  if (typeof value === 'string' || value.type === 'list' || value.type === 'set') return undefined;
  return [...(value.type === 'hash' ? value.fields : value.scores).values()];
}
