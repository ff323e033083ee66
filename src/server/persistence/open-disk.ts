import { describeCause } from '../../input/input-error.js';
import type { Disk, ServerState } from '../commands/command.js';
import type { JuliaLayout } from '../options.js';
import type { Keyspace } from '../store/keyspace.js';
import { createDirectory, FIRST_GENERATION, pathOf } from './directory.js';
import { type DiskSettings, DurableDisk } from './durable-disk.js';
import { importJuliaDirectory } from './julia-import.js';
import { type DirectoryLock, lockDirectory } from './lock.js';
import { type Recovered, recover, reopen } from './recovery.js';
import { writeSnapshot } from './snapshot.js';

const NOTHING: Recovered = {
  snapshot: { generation: FIRST_GENERATION, takenAt: undefined, bytes: 0 },
  logs: [],
  writes: 0,
};

/** The snapshot comes before any log, so an import that is interrupted is simply done again. */
async function saveImport(dir: string, db: Keyspace): Promise<Recovered> {
  const [generation, takenAt] = [FIRST_GENERATION + 1, Date.now()];
  const path = pathOf(dir, 'snapshot', generation);
  const bytes = await writeSnapshot({ path, view: db.freeze(), takenAt, logBytes: () => 0 });
  db.thaw();
  return { ...NOTHING, snapshot: { generation, takenAt, bytes } };
}

/** Locks a directory and loads it into the server's empty keyspace, whose changes are logged from then on. */
export async function openDisk(server: ServerState, settings: DiskSettings, layout?: JuliaLayout): Promise<Disk> {
  const { dir, warn } = settings;
  let lock: DirectoryLock | undefined;
  try {
    await createDirectory(dir);
    lock = await lockDirectory(dir);
    const own = await recover(dir, server.db);
    if (own?.logs.length === 0) {
      const path = pathOf(dir, 'log', own.snapshot.generation);
      warn(`warning: ${path} is missing, so any writes after the snapshot are lost`);
    }
    const isImported = own === undefined && importJuliaDirectory(server, dir, layout);
    await lock.announce();
    const found = isImported ? await saveImport(dir, server.db) : (own ?? NOTHING);
    return new DurableDisk(server.db, settings, found, await reopen(dir, found, warn), lock);
  } catch (error) {
    await lock?.release();
    const { syscall, code, path = dir } = error as NodeJS.ErrnoException;
    if (syscall === undefined) throw error;
    const cause = code === 'EEXIST' ? 'it is not a directory' : describeCause(error);
    throw new Error(`cannot keep data in ${path}: ${cause}`, { cause: error });
  }
}
