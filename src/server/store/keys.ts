import { CommandError, wrongType } from '../command-error.js';
import { formatBytes, LIMITS } from '../limits.js';
import { Entry, NEVER, NO_TIMER } from './entry.js';
import { FrozenView } from './frozen-view.js';
import { Change, type Journal } from './journal.js';
import { KeyTable } from './key-table.js';
import { NameIndex } from './name-index.js';
import { COLLECTIONS, type CollectionType, type TypeName, type Value, type ValueTypes } from './values.js';

export interface Watcher {
  /** Set when a watched key changes. */
  sawChange: boolean;
}

/** A client in a blocking command. */
export interface Waiter {
  /** The key holds a value of this type now. */
  offer(key: string, type: TypeName): void;
}

/**
 * The keys as wholes: finding, creating, replacing, removing and expiring them. Every change goes through a method here
 * or in `Keyspace`, which keeps the memory count, tells watchers, lets a running snapshot copy what it still needs, and
 * tells the journal what happened and how to undo it.
 */
export class Keys {
  /** The time by which keys expire. The caller advances it between commands, so it stands still within one. */
  now = Date.now();
  journal: Journal | undefined = undefined;
  expiredKeys = 0;
  /** While it is set, look-ups count as hits and misses. */
  isReading = false;
  hits = 0;
  misses = 0;
  readonly maxBytes: number;
  readonly watchers = new NameIndex<Watcher>();
  readonly waiters = new NameIndex<Waiter>();
  /** Keys that have appeared while a client was waiting for them. */
  readonly readyKeys = new Set<string>();

  private readonly createdAt = Date.now();
  protected table = new KeyTable();
  private epoch = 0;
  private view: FrozenView | undefined = undefined;

  constructor(maxBytes: number) {
    this.maxBytes = maxBytes;
  }

  get usedBytes(): number {
    return this.table.bytes;
  }

  /** Seconds since the keyspace was made: a small integer, which takes no memory of its own in an entry. */
  get second(): number {
    return ((this.now - this.createdAt) / 1000) | 0;
  }

  /** How many keys are alive, and how many of those have a TTL. */
  count(): { keys: number; expiring: number } {
    this.reclaim(1000);
    const due = this.table.expiry.countDue(this.now);
    return { keys: this.table.entries.length - due, expiring: this.table.expiry.size - due };
  }

  find(key: string): Entry | undefined {
    const entry = this.table.get(key);
    const isLive = entry !== undefined && !this.expireIfDue(entry);
    if (this.isReading && isLive) this.hits++;
    else if (this.isReading) this.misses++;
    return isLive ? entry : undefined;
  }

  /** Like `find`, but the key counts as used. */
  use(key: string): Entry | undefined {
    const entry = this.find(key);
    if (entry !== undefined) entry.usedAt = this.second;
    return entry;
  }

  /** Like `use`, but a key of another type is an error. */
  findAs<T extends TypeName>(key: string, type: T): Entry<ValueTypes[T]> | undefined {
    const entry = this.use(key);
    if (entry !== undefined && entry.type !== type) throw wrongType();
    return entry as Entry<ValueTypes[T]> | undefined;
  }

  /** A hint that these keys are about to be looked up. It changes nothing. */
  prefetch(keys: readonly string[]): void {
    this.table.prefetch(keys);
  }

  expiryOf(entry: Entry): number {
    return this.table.expiry.timeOf(entry);
  }

  /**
   * Visits live keys at `count` positions below `cursor`, or until `visit` returns false, and returns the cursor to go
   * on from: 0 at the end. Start at infinity. A key that exists throughout is visited at least once.
   */
  scan(cursor: number, count: number, visit: (entry: Entry) => boolean): number {
    const { entries } = this.table;
    let position = Math.min(cursor, entries.length);
    for (const stop = Math.max(0, position - count); position > stop; ) {
      const entry = entries[--position];
      if (!this.expireIfDue(entry) && !visit(entry)) break;
    }
    return position;
  }

  randomEntry(): Entry | undefined {
    const { entries } = this.table;
    while (entries.length > 0) {
      const entry = entries[Math.floor(Math.random() * entries.length)];
      if (!this.expireIfDue(entry)) return entry;
    }
    return undefined;
  }

  /** Removes up to `limit` expired keys, and tells whether more may be due. */
  reclaim(limit: number): boolean {
    for (let removed = 0; removed < limit; removed++) {
      const entry = this.table.expiry.firstDue(this.now);
      if (entry === undefined) return false;
      this.expireIfDue(entry);
    }
    return true;
  }

  /** Throws unless `bytes` more, in up to `keys` new keys, fit within the limits. */
  assertRoom(bytes: number, keys = 1): void {
    if (this.table.bytes + bytes > this.maxBytes) {
      throw new CommandError(`OOM this write would exceed the max-memory limit of ${formatBytes(this.maxBytes)}`);
    }
    if (this.table.entries.length + keys > LIMITS.members) {
      throw new CommandError(`OOM this write would exceed the limit of ${LIMITS.members} keys`);
    }
  }

  /** Starts a view of this moment. There is one at a time, and `thaw` ends it. */
  freeze(): FrozenView {
    this.view = new FrozenView(this.table, ++this.epoch);
    return this.view;
  }

  thaw(): void {
    this.view = undefined;
  }

  /** Creates or replaces a key of any type. */
  setString(key: string, value: string, expiresAt: number): void {
    const entry = this.table.get(key);
    if (entry === undefined) this.attach(new Entry(key, value, this.epoch), expiresAt);
    else this.overwrite(entry, value, expiresAt);
    this.journal?.record(Change.string, key, value);
    if (expiresAt !== NEVER) this.journal?.record(Change.expiry, key, expiresAt);
  }

  /** Creates or replaces a key with an empty collection, which the caller must fill. */
  create<T extends CollectionType>(key: string, type: T): Entry<ValueTypes[T]> {
    const old = this.table.get(key);
    if (old !== undefined) this.detach(old);
    const entry = new Entry(key, new COLLECTIONS[type]() as ValueTypes[T], this.epoch);
    this.attach(entry, NEVER);
    this.journal?.record(Change.create, key, type);
    return entry;
  }

  remove(entry: Entry): void {
    this.detach(entry);
    this.journal?.record(Change.remove, entry.key);
  }

  setExpiry(entry: Entry, expiresAt: number): void {
    this.overwrite(entry, entry.value, expiresAt);
    this.journal?.record(Change.expiry, entry.key, expiresAt);
  }

  rename(entry: Entry, newKey: string): void {
    const replaced = this.table.get(newKey);
    if (replaced === entry) return;
    if (replaced !== undefined) this.detach(replaced);
    const expiresAt = this.expiryOf(entry);
    this.detach(entry);
    this.attach(new Entry(newKey, entry.value, this.epoch), expiresAt);
    this.journal?.record(Change.rename, entry.key, newKey);
  }

  /** A running snapshot keeps the old table, which nothing changes any more. */
  clear(): void {
    const old = this.table;
    for (const key of this.watchers.parties.keys()) if (old.get(key) !== undefined) this.notifyWatchers(key);
    this.table = new KeyTable();
    this.journal?.onRollback(() => {
      this.table = old;
    });
    this.journal?.record(Change.clear, '');
  }

  /** Expiry needs no record: whatever takes the key's place is recorded as replacing it. */
  private expireIfDue(entry: Entry): boolean {
    if (entry.timer === NO_TIMER || this.expiryOf(entry) > this.now) return false;
    this.detach(entry);
    this.journal?.noteExpiry();
    this.expiredKeys++;
    return true;
  }

  private attach(entry: Entry, expiresAt: number): void {
    this.notifyWatchers(entry.key);
    if (this.waiters.parties.size > 0 && this.waiters.parties.has(entry.key)) this.readyKeys.add(entry.key);
    entry.usedAt = this.second;
    this.table.add(entry, expiresAt);
    // A new collection is gone already when undoing its first member has emptied it.
    this.journal?.onRollback(() => this.table.get(entry.key) === entry && this.detach(entry));
  }

  protected detach(entry: Entry): void {
    this.beforeChange(entry);
    const expiresAt = this.expiryOf(entry);
    this.table.delete(entry);
    this.journal?.onRollback(() => this.attach(entry, expiresAt));
  }

  protected overwrite(entry: Entry, value: Value, expiresAt: number): void {
    this.beforeChange(entry);
    const oldExpiry = this.expiryOf(entry);
    this.journal?.onRollback(this.overwriter(entry, entry.value, oldExpiry));
    this.table.setValue(entry, value);
    entry.usedAt = this.second;
    if (expiresAt !== oldExpiry) this.table.expiry.set(entry, expiresAt);
  }

  /** A method of its own, so that without a journal `overwrite` pays nothing for the closure. */
  private overwriter(entry: Entry, value: Value, expiresAt: number): () => void {
    return () => this.overwrite(entry, value, expiresAt);
  }

  protected beforeChange(entry: Entry): void {
    this.view?.preserve(entry);
    if (this.watchers.parties.size > 0) this.notifyWatchers(entry.key);
  }

  notifyWatchers(key: string): void {
    if (this.watchers.parties.size === 0) return;
    for (const watcher of this.watchers.parties.get(key) ?? []) watcher.sawChange = true;
  }
}
