/** Plays accesses through a model of Redis's `allkeys-lru`. */
import { Random, Stream } from '../../workload/chance/random.js';

/** Redis evicts the oldest of a few keys that it draws, by a clock of whole seconds. With its pool of candidates, 5 work like this many. */
const DRAWN = 8;
/** About how fast keys are loaded. */
const LOADED_PER_SECOND = 150_000;

/** `lookup` counts towards the hit ratio. `touch` makes a key recent, and cannot create it. */
export const Access = { lookup: 0, touch: 1, write: 2, remove: 3 } as const;

/** Accesses to a sample of the keys, each key standing for as many as its bytes say. */
export class AccessLog {
  /** By key, the memory that it takes at the start; 0 if it is not there. */
  readonly startBytes: number[] = [];
  /** Those that are there, the least recent first. */
  readonly loadOrder: number[] = [];
  readonly keys: number[] = [];
  readonly kinds: number[] = [];
  readonly bytes: number[] = [];
  readonly times: number[] = [];
  /** Seconds; 0 for none. */
  readonly ttls: number[] = [];

  add(key: number, kind: number, bytes: number, time: number, ttl: number): void {
    this.keys.push(key);
    this.kinds.push(kind);
    this.bytes.push(bytes);
    this.times.push(time);
    this.ttls.push(ttl);
  }
}

/** The share of lookups that find their key; NaN without any. With `fillsMisses`, one that does not is followed by a write. */
export function hitRatioAt(log: AccessLog, capacity: number, fillsMisses = false): number {
  const { keys, kinds, bytes, times, ttls } = log;
  const count = log.startBytes.length;
  const random = new Random(0, Stream.client);
  const [heldKeys, places] = [new Int32Array(count), new Int32Array(count)];
  const [held, usedAt] = [new Float64Array(count), new Float64Array(count)];
  const expiries = new Float64Array(count).fill(Number.POSITIVE_INFINITY);
  let [size, used, lookups, hits] = [0, 0, 0, 0];

  function remove(key: number): void {
    if (held[key] === 0) return;
    heldKeys[places[key]] = heldKeys[--size];
    places[heldKeys[size]] = places[key];
    used -= held[key];
    held[key] = 0;
  }

  function put(key: number, keyBytes: number, time: number): void {
    if (held[key] === 0) {
      places[key] = size;
      heldKeys[size++] = key;
    }
    used += keyBytes - held[key];
    held[key] = keyBytes;
    usedAt[key] = Math.floor(time);
    while (used > capacity && size > 0) {
      let oldest = heldKeys[random.below(size)];
      for (let drawn = 1; drawn < DRAWN; drawn++) {
        const other = heldKeys[random.below(size)];
        if (usedAt[other] < usedAt[oldest]) oldest = other;
      }
      remove(oldest);
    }
  }

  for (const [place, key] of log.loadOrder.entries())
    put(key, log.startBytes[key], (place - log.loadOrder.length) / LOADED_PER_SECOND);
  for (let at = 0; at < keys.length; at++) {
    const key = keys[at];
    const kind = kinds[at];
    if (kind === Access.remove || expiries[key] <= times[at]) remove(key);
    const isHeld = held[key] > 0;
    if (kind === Access.lookup) lookups++;
    if (kind === Access.lookup && isHeld) hits++;
    const writes = kind === Access.write || (kind === Access.lookup && fillsMisses && !isHeld);
    if (writes || isHeld) put(key, writes ? bytes[at] : held[key], times[at]);
    if (writes || ttls[at] > 0) expiries[key] = times[at] + (ttls[at] || Number.POSITIVE_INFINITY);
  }
  return hits / lookups;
}

/** About what Redis takes for a key: its place in the tables, and two allocations in jemalloc's size classes. */
export function entryBytes(nameBytes: number, contentBytes: number, hasTtl: boolean): number {
  return 52 + allocated(nameBytes + 4) + allocated(contentBytes + 4) + (hasTtl ? 36 : 0);
}

function allocated(bytes: number): number {
  const step = Math.max(16, 2 ** (Math.ceil(Math.log2(bytes)) - 3));
  return step * Math.ceil(bytes / step);
}
