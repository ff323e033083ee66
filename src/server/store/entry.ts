import { readBytes, writeBytes } from '../../protocol/latin1.js';
import { type Cells, cellSizeFor, LARGEST_CELL, type Page } from './cells.js';
import type { TypeName, Value } from './values.js';
import { typeOf } from './values.js';

/** The expiry time of a key that has none. */
export const NEVER = Number.POSITIVE_INFINITY;
export const NO_TIMER = -1;

/** The entry itself, two string headers and its rows in the key table. */
const ENTRY_BYTES = 152;

/** A cell holds the key's length, the value's length, the key and the value. */
const LENGTH_BYTES = 2;

/**
 * A key and its value. There is one for every key, so each field here costs 8 MB per million keys. While a short string
 * is in the key table, it lies with its key in a cell, and reading `key` or `value` makes a copy.
 */
export class Entry<V extends Value = Value> {
  /** The key, or the page of the cell. */
  private home: string | Page;
  /** The value, or the offset of the cell. */
  private held: V | number;
  /** Its position in the key table's array. */
  slot = 0;
  /** Its position in the expiry heap, which holds the time. */
  timer = NO_TIMER;
  /** The newest snapshot that needs nothing more of it. */
  epoch: number;
  /** The keyspace's `second` in which a command last used it. */
  usedAt = 0;

  constructor(key: string, value: V, epoch: number) {
    this.home = key;
    this.held = value;
    this.epoch = epoch;
  }

  get key(): string {
    if (typeof this.held !== 'number') return this.home as string;
    const { bytes } = this.home as Page;
    const start = this.held + LENGTH_BYTES;
    return readBytes(bytes, start, start + bytes[this.held]);
  }

  get value(): V {
    if (typeof this.held !== 'number') return this.held;
    const { bytes } = this.home as Page;
    const start = this.held + LENGTH_BYTES + bytes[this.held];
    return readBytes(bytes, start, start + bytes[this.held + 1]) as V;
  }

  get type(): TypeName {
    return typeof this.held === 'number' ? 'string' : typeOf(this.held);
  }

  get bytes(): number {
    const held: Value | number = this.held;
    if (typeof held !== 'number')
      return ENTRY_BYTES + this.key.length + (typeof held === 'string' ? held.length : held.bytes);
    const { bytes } = this.home as Page;
    return ENTRY_BYTES + bytes[held] + bytes[held + 1];
  }

  hasKey(key: string): boolean {
    if (typeof this.held !== 'number') return this.home === key;
    const { bytes } = this.home as Page;
    if (bytes[this.held] !== key.length) return false;
    const start = this.held + LENGTH_BYTES;
    for (let index = 0; index < key.length; index++) if (bytes[start + index] !== key.charCodeAt(index)) return false;
    return true;
  }

  /** Reads both ends of any cell, for the sake of the CPU's cache. */
  touchCell(): number {
    if (typeof this.held !== 'number') return 0;
    const { bytes, cellSize } = this.home as Page;
    return bytes[this.held] ^ bytes[this.held + cellSize - 1];
  }

  /** Only the key table may call this, `pack` and `unpack`. */
  setValue(value: V, cells: Cells): void {
    if (typeof this.held === 'number' && typeof value === 'string') {
      const { bytes, cellSize } = this.home as Page;
      const valueOffset = LENGTH_BYTES + bytes[this.held];
      if (cellSizeFor(valueOffset + value.length) === cellSize) {
        bytes[this.held + 1] = value.length;
        writeBytes(bytes, this.held + valueOffset, value);
        return;
      }
    }
    this.unpack(cells, value);
    this.pack(cells);
  }

  /** Moves into a cell, if it fits one. */
  pack(cells: Cells): void {
    const { key, value } = this;
    if (typeof value !== 'string' || LENGTH_BYTES + key.length + value.length > LARGEST_CELL) return;
    const page = cells.pageWithRoom(cellSizeFor(LENGTH_BYTES + key.length + value.length));
    const offset = page.take();
    page.bytes[offset] = key.length;
    page.bytes[offset + 1] = value.length;
    writeBytes(page.bytes, offset + LENGTH_BYTES, key);
    writeBytes(page.bytes, offset + LENGTH_BYTES + key.length, value);
    this.home = page;
    this.held = offset;
  }

  /** Gives up any cell, and holds its key and this value itself. */
  unpack(cells: Cells, value = this.value): void {
    const { key } = this;
    if (typeof this.held === 'number') cells.giveBack(this.home as Page, this.held);
    this.home = key;
    this.held = value;
  }
}
