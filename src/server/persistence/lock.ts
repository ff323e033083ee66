import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { open, readFile, readlink, rm, stat, utimes, writeFile } from 'node:fs/promises';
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

/** Whether a server that our socket cannot see keeps the file fresh. `place` names what our socket can see. */
async function isBeatingElsewhere(path: string, place: string): Promise<boolean> {
  const modifiedAt = async (): Promise<number | undefined> => (await stat(path).catch(() => undefined))?.mtimeMs;
  const first = await modifiedAt();
  if (first === undefined || (await readFile(path, 'utf8').catch(() => '')) === place) return false;
  for (const deadline = Math.min(first, Date.now()) + SILENCE_MS; Date.now() < deadline; ) {
    await sleep(100);
    const latest = await modifiedAt();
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
  let heartbeat: NodeJS.Timeout | undefined;

  async function release(): Promise<void> {
    clearInterval(heartbeat);
    if (heartbeat !== undefined) await rm(path, { force: true });
    await new Promise((resolve) => socket?.close(resolve));
    await pin?.close();
  }

  if (await isBeatingElsewhere(path, place)) {
    await release();
    throw inUse(dir);
  }
  return {
    async announce() {
      // On a full disk the server must still start, to serve reads.
      await writeFile(path, place).catch(() => {});
      heartbeat = setInterval(() => utimes(path, new Date(), new Date()).catch(() => {}), HEARTBEAT_MS).unref();
    },
    release,
  };
}
