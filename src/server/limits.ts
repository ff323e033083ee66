import { getHeapStatistics } from 'node:v8';
import type { RequestLimits } from '../protocol/request-parser.js';

export const MIB = 2 ** 20;

/** V8's figure includes the young generation, which keeps nothing, and is much of a heap that a flag has made small. */
function lastingHeapBytes(): number {
  const flags = `${process.env.NODE_OPTIONS} ${process.execArgv.join(' ')}`;
  const megabytes = Number([...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1]);
  return Math.min(getHeapStatistics().heap_size_limit, megabytes * MIB || Number.POSITIVE_INFINITY);
}

export const heapLimit = lastingHeapBytes();

export const LIMITS = {
  valueBytes: 64 * MIB,
  argumentCount: 1_048_576,
  lineBytes: 64 * 1024,
  lcsCells: 25_000_000,
  patternBytes: 64 * 1024,
  /** What matching one pattern may take, beyond a few steps for each byte that it is matched against. */
  patternSteps: 10_000_000,
  queuedCommands: 100_000,
  slowLogEntries: 10_000,
  connections: 10_000,
  /** Half of the longest string that V8 can make. */
  replyBytes: 256 * MIB,
  /** Keys in the store, and members of one collection: just under what V8's maps and fast arrays can hold. */
  members: 16_000_000,
  /** Unfinished requests, queued commands, watches and subscriptions of all clients together. */
  clientBytes: Math.floor(heapLimit / 8),
  /** Large replies that are on their way, to all clients together. */
  unreadReplyBytes: Math.floor(heapLimit / 4),
  /** Bytes outside plain ASCII in one reply of the text dialect, where each takes a while to check and escape. */
  escapedBytes: MIB,
  /** Messages waiting for one subscriber. */
  subscriberBytes: 32 * MIB,
  /** What one transaction may add to the log, where it must fit one frame. */
  transactionLogBytes: 1024 * MIB,
} as const;

/** The other half of the heap is for clients, snapshots and garbage. */
export const DEFAULT_MAX_MEMORY = Math.floor(heapLimit / 2);

export function formatBytes(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${['bytes', 'KiB', 'MiB', 'GiB'][power]}`;
}

/** Enough to log in, so that a stranger can make the server hold next to nothing. */
export function limitsBeforeAuth(password: string): RequestLimits {
  const valueBytes = Math.max(16 * 1024, password.length);
  return { valueBytes, argumentCount: 10, lineBytes: LIMITS.lineBytes, condition: ' before AUTH' };
}
