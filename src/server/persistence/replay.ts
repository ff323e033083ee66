import { type Entry, NEVER } from '../store/entry.js';
import { Change } from '../store/journal.js';
import type { Keyspace } from '../store/keyspace.js';
import type { CollectionType, SetValue, TypeName, ValueTypes } from '../store/values.js';
import { assertHeapHolds } from './heap-guard.js';
import { Mark, RecordReader } from './records.js';

/**
 * Applies records to a keyspace. Its clock must stand before every expiry meanwhile: a key whose time has passed by now
 * may have been given a new one further on.
 */
export class Replay {
  writes = 0;
  snapshotAt: number | undefined = undefined;
  private readonly db: Keyspace;
  private key = '';

  constructor(db: Keyspace) {
    this.db = db;
  }

  apply(records: Buffer): void {
    const reader = new RecordReader(records);
    while (!reader.isDone) {
      const code = reader.byte();
      if (code === Mark.key) this.key = reader.text();
      else if (code === Mark.writes) this.writes += reader.number();
      else if (code === Mark.snapshotEnd) this.snapshotAt = reader.number();
      else this.applyChange(code, reader);
      assertHeapHolds(this.db.usedBytes);
    }
  }

  private applyChange(code: number, reader: RecordReader): unknown {
    const { db, key } = this;
    switch (code) {
      case Change.string:
        return db.setString(key, reader.text(), NEVER);
      case Change.create:
        return db.create(key, reader.text() as CollectionType);
      case Change.remove:
        return db.remove(this.entry());
      case Change.expiry:
        return db.setExpiry(this.entry(), reader.number());
      case Change.rename:
        return db.rename(this.entry(), reader.text());
      case Change.clear:
        return db.clear();
      case Change.append:
        return db.append(this.entry('string'), reader.text());
      case Change.pushHead:
      case Change.pushTail:
        return db.push(this.entry('list'), code === Change.pushHead ? 'head' : 'tail', [reader.text()]);
      case Change.popHead:
      case Change.popTail:
        return db.pop(this.entry('list'), code === Change.popHead ? 'head' : 'tail', reader.number());
      case Change.setField:
        return db.setField(this.entry('hash'), reader.text(), reader.text());
      case Change.addMember:
        return db.addMember(this.entry('set'), reader.text());
      case Change.setScore:
        return db.setScore(this.entry('zset'), reader.text(), reader.number());
      case Change.removeMember:
        return db.removeMember(this.entry() as Entry<SetValue>, reader.text());
      case Change.patch:
        return db.patch(this.entry('string'), reader.number(), reader.text());
      case Change.setItem:
        return db.setItem(this.entry('list'), reader.number(), reader.text());
      case Change.insertItem:
        return db.insertItem(this.entry('list'), reader.number(), reader.text());
      case Change.removeItems:
        return db.removeItems(this.entry('list'), reader.text(), reader.number());
      default:
        throw new Error(`unknown record ${code}`);
    }
  }

  private entry<T extends TypeName>(type?: T): Entry<ValueTypes[T]> {
    const entry = type === undefined ? this.db.find(this.key) : this.db.findAs(this.key, type);
    if (entry === undefined) throw new Error('a change is about a key that does not exist');
    return entry as Entry<ValueTypes[T]>;
  }
}
