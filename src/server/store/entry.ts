import type { Value } from './values.js';

/** The expiry time of a key that has none. */
export const NEVER = Number.POSITIVE_INFINITY;
export const NO_TIMER = -1;

/** The entry itself, two string headers and its rows in the key table. */
const ENTRY_BYTES = 160;

/** A key and its value. There is one for every key, so each field here costs 8 MB per million keys. */
export class Entry<V extends Value = Value> {
  readonly key: string;
  value: V;
  /** Its position in the key table's array. */
  slot = 0;
  /** Its position in the expiry heap, which holds the time. */
  timer = NO_TIMER;
  /** The newest snapshot that needs nothing more of it. */
  epoch: number;
  /** The keyspace's `second` in which a command last used it. */
  usedAt = 0;

  constructor(key: string, value: V, epoch: number) {
    this.key = key;
    this.value = value;
    this.epoch = epoch;
  }

  get bytes(): number {
    const value: Value = this.value;
    return ENTRY_BYTES + this.key.length + (typeof value === 'string' ? value.length : value.bytes);
  }
}
