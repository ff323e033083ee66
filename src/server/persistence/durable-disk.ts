import { rm } from 'node:fs/promises';
import { describeCause } from '../../input/input-error.js';
import { textToBytes } from '../../protocol/bytes.js';
import type { Disk, DiskStatus, FsyncPolicy } from '../commands/command.js';
import type { FrozenView } from '../store/frozen-view.js';
import type { Keyspace } from '../store/keyspace.js';
import { pathOf, removeObsolete, syncDirectory } from './directory.js';
import type { DirectoryLock } from './lock.js';
import { LogFile } from './log-file.js';
import { PendingChanges } from './pending-changes.js';
import type { Recovered, SnapshotFacts } from './recovery.js';
import { isDiskFull, Reserve } from './reserve.js';
import { writeSnapshot } from './snapshot.js';

const TICK_MS = 1000;
const FIRST_RETRY_MS = 5000;
const LAST_RETRY_MS = 600_000;

export interface DiskSettings {
  readonly dir: string;
  readonly fsync: FsyncPolicy;
  readonly compactAfterBytes: number;
  warn(message: string): void;
}

const refusalFor = (error: unknown): string =>
  textToBytes(`MISCONF the write was not made, because the log cannot be written: ${describeCause(error)}`);

/** Keeps a keyspace on disk: commits its changes to the log, and replaces a long log with a snapshot. */
export class DurableDisk implements Disk {
  readonly fsync: FsyncPolicy;
  readonly lost: Promise<Error>;
  refusal: string | undefined = undefined;

  private readonly db: Keyspace;
  private readonly settings: DiskSettings;
  private readonly lock: DirectoryLock;
  private readonly reserve: Reserve;
  private readonly pending = new PendingChanges();
  private readonly timer: NodeJS.Timeout;
  private readonly stopping = new AbortController();

  private log: LogFile;
  private generation: number;
  /** The size of the logs between the snapshot and the open log. */
  private olderLogBytes: number;
  private syncing: Promise<void> | undefined = undefined;
  private lastWriteFailed = false;
  private afterCommit: (() => void) | undefined = undefined;

  private snapshot: SnapshotFacts;
  private writesSinceSnapshot: number;
  private saving: Promise<string | undefined> | undefined = undefined;
  private nextSaving: Promise<string | undefined> | undefined = undefined;
  private saves = 0;
  private failedSaves = 0;
  private retryAt = 0;

  constructor(db: Keyspace, settings: DiskSettings, found: Recovered, log: LogFile, lock: DirectoryLock) {
    this.db = db;
    this.settings = settings;
    this.fsync = settings.fsync;
    this.lock = lock;
    this.lost = lock.lost;
    this.reserve = new Reserve(settings.dir, settings.compactAfterBytes / 2);
    this.log = log;
    const olderLogs = found.logs.slice(0, -1);
    this.generation = found.snapshot.generation + olderLogs.length;
    this.olderLogBytes = olderLogs.reduce((bytes, { soundBytes }) => bytes + soundBytes, 0);
    this.snapshot = found.snapshot;
    this.writesSinceSnapshot = found.writes;
    this.timer = setInterval(() => this.tick(), TICK_MS).unref();
    db.journal = this.pending;
  }

  get pendingBytes(): number {
    return this.pending.bytes;
  }

  get isShortOfRoom(): boolean {
    return this.reserve.isSpent;
  }

  get status(): DiskStatus {
    return {
      lastSnapshotAt: this.snapshot.takenAt,
      writesSinceSnapshot: this.writesSinceSnapshot + this.pending.writes,
      isSaving: this.saving !== undefined,
      saves: this.saves,
      lastSaveFailed: this.failedSaves > 0,
      lastWriteFailed: this.lastWriteFailed || this.refusal !== undefined || this.isShortOfRoom,
      logBytes: this.olderLogBytes + this.log.size,
    };
  }

  endWrite(): void {
    this.pending.endWrite();
  }

  commit(onFailure: () => void): void {
    if (this.pending.bytes === 0) return;
    try {
      const frame = this.pending.takeFrame();
      this.assertOwner();
      this.log.append(frame, this.fsync === 'always');
      this.reserve.keepUpWith(this.diskBytes);
      this.writesSinceSnapshot += this.pending.writes;
      this.pending.keep();
      if (this.lastWriteFailed && !this.isShortOfRoom) this.settings.warn('the log can be written again');
      this.lastWriteFailed = false;
    } catch (error) {
      this.rollBack(error, onFailure);
    }
    this.afterCommit?.();
    this.compactIfDue();
  }

  save(): Promise<string | undefined> {
    if (this.saving === undefined) {
      this.saving = this.attemptSnapshot().finally(() => {
        this.saving = undefined;
      });
      return this.saving;
    }
    // The running snapshot may be older than what the caller wants saved.
    this.nextSaving ??= this.saving.then(() => {
      this.nextSaving = undefined;
      return this.save();
    });
    return this.nextSaving;
  }

  /** An unfinished snapshot is given up: the log has everything. */
  async close(): Promise<void> {
    clearInterval(this.timer);
    this.stopping.abort();
    await (this.nextSaving ?? this.saving);
    try {
      await this.log.sync();
    } finally {
      await this.log.close();
      await this.lock.release();
    }
  }

  private get diskBytes(): number {
    return this.snapshot.bytes + this.olderLogBytes + this.log.size;
  }

  private assertOwner(): void {
    if (!this.lock.isHeld()) throw new Error('another server has taken over the directory');
  }

  private rollBack(error: unknown, onFailure: () => void): void {
    if (!this.lastWriteFailed) {
      this.settings.warn(`cannot write the log in ${this.settings.dir}: ${describeCause(error)}; writes get errors`);
    }
    this.lastWriteFailed = true;
    if (isDiskFull(error)) this.reserve.spend();
    this.pending.rollBack(this.db);
    const lastingRefusal = this.refusal;
    this.refusal = refusalFor(error);
    onFailure();
    this.refusal = lastingRefusal;
  }

  private tick(): void {
    this.reserve.renew(this.diskBytes);
    if (this.fsync === 'everysec') {
      this.syncing ??= this.syncLog().finally(() => {
        this.syncing = undefined;
      });
    }
    this.compactIfDue();
  }

  /** After a failed sync the system may have dropped the log's pages, so only a new snapshot makes the data safe. */
  private async syncLog(): Promise<void> {
    if (this.refusal !== undefined) return;
    try {
      await this.log.sync();
    } catch (error) {
      this.refusal = refusalFor(error);
      if (isDiskFull(error)) this.reserve.spend();
      this.settings.warn(`cannot sync the log: ${describeCause(error)}; writes get errors until a snapshot succeeds`);
    }
  }

  private compactIfDue(): void {
    const isLong = this.olderLogBytes + this.log.size > Math.max(this.settings.compactAfterBytes, this.snapshot.bytes);
    const isNeeded = isLong || this.refusal !== undefined;
    if (isNeeded && this.saving === undefined && Date.now() >= this.retryAt) void this.save();
  }

  private async attemptSnapshot(): Promise<string | undefined> {
    try {
      this.stopping.signal.throwIfAborted();
      this.saves++;
      await this.takeSnapshot();
      this.failedSaves = 0;
      this.retryAt = 0;
      return undefined;
    } catch (error) {
      if (this.stopping.signal.aborted) return 'the store was closed';
      this.retryAt = Date.now() + Math.min(LAST_RETRY_MS, FIRST_RETRY_MS * 2 ** this.failedSaves++);
      this.settings.warn(`cannot write a snapshot in ${this.settings.dir}: ${describeCause(error)}`);
      return describeCause(error);
    } finally {
      this.db.thaw();
    }
  }

  private async takeSnapshot(): Promise<void> {
    const { dir } = this.settings;
    const oldLog = this.log;
    this.assertOwner();
    const { view, writes, takenAt } = await this.startNextLog();
    const { generation, log, refusal } = this;
    await oldLog.close();
    const path = pathOf(dir, 'snapshot', generation);
    const checkpoint = (): void => {
      this.stopping.signal.throwIfAborted();
      this.assertOwner();
    };
    const bytes = await writeSnapshot({ path, view, takenAt, checkpoint, logBytes: () => log.size });
    this.snapshot = { generation, takenAt, bytes };
    this.writesSinceSnapshot -= writes;
    this.olderLogBytes = 0;
    if (refusal !== undefined) this.refusal = undefined;
    this.assertOwner();
    await removeObsolete(dir, generation);
    this.reserve.renew(this.diskBytes);
  }

  /** Switches to a new log and freezes the data at the same moment. The slow work is done beforehand. */
  private async startNextLog(): Promise<{ view: FrozenView; writes: number; takenAt: number }> {
    const path = pathOf(this.settings.dir, 'log', this.generation + 1);
    let next: LogFile | undefined;
    try {
      const opened = await LogFile.open(path, 0);
      next = opened;
      await syncDirectory(this.settings.dir);
      await this.syncLog();
      return await this.betweenCommits(() => {
        this.assertOwner();
        if (this.refusal === undefined) this.log.seal();
        this.olderLogBytes += this.log.size;
        this.log = opened;
        this.generation++;
        return { view: this.db.freeze(), writes: this.writesSinceSnapshot, takenAt: Date.now() };
      });
    } catch (error) {
      await next?.close();
      if (this.lock.isHeld()) await rm(path, { force: true });
      throw error;
    }
  }

  /** Runs `action` at the first moment when memory and log agree. */
  private betweenCommits<T>(action: () => T): Promise<T> {
    return new Promise((resolve, reject) => {
      this.afterCommit = () => {
        this.afterCommit = undefined;
        try {
          resolve(action());
        } catch (error) {
          reject(error);
        }
      };
      if (this.pending.bytes === 0) this.afterCommit();
    });
  }
}
