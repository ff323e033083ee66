import type { Keyspace } from '../store/keyspace.js';
import { FIRST_GENERATION, listGenerations, pathOf, removeObsolete, syncDirectory } from './directory.js';
import { DamagedFileError, type FileExtent, fileHeader, readFrames } from './frames.js';
import { LogFile } from './log-file.js';
import { Replay } from './replay.js';

export interface SnapshotFacts {
  readonly generation: number;
  readonly takenAt: number | undefined;
  readonly bytes: number;
}

interface FoundLog extends FileExtent {
  readonly path: string;
}

/** What a directory held. */
export interface Recovered {
  readonly snapshot: SnapshotFacts;
  readonly logs: readonly FoundLog[];
  readonly writes: number;
}

function loadSnapshot(dir: string, generation: number, db: Keyspace): SnapshotFacts {
  const path = pathOf(dir, 'snapshot', generation);
  const replay = new Replay(db);
  const { soundBytes, totalBytes } = readFrames(path, 'SNAPSHOT', (records) => replay.apply(records));
  if (replay.snapshotAt === undefined || soundBytes < totalBytes) {
    throw new DamagedFileError(path, soundBytes, 'the snapshot does not end as it should');
  }
  return { generation, takenAt: replay.snapshotAt, bytes: totalBytes };
}

/** Loads a directory into an empty keyspace, and writes nothing. Undefined if it holds none of our files. */
export async function recover(dir: string, db: Keyspace): Promise<Recovered | undefined> {
  const newest = (await listGenerations(dir, 'snapshot')).at(-1);
  const first = newest ?? FIRST_GENERATION;
  const generations = (await listGenerations(dir, 'log')).filter((generation) => generation >= first);
  if (newest === undefined && generations.length === 0) return undefined;
  const gap = generations.findIndex((generation, index) => generation !== first + index);
  if (gap !== -1) {
    const missing = newest === undefined && gap === 0 ? pathOf(dir, 'snapshot', generations[0]) : undefined;
    throw new Error(`${missing ?? pathOf(dir, 'log', first + gap)} is missing. Nothing was changed`);
  }

  db.now = Number.NEGATIVE_INFINITY;
  const snapshot = newest ? loadSnapshot(dir, newest, db) : { generation: first, takenAt: undefined, bytes: 0 };
  const replay = new Replay(db);
  const logs: FoundLog[] = [];
  for (const generation of generations) {
    const path = pathOf(dir, 'log', generation);
    // The next log is made ready while the last is still being written, so a torn log may have an empty successor.
    const torn = logs.find(({ soundBytes, totalBytes }) => soundBytes < totalBytes);
    const extent = readFrames(path, 'LOG', (records) => torn ?? replay.apply(records));
    if (torn !== undefined && extent.soundBytes > fileHeader('LOG').length) {
      throw new DamagedFileError(torn.path, torn.soundBytes, 'it is cut off, but a later log goes on');
    }
    logs.push({ path, ...extent });
  }
  db.now = Date.now();
  return { snapshot, logs, writes: replay.writes };
}

/** Cuts off a torn end, removes leftovers, and returns the log to go on with. */
export async function reopen(
  dir: string,
  { snapshot, logs }: Recovered,
  warn: (text: string) => void,
): Promise<LogFile> {
  let log: LogFile | undefined;
  for (const { path, soundBytes, totalBytes } of logs) {
    await log?.close();
    log = await LogFile.open(path, soundBytes);
    if (soundBytes === totalBytes) continue;
    warn(`warning: ${path} has a torn end; ${totalBytes - soundBytes} bytes at offset ${soundBytes} were cut off`);
  }
  log ??= await LogFile.open(pathOf(dir, 'log', snapshot.generation), 0);
  await syncDirectory(dir);
  await removeObsolete(dir, snapshot.generation);
  return log;
}
