import { open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { NEVER } from '../store/entry.js';
import type { FrozenEntry, FrozenView } from '../store/frozen-view.js';
import { Change } from '../store/journal.js';
import { syncDirectory, UNFINISHED } from './directory.js';
import { fileHeader } from './frames.js';
import { OWNER_ONLY } from './log-file.js';
import { Mark, RecordWriter } from './records.js';

/** About 2 ms of work, after which the clients get a turn. */
const SLICE_BYTES = 256 * 1024;
/** The most that one slice writes to catch up with the log. */
const HURRIED_SLICE_BYTES = 2 * 2 ** 20;
/** Syncing along the way keeps one huge flush from holding up the log's writes. */
const SYNC_EVERY_BYTES = 16 * 2 ** 20;

const MEMBER_CHANGES = {
  list: Change.pushTail,
  hash: Change.setField,
  set: Change.addMember,
  zset: Change.setScore,
} as const;

/** Turns a view into the records that would rebuild it, a slice at a time, also within one large collection. */
class SnapshotEncoder {
  readonly writer = new RecordWriter();
  private readonly view: FrozenView;
  private entry: FrozenEntry | undefined = undefined;
  private nextItem = 0;

  constructor(view: FrozenView) {
    this.view = view;
  }

  /** Adds records until there are `bytes` of them. False once the view is used up. */
  fill(bytes: number): boolean {
    while (this.writer.length < bytes) {
      this.entry ??= this.view.next();
      if (this.entry === undefined) return false;
      this.addItem(this.entry, this.nextItem++);
      if (this.nextItem < this.entry.items.length) continue;
      this.entry = undefined;
      this.nextItem = 0;
    }
    return true;
  }

  private addItem({ key, type, expiresAt, items, details }: FrozenEntry, index: number): void {
    if (type === 'string') this.writer.record(Change.string, key, items[0]);
    else {
      if (index === 0) this.writer.record(Change.create, key, type);
      this.writer.record(MEMBER_CHANGES[type], key, items[index], details?.[index]);
    }
    if (index === 0 && expiresAt !== NEVER) this.writer.record(Change.expiry, key, expiresAt);
  }
}

interface SnapshotJob {
  readonly path: string;
  readonly view: FrozenView;
  readonly takenAt: number;
  /** Called between the steps. It throws to give the snapshot up. */
  checkpoint?(): void;
  /** How far the log has grown since the view was made. A snapshot that falls behind it takes longer slices. */
  logBytes(): number;
}

/** Writes a snapshot beside its final name and renames it when it is on the disk. Returns its size. */
export async function writeSnapshot({ path, view, takenAt, checkpoint, logBytes }: SnapshotJob): Promise<number> {
  const encoder = new SnapshotEncoder(view);
  const file = await open(path + UNFINISHED, 'w', OWNER_ONLY);
  let size = 0;
  const append = (bytes: Buffer): Promise<void> => {
    size += bytes.length;
    return file.appendFile(bytes);
  };
  try {
    await append(fileHeader('SNAPSHOT'));
    for (let syncedSize = 0; encoder.fill(size < 2 * logBytes() ? HURRIED_SLICE_BYTES : SLICE_BYTES); ) {
      await append(encoder.writer.takeFrame());
      checkpoint?.();
      if (size - syncedSize < SYNC_EVERY_BYTES) continue;
      await file.datasync();
      syncedSize = size;
    }
    encoder.writer.mark(Mark.snapshotEnd, takenAt);
    await append(encoder.writer.takeFrame());
    await file.sync();
    await file.close();
    checkpoint?.();
    await rename(path + UNFINISHED, path);
  } catch (error) {
    await file.close();
    await rm(path + UNFINISHED, { force: true });
    throw error;
  }
  await syncDirectory(dirname(path));
  return size;
}
