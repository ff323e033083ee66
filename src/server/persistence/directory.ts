import { mkdir, open, readdir, rm } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';

/*
 * Files come in generations. Snapshot N is the data at the moment when log N began, so the newest snapshot and the logs
 * from its number on are the whole state. Generation 1 starts empty and has no snapshot.
 */

export const FIRST_GENERATION = 1;
export const UNFINISHED = '.tmp';

type Role = 'log' | 'snapshot';

const FILE_NAME = /^(log|snapshot)-(\d{6,})\.radish(\.tmp)?$/;

export function pathOf(dir: string, role: Role, generation: number): string {
  return join(dir, `${role}-${`${generation}`.padStart(6, '0')}.radish`);
}

/** The generations of the finished files, in rising order. */
export async function listGenerations(dir: string, role: Role): Promise<number[]> {
  const matches = (await readdir(dir)).map((name) => FILE_NAME.exec(name));
  const generations = matches.flatMap((match) => (match?.[1] === role && !match[3] ? [Number(match[2])] : []));
  return generations.sort((left, right) => left - right);
}

/** Removes the files that the snapshot of `generation` has replaced, and unfinished snapshots. */
export async function removeObsolete(dir: string, generation: number): Promise<void> {
  for (const name of await readdir(dir)) {
    const match = FILE_NAME.exec(name);
    if (match && (match[3] || Number(match[2]) < generation)) await rm(join(dir, name), { force: true });
  }
}

/** Makes new names in a directory survive a power cut. Windows cannot open a directory, and has no need. */
export async function syncDirectory(dir: string): Promise<void> {
  if (process.platform === 'win32') return;
  const handle = await open(dir, 'r');
  await handle.sync().finally(() => handle.close());
}

/** Creates a directory and any missing parents, such that a power cut cannot take them and what is synced in them. */
export async function createDirectory(dir: string): Promise<void> {
  const first = await mkdir(dir, { recursive: true });
  if (first === undefined) return;
  for (let made = resolve(dir); made.length >= resolve(first).length && made !== dirname(made); made = dirname(made)) {
    await syncDirectory(dirname(made)).catch((error: NodeJS.ErrnoException) => {
      // One may be allowed to write in a directory but not to open it.
      if (error.code !== 'EACCES') throw error;
    });
  }
}
