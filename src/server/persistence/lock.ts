import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync, utimesSync } from 'node:fs';
import { open, readFile, readlink, rm, stat, writeFile } from 'node:fs/promises';
import { connect, createServer, type Server } from 'node:net';
import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/*
 * Node has no file locks, so there are two guards. The first is a local socket named after the directory, which the
 * system frees the moment its owner dies. Containers that share a volume do not share such names, so the second is a
 * file whose time the owner keeps fresh.
 */

const HEARTBEAT_MS = 500;
const SILENCE_MS = 3000;

export interface DirectoryLock {
  /** Starts the heartbeat. It is the first change to the directory, so it waits until the data has been read. */
  announce(): Promise<void>;
  /** False for good once another server has taken over, as it may while this one is paused. Ask before each write. */
  isHeld(): boolean;
  /** Resolves when that has been noticed. */
  readonly lost: Promise<Error>;
  release(): Promise<void>;
}

const inUse = (dir: string): Error =>
  new Error(`the directory ${dir} is in use by another Radish server; name another, or keep the data in memory`);

async function listenOn(address: string): Promise<Server | undefined> {
  const server = createServer((socket) => socket.destroy()).unref();
  try {
    await once(server.listen({ path: address, exclusive: true }), 'listening');
    return server;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EADDRINUSE') return undefined;
    throw error;
  }
}

async function claimName(name: string): Promise<Server | undefined> {
  if (process.platform === 'linux') return listenOn(`\0${name}`);
  if (process.platform === 'win32') return listenOn(`\\\\.\\pipe\\${name}`);
  // Elsewhere the socket is a file, which outlives a killed owner but then refuses connections.
  const path = join(tmpdir(), name);
  const probe = connect(path);
  const isAnswered = await once(probe, 'connect').catch(() => false);
  probe.destroy();
  if (isAnswered) return undefined;
  await rm(path, { force: true });
  return listenOn(path);
}

const modifiedAt = async (path: string): Promise<number | undefined> =>
  (await stat(path).catch(() => undefined))?.mtimeMs;

/** Keeps the file fresh for as long as it names this server. */
class Heartbeat {
  private readonly path: string;
  private readonly place: string;
  private readonly onLost: () => void;
  private readonly timer = setInterval(() => this.beat(), HEARTBEAT_MS).unref();
  private beatAt = Date.now();
  private isLost = false;
  private readonly hadFile: boolean;

  constructor(path: string, place: string, onLost: () => void) {
    this.path = path;
    this.place = place;
    this.onLost = onLost;
    this.hadFile = existsSync(path);
  }

  /** Nobody takes over while the beats are regular, so only an overdue one costs a look at the file. */
  isHeld(): boolean {
    if (Math.abs(Date.now() - this.beatAt) > 2 * HEARTBEAT_MS) this.beat();
    return !this.isLost;
  }

  stop(): void {
    clearInterval(this.timer);
  }

  private beat(): void {
    if (this.isLost) return;
    const now = new Date();
    try {
      // It is empty if the disk had no room for the name.
      this.isLost = !['', this.place].includes(readFileSync(this.path, 'utf8'));
      if (!this.isLost) utimesSync(this.path, now, now);
    } catch (error) {
      // After a silence, a missing file means that another has come and gone.
      this.isLost =
        (error as NodeJS.ErrnoException).code === 'ENOENT' && this.hadFile && now.getTime() - this.beatAt > SILENCE_MS;
    }
    this.beatAt = now.getTime();
    if (this.isLost) this.onLost();
  }
}

/** Whether a server that our socket cannot see keeps the file fresh. `place` names what our socket can see. */
async function isBeatingElsewhere(path: string, place: string): Promise<boolean> {
  const first = await modifiedAt(path);
  if (first === undefined || (await readFile(path, 'utf8').catch(() => '')) === place) return false;
  for (const deadline = Math.min(first, Date.now()) + SILENCE_MS; Date.now() < deadline; ) {
    await sleep(100);
    const latest = await modifiedAt(path);
    if (latest !== first) return latest !== undefined;
  }
  return false;
}

/** Rejects if another server has the directory. What a killed one left is no obstacle. */
export async function lockDirectory(dir: string): Promise<DirectoryLock> {
  const { dev, ino } = await stat(dir, { bigint: true });
  const socket = await claimName(`radish-${createHash('sha256').update(`${dev}:${ino}`).digest('hex').slice(0, 24)}`);
  if (socket === undefined) throw inUse(dir);
  // While it is open, no other directory can get its inode, and with that our name.
  const pin = await open(dir, 'r').catch(() => undefined);
  const path = join(dir, 'lock');
  const place = `${hostname()} ${await readlink('/proc/self/ns/net').catch(() => '')}\n`;
  let heartbeat: Heartbeat | undefined;
  let onLost = (): void => {};
  const lost = new Promise<Error>((resolve) => {
    onLost = () =>
      resolve(new Error(`another Radish server has taken over ${dir}, so this one no longer writes there`));
  });

  async function release(): Promise<void> {
    heartbeat?.stop();
    if (heartbeat?.isHeld()) await rm(path, { force: true });
    await new Promise((resolve) => socket?.close(resolve));
    await pin?.close();
  }

  if (await isBeatingElsewhere(path, place)) {
    await release();
    throw inUse(dir);
  }
  const lastBeat = await modifiedAt(path);
  return {
    async announce() {
      // While the data was being read, a paused owner may have woken, or another server started.
      if ((await modifiedAt(path)) !== lastBeat) throw inUse(dir);
      // On a full disk the server must still start, to serve reads.
      await writeFile(path, place).catch(() => {});
      heartbeat = new Heartbeat(path, place, onLost);
    },
    isHeld: () => heartbeat?.isHeld() ?? true,
    lost,
    release,
  };
}
