import { constants, fdatasyncSync, ftruncateSync, writeSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { fileHeader } from './frames.js';

export const OWNER_ONLY = 0o600;

/** One log, open for appending. It holds whole frames only: what a failed write left is cut off again. */
export class LogFile {
  size: number;
  private readonly handle: FileHandle;
  private hasDebris = false;
  private syncedSize = 0;

  private constructor(handle: FileHandle, size: number) {
    this.handle = handle;
    this.size = size;
  }

  /** Opens or creates a log, and drops what lies beyond `soundBytes`. */
  static async open(path: string, soundBytes: number): Promise<LogFile> {
    const log = new LogFile(await open(path, constants.O_RDWR | constants.O_CREAT, OWNER_ONLY), soundBytes);
    try {
      await log.handle.truncate(soundBytes);
      const header = fileHeader('LOG');
      if (soundBytes === 0) log.append(header, false);
      else await log.upgrade(header);
      await log.sync();
      return log;
    } catch (error) {
      await log.handle.close();
      throw error;
    }
  }

  /** Returns when the operating system has the bytes, or with `mustSync` the disk. If it throws, the log is as before. */
  append(bytes: Buffer, mustSync: boolean): void {
    const { fd } = this.handle;
    this.cutDebris();
    try {
      for (let done = 0; done < bytes.length; )
        done += writeSync(fd, bytes, done, bytes.length - done, this.size + done);
      if (mustSync) fdatasyncSync(fd);
    } catch (error) {
      this.hasDebris = true;
      this.cutDebris();
      throw error;
    }
    this.size += bytes.length;
    if (mustSync) this.syncedSize = this.size;
  }

  async sync(): Promise<void> {
    const { size } = this;
    if (size === this.syncedSize) return;
    await this.handle.datasync();
    this.syncedSize = Math.max(this.syncedSize, size);
  }

  /** Puts all of it on the disk before returning, so that no later log can be there without it. */
  seal(): void {
    this.cutDebris();
    if (this.size !== this.syncedSize) fdatasyncSync(this.handle.fd);
  }

  close(): Promise<void> {
    return this.handle.close();
  }

  /** A log of an older version is about to get newer records. Its first line changes in one byte. */
  private async upgrade(header: Buffer): Promise<void> {
    const { buffer } = await this.handle.read(Buffer.alloc(header.length), 0, header.length, 0);
    if (!buffer.equals(header)) await this.handle.write(header, 0, header.length, 0);
  }

  private cutDebris(): void {
    if (this.hasDebris) ftruncateSync(this.handle.fd, this.size);
    this.hasDebris = false;
  }
}
