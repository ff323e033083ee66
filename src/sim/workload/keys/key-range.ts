import Denque from 'denque';
import { countIn, firstNumberIn, type Share } from '../config.js';
import type { Range } from '../contract.js';
import type { KeyBook, KeyId, KeyIdentity } from './key-pool.js';

/** Keys whose places agree modulo this share a count of holders, so one may be thought busy when it is not. */
const HOLDER_SLOTS = 1 << 16;

/**
 * A fixed key space: every number of a range, whether or not its key exists. A key's id is its place, so nothing is kept
 * for each but one bit, and that only once a key has gone.
 */
export class KeyRange implements KeyBook {
  readonly size: number;
  readonly hasForeignKeys = false;
  readonly pruned = 0;
  vanished = 0;
  /** If set, collects the keys that are found missing. */
  missed: Denque<KeyId> | undefined = undefined;

  private readonly firstNumber: number;
  private readonly step: number;
  private readonly range: Range;
  private readonly counted: Share;
  private readonly holders = new Int32Array(HOLDER_SLOTS);
  /** A bit for each key that has vanished or that we may have removed. */
  private accountedFor: Uint8Array | undefined = undefined;
  private listed = new Uint8Array(0);

  /** It draws from the `drawn` part of the range. Threads may overlap in that, so each counts losses in its own part. */
  constructor(range: Range, drawn: Share, counted: Share) {
    this.range = range;
    this.size = countIn(drawn, range.min, range.max);
    this.firstNumber = firstNumberIn(drawn, range.min);
    this.step = drawn.count;
    this.counted = counted;
  }

  get ownSize(): number {
    return countIn(this.counted, this.range.min, this.range.max);
  }

  collectMisses(): void {
    this.missed = new Denque();
  }

  at(place: number): KeyId {
    return place;
  }

  numberOf(id: KeyId): number {
    return this.firstNumber + id * this.step;
  }

  hold(id: KeyId): void {
    this.holders[id & (HOLDER_SLOTS - 1)]++;
  }

  release(id: KeyId): void {
    this.holders[id & (HOLDER_SLOTS - 1)]--;
  }

  isIdle(id: KeyId): boolean {
    return this.holders[id & (HOLDER_SLOTS - 1)] === 0;
  }

  noteRemoval(id: KeyId): void {
    this.accountFor(id);
  }

  noteMissing(id: KeyId): void {
    this.missed?.push(id);
    if (this.accountFor(id) && this.numberOf(id) % this.counted.count === this.counted.index) this.vanished++;
  }

  beginListing(): void {
    this.listed = new Uint8Array(this.size);
  }

  noteListed(identity: KeyIdentity): void {
    if (typeof identity === 'number') this.listed[(identity - this.firstNumber) / this.step] = 1;
  }

  endListing(isWhole: boolean): void {
    this.missed = undefined;
    for (let id = 0; isWhole && id < this.size; id++) if (this.listed[id] === 0) this.noteMissing(id);
  }

  // Every key always belongs, and neither its state nor its growth is followed.
  contains = (): boolean => true;
  growthOf = (): number => 0;
  foreignNameOf = (): string => '';
  setGrowth(): void {}
  admit(): void {}
  withdraw(): void {}
  noteNil(): void {}
  noteFound(): void {}

  /** False if it was accounted for already. */
  private accountFor(id: KeyId): boolean {
    this.accountedFor ??= new Uint8Array(Math.ceil(this.size / 8));
    const bits = this.accountedFor[id >>> 3];
    this.accountedFor[id >>> 3] = bits | (1 << (id & 7));
    return (bits & (1 << (id & 7))) === 0;
  }
}
