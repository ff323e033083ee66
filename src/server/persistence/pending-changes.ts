import type { Change, Journal } from '../store/journal.js';
import type { Keyspace } from '../store/keyspace.js';
import { Mark, RecordWriter } from './records.js';

/** The changes since the last commit: as the next frame of the log, and as the steps that would undo them. */
export class PendingChanges implements Journal {
  /** How many write commands made them. */
  writes = 0;
  private readonly writer = new RecordWriter();
  private undoSteps: (() => void)[] = [];
  private lengthAtLastWrite = 0;

  get bytes(): number {
    return this.writer.length;
  }

  record(change: Change, key: string, first?: string | number, second?: string | number): void {
    this.writer.record(change, key, first, second);
  }

  onRollback(undo: () => void): void {
    this.undoSteps.push(undo);
  }

  noteExpiry(): void {
    if (this.writer.length === 0) this.undoSteps.pop();
  }

  endWrite(): void {
    if (this.writer.length > this.lengthAtLastWrite) this.writes++;
    this.lengthAtLastWrite = this.writer.length;
  }

  /** The changes as one frame. `keep` or `rollBack` must follow. */
  takeFrame(): Buffer {
    this.writer.mark(Mark.writes, this.writes);
    return this.writer.takeFrame();
  }

  keep(): void {
    this.undoSteps = [];
    this.writes = 0;
    this.lengthAtLastWrite = 0;
  }

  rollBack(db: Keyspace): void {
    db.journal = undefined;
    for (const undo of this.undoSteps.reverse()) undo();
    db.journal = this;
    this.keep();
  }
}
