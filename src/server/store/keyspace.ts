import { ownCopy } from '../../protocol/inline.js';
import type { Entry } from './entry.js';
import { Change } from './journal.js';
import { Keys } from './keys.js';
import type { Collection, End, HashValue, ListValue, SetValue, SortedSetValue } from './values.js';

/** V8 joins strings by linking them. Behind a suffix of this length, the link is a modest share. */
const WORTH_A_LINK = 128;

/**
 * Whether a string that has just grown to `length` should be copied, to free its links. The shorter its suffixes, the
 * more often, so that the links stay under half of its size and the copying comes to a few hundred bytes a suffix.
 */
function isCopyDue(length: number, suffixLength: number): boolean {
  if (suffixLength >= WORTH_A_LINK) return false;
  const step = Math.max(6, 31 - Math.clz32((length * suffixLength) / WORTH_A_LINK));
  return length >> step !== (length - suffixLength) >> step;
}

/** The first `length` bytes of `value`, padded with zeros, with `piece` written at `offset`. */
function patched(value: string, offset: number, piece: string, length: number): string {
  const bytes = Buffer.alloc(length);
  bytes.write(value, 'latin1');
  bytes.write(piece, offset, 'latin1');
  return bytes.toString('latin1');
}

/** All the data: the keys, and the changes within one value. */
export class Keyspace extends Keys {
  append(entry: Entry<string>, suffix: string): void {
    const joined = entry.value + suffix;
    this.overwrite(entry, isCopyDue(joined.length, suffix.length) ? ownCopy(joined) : joined, this.expiryOf(entry));
    this.journal?.record(Change.append, entry.key, suffix);
  }

  /** Writes over part of a string, which zeros extend as far as needed. */
  patch(entry: Entry<string>, offset: number, piece: string): void {
    const { length } = entry.value;
    const covered = ownCopy(entry.value.slice(offset, offset + piece.length));
    this.editString(entry, patched(entry.value, offset, piece, Math.max(length, offset + piece.length)));
    this.journal?.onRollback(this.unpatcher(entry, Math.min(offset, length), covered, length));
    this.journal?.record(Change.patch, entry.key, offset, piece);
  }

  setItem(entry: Entry<ListValue>, index: number, item: string): void {
    this.replaceItems(entry, index, index + 1, [item]);
    this.journal?.record(Change.setItem, entry.key, index, item);
  }

  insertItem(entry: Entry<ListValue>, index: number, item: string): void {
    this.replaceItems(entry, index, index, [item]);
    this.journal?.record(Change.insertItem, entry.key, index, item);
  }

  /** Removes the first `count` of an item, or if that is negative the last. Returns how many there were. */
  removeItems(entry: Entry<ListValue>, item: string, count: number): number {
    const positions = entry.value.positionsOf(item, count < 0 ? 'tail' : 'head', Math.abs(count));
    if (positions.length === 0) return 0;
    if (count < 0) positions.reverse();
    const [start, end] = [positions[0], positions[positions.length - 1] + 1];
    const kept = entry.value.slice(start, end).filter((other) => other !== item);
    this.replaceItems(entry, start, end, kept);
    this.journal?.record(Change.removeItems, entry.key, item, Math.sign(count) * positions.length);
    return positions.length;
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

  private replaceItems(entry: Entry<ListValue>, start: number, end: number, items: string[]): void {
    this.beginEdit(entry);
    const old = entry.value.replace(start, end, items);
    this.journal?.onRollback(() => this.replaceItems(entry, start, start + items.length, old));
    this.endEdit(entry);
  }

  /** Undoing an edit keeps only what was covered: the whole of each old version could fill the heap. */
  private unpatcher(entry: Entry<string>, offset: number, covered: string, length: number): () => void {
    return () => this.editString(entry, patched(entry.value, offset, covered, length));
  }

  private editString(entry: Entry<string>, value: string): void {
    this.beforeChange(entry);
    this.table.setValue(entry, value);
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

  private beginEdit(entry: Entry<Collection>): void {
    this.beforeChange(entry);
    this.table.bytes -= entry.value.bytes;
  }

  /** A collection that has become empty is deleted. */
  private endEdit(entry: Entry<Collection>): void {
    this.table.bytes += entry.value.bytes;
    if (entry.value.size === 0) this.detach(entry);
  }
}
