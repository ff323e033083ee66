import { randomBytes } from 'node:crypto';
import { appendFileSync, rmSync, statfsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { OWNER_ONLY } from './log-file.js';

const SMALLEST_BYTES = 256 * 1024;
const LARGEST_BYTES = 16 * 2 ** 20;

export const isDiskFull = (error: unknown): boolean =>
  ['ENOSPC', 'EDQUOT'].includes((error as NodeJS.ErrnoException).code ?? '');

/**
 * A file that only takes up room. Deleting keys needs room for the log, and giving their space back needs room for a
 * snapshot, so on a full disk there would be no way out. When the disk fills, this file goes, and its room is for those.
 */
export class Reserve {
  /** The room has been given up, and the disk is still short. */
  isSpent = false;
  private readonly dir: string;
  private readonly path: string;
  private readonly mostBytes: number;
  private bytes: number;

  constructor(dir: string, mostBytes: number) {
    this.dir = dir;
    this.path = join(dir, 'reserve');
    this.mostBytes = Math.min(mostBytes, LARGEST_BYTES);
    this.bytes = statSync(this.path, { throwIfNoEntry: false })?.size ?? 0;
  }

  /** Grows, by doubling, towards a quarter of what the data takes on the disk. */
  keepUpWith(dataBytes: number): void {
    const wanted = this.wantedFor(dataBytes);
    if (this.isSpent || wanted < Math.max(SMALLEST_BYTES, 2 * this.bytes)) return;
    const missing = wanted - this.bytes;
    this.bytes = wanted;
    try {
      // Zeros would take no room on a file system that compresses.
      if (this.freeBytes() > 2 * missing) appendFileSync(this.path, randomBytes(missing), { mode: OWNER_ONLY });
    } catch {
      // A smaller reserve is no reason to refuse anything. The log's own writes will tell if the disk is at fault.
    }
  }

  /** Does nothing if there is no file to give up. */
  spend(): void {
    try {
      rmSync(this.path);
    } catch {
      return;
    }
    this.bytes = 0;
    this.isSpent = true;
  }

  /** Ends the shortage if there is room for the reserve and for more writes besides. */
  renew(dataBytes: number): void {
    if (this.isSpent && this.freeBytes() > 2 * this.wantedFor(dataBytes) + SMALLEST_BYTES) this.isSpent = false;
  }

  private wantedFor(dataBytes: number): number {
    return Math.floor(Math.min(dataBytes / 4, this.mostBytes));
  }

  private freeBytes(): number {
    try {
      const { bavail, bsize } = statfsSync(this.dir);
      return bavail * bsize;
    } catch {
      return Number.POSITIVE_INFINITY;
    }
  }
}
