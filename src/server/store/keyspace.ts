import { ownCopy } from '../../protocol/inline.js';
import { CommandError, wrongType } from '../command-error.js';
import { formatBytes, LIMITS } from '../limits.js';
import { Entry, NEVER, NO_TIMER } from './entry.js';
import { FrozenView } from './frozen-view.js';
import { Change, type Journal } from './journal.js';
import { KeyTable } from './key-table.js';
import { NameIndex } from './name-index.js';
import {
  COLLECTIONS,
  type Collection,
  type CollectionType,
  type End,
  type HashValue,
  type ListValue,
  type SetValue,
  type SortedSetValue,
  type TypeName,
  typeOf,
  type Value,
  type ValueTypes,
} from './values.js';

export interface Watcher {
  /** Set when a watched key changes. */
  sawChange: boolean;
}

/**
 * All the data. Every change goes through a method here, which keeps the memory count, tells watchers, lets a running
 * snapshot copy what it still needs, and tells the journal what happened and how to undo it.
 */
export class Keyspace {
  /** The time by which keys expire. The caller advances it between commands, so it stands still within one. */
  now = Date.now();
  journal: Journal | undefined = undefined;
  expiredKeys = 0;
  readonly maxBytes: number;
  readonly watchers = new NameIndex<Watcher>();

  private table = new KeyTable();
  private epoch = 0;
  private view: FrozenView | undefined = undefined;

  constructor(maxBytes: number) {
    this.maxBytes = maxBytes;
  }

  get usedBytes(): number {
    return this.table.bytes;
  }

  /** How many keys are alive, and how many of those have a TTL. */
  count(): { keys: number; expiring: number } {
    this.reclaim(1000);
    const due = this.table.expiry.countDue(this.now);
    return { keys: this.table.entries.length - due, expiring: this.table.expiry.size - due };
  }

  find(key: string): Entry | undefined {
    const entry = this.table.get(key);
    return entry === undefined || this.expireIfDue(entry) ? undefined : entry;
  }

  /** Like `find`, but a key of another type is an error. */
  findAs<T extends TypeName>(key: string, type: T): Entry<ValueTypes[T]> | undefined {
    const entry = this.find(key);
    if (entry !== undefined && typeOf(entry.value) !== type) throw wrongType();
    return entry as Entry<ValueTypes[T]> | undefined;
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

  append(entry: Entry<string>, suffix: string): void {
    const joined = entry.value + suffix;
    // V8 joins strings by linking them, at 32 bytes a link. A copy after each 1/32 of growth bounds that waste.
    const step = Math.max(6, 26 - Math.clz32(joined.length));
    const isCopyDue = joined.length >> step !== entry.value.length >> step;
    this.overwrite(entry, isCopyDue ? ownCopy(joined) : joined, this.expiryOf(entry));
    this.journal?.record(Change.append, entry.key, suffix);
  }

  push(entry: Entry<ListValue>, end: End, items: readonly string[]): void {
    this.beginEdit(entry);
    for (const item of items) {
      entry.value.push(end, item);
      this.journal?.record(end === 'head' ? Change.pushHead : Change.pushTail, entry.key, item);
    }
    this.journal?.onRollback(() => this.pop(entry, end, items.length));
    this.endEdit(entry);
  }

  /** Removes up to `count` items and returns them, outermost first. */
  pop(entry: Entry<ListValue>, end: End, count: number): string[] {
    const items: string[] = [];
    if (count <= 0) return items;
    this.beginEdit(entry);
    while (items.length < count && entry.value.size > 0) items.push(entry.value.pop(end));
    this.journal?.record(end === 'head' ? Change.popHead : Change.popTail, entry.key, items.length);
    this.journal?.onRollback(() => this.push(entry, end, items.toReversed()));
    this.endEdit(entry);
    return items;
  }

  setField(entry: Entry<HashValue>, field: string, value: string): void {
    this.beginEdit(entry);
    this.journal?.onRollback(this.restorer(entry, field));
    entry.value.set(field, value);
    this.journal?.record(Change.setField, entry.key, field, value);
    this.endEdit(entry);
  }

  /** The member must be new. */
  addMember(entry: Entry<SetValue>, member: string): void {
    this.beginEdit(entry);
    this.journal?.onRollback(this.restorer(entry, member));
    entry.value.add(member);
    this.journal?.record(Change.addMember, entry.key, member);
    this.endEdit(entry);
  }

  setScore(entry: Entry<SortedSetValue>, member: string, score: number): void {
    this.beginEdit(entry);
    this.journal?.onRollback(this.restorer(entry, member));
    entry.value.set(member, score);
    this.journal?.record(Change.setScore, entry.key, member, score);
    this.endEdit(entry);
  }

  /** The member or field must exist. */
  removeMember(entry: Entry<HashValue | SetValue | SortedSetValue>, member: string): void {
    this.beginEdit(entry);
    this.journal?.onRollback(this.restorer(entry, member));
    entry.value.delete(member);
    this.journal?.record(Change.removeMember, entry.key, member);
    this.endEdit(entry);
  }

  /** A function that brings a member back to its present state. */
  private restorer(entry: Entry<HashValue | SetValue | SortedSetValue>, member: string): () => void {
    const { value } = entry;
    const text = value.type === 'hash' ? value.fields.get(member) : undefined;
    if (text !== undefined) return () => this.setField(entry as Entry<HashValue>, member, text);
    const score = value.type === 'zset' ? value.scores.get(member) : undefined;
    if (score !== undefined) return () => this.setScore(entry as Entry<SortedSetValue>, member, score);
    if (value.type === 'set' && value.has(member)) return () => this.addMember(entry as Entry<SetValue>, member);
    return () => this.removeMember(entry, member);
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
    this.table.add(entry, expiresAt);
    // A new collection is gone already when undoing its first member has emptied it.
    this.journal?.onRollback(() => this.table.get(entry.key) === entry && this.detach(entry));
  }

  private detach(entry: Entry): void {
    this.beforeChange(entry);
    const expiresAt = this.expiryOf(entry);
    this.table.delete(entry);
    this.journal?.onRollback(() => this.attach(entry, expiresAt));
  }

  private overwrite(entry: Entry, value: Value, expiresAt: number): void {
    this.beforeChange(entry);
    const oldValue = entry.value;
    const oldExpiry = this.expiryOf(entry);
    this.table.bytes -= entry.bytes;
    entry.value = value;
    this.table.bytes += entry.bytes;
    if (expiresAt !== oldExpiry) this.table.expiry.set(entry, expiresAt);
    this.journal?.onRollback(() => this.overwrite(entry, oldValue, oldExpiry));
  }

  private beginEdit(entry: Entry<Collection>): void {
    this.beforeChange(entry);
    this.table.bytes -= entry.value.bytes;
  }

  /** A collection that has become empty is deleted. */
  private endEdit(entry: Entry<Collection>): void {
    this.table.bytes += entry.value.bytes;
    if (entry.value.size === 0) this.detach(entry);
  }

  private beforeChange(entry: Entry): void {
    this.view?.preserve(entry);
    this.notifyWatchers(entry.key);
  }

  private notifyWatchers(key: string): void {
    if (this.watchers.parties.size === 0) return;
    for (const watcher of this.watchers.parties.get(key) ?? []) watcher.sawChange = true;
  }
}
