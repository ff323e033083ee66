import { randomBytes } from 'node:crypto';
import { printableLines } from '../display/printable.js';
import { textToBytes } from '../protocol/bytes.js';
import { Activity } from './activity/activity.js';
import type { ServerState } from './commands/command.js';
import { DEFAULT_MAX_MEMORY, formatBytes } from './limits.js';
import { DEFAULTS, FSYNC_POLICIES, requireChoice, requireNumber, requireSize, type ServerOptions } from './options.js';
import { openDisk } from './persistence/open-disk.js';
import { Keyspace } from './store/keyspace.js';
import { NameIndex } from './store/name-index.js';

/** About a millisecond of work. */
const KEYS_PER_SLICE = 1000;

/** The data with its persistence and its background work: a server without the socket. */
interface Database extends ServerState {
  close(): Promise<void>;
}

function warnOnStandardError(message: string): void {
  process.stderr.write(`radish: ${printableLines(message)}\n`);
}

/** Reclaims expired keys in short slices, with other work in between. Returns a function that stops it. */
function startCleaner(db: Keyspace, intervalMs: number): () => void {
  let nextSlice: NodeJS.Immediate | undefined;
  function clean(): void {
    db.now = Date.now();
    nextSlice = db.reclaim(KEYS_PER_SLICE) ? setImmediate(clean) : undefined;
  }
  const timer = setInterval(() => nextSlice ?? clean(), intervalMs).unref();
  return () => {
    clearInterval(timer);
    clearImmediate(nextSlice);
  };
}

export async function openDatabase(options: ServerOptions): Promise<Database> {
  const warn = options.onWarning ?? warnOnStandardError;
  const maxMemory = requireSize('maxMemory', options.maxMemory ?? DEFAULT_MAX_MEMORY);
  const { listDisplayLimit = DEFAULTS.listDisplayLimit, cleanerIntervalSeconds = DEFAULTS.cleanerIntervalSeconds } =
    options;
  requireNumber('listDisplayLimit', listDisplayLimit, 0, Number.MAX_SAFE_INTEGER);
  requireNumber('cleanerIntervalSeconds', cleanerIntervalSeconds, 0.001, 86_400, false);
  if (maxMemory > DEFAULT_MAX_MEMORY) {
    warn(
      `a memory limit above ${formatBytes(DEFAULT_MAX_MEMORY)}, half of the JavaScript heap, may not prevent a crash; ` +
        'raise the heap with NODE_OPTIONS=--max-old-space-size=MEGABYTES',
    );
  }

  const state: ServerState = {
    db: new Keyspace(maxMemory),
    disk: undefined,
    channels: new NameIndex(),
    patterns: new NameIndex(),
    clients: new Set(),
    activity: new Activity(),
    counters: {
      commands: 0,
      inputBytes: 0,
      outputBytes: 0,
      blockedClients: 0,
      acceptedConnections: 0,
      rejectedConnections: 0,
      clientBytes: 0,
      largeReplyBytes: 0,
    },
    startedAt: Date.now(),
    runId: randomBytes(20).toString('hex'),
    password: options.password ? textToBytes(options.password) : undefined,
    listDisplayLimit,
    dialectName: options.dialect ?? DEFAULTS.dialect,
    port: 0,
    warn,
  };
  const diskSettings = {
    dir: options.dir || DEFAULTS.dir,
    fsync: requireChoice('fsync', options.fsync ?? DEFAULTS.fsync, FSYNC_POLICIES),
    compactAfterBytes: requireSize('compactAfter', options.compactAfter ?? DEFAULTS.compactAfter),
    warn,
  };
  const disk = options.inMemory ? undefined : await openDisk(state, diskSettings, options.juliaLayout);
  const stopCleaner = startCleaner(state.db, cleanerIntervalSeconds * 1000);
  return {
    ...state,
    disk,
    async close() {
      stopCleaner();
      await disk?.close();
    },
  };
}
