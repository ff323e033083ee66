import { type Histogram, mergeHistograms } from './histogram.js';

export type Counts = Map<string, number>;

export interface Outcomes {
  /** Failed operations are counted here and are absent from `latency`. */
  readonly count: number;
  readonly errors: number;
  readonly misses: number;
  readonly latency: Histogram;
  /** Of the messages that consumers got meanwhile. */
  readonly deliveries?: Histogram;
}

/** The operations that ended in one second of a phase. The last interval may be shorter. */
export interface Interval extends Outcomes {
  /** Which second of the whole run it lies in, and when it starts. */
  readonly index: number;
  readonly t: number;
  readonly seconds: number;
  /** The share of it that the busiest thread was working. */
  readonly busy: number;
}

/** What only a run on a schedule has. */
export interface ScheduleMeasurement {
  readonly serviceTime: Histogram;
  /** How long after it could have been sent each operation was. */
  readonly lateness: Histogram;
  /** How long each operation that was never sent had been due by the end. */
  readonly overdue: Histogram;
  /** How long the schedule allowed for sending, and how long sending took. */
  readonly plannedSeconds: number;
  readonly sendingSeconds: number;
}

/** The state of the keys at some moment. Its counts run from when the keys were loaded or found, over any phases since. */
export interface KeyCensus {
  /** Keys in the pool, by type. */
  readonly keys: Counts;
  readonly keysAtStart: number;
  /** Keys that went without the simulator deleting them. NaN for a saved report that did not count them. */
  readonly vanished: number;
}

/** A stretch in which the keys that `node` first had could not be served, from `t` seconds into the run. */
export interface Outage {
  readonly node: string;
  readonly t: number;
  readonly seconds: number;
}

/** What keeping the keys up to date took. */
export interface KeyUpkeep {
  readonly pruned: number;
  readonly refreshes: number;
  /** Listings that were due, and would have cost the target too much. */
  readonly refreshesPutOff: number;
}

/** What some publishers sent, or some consumers got. */
export interface Messages {
  readonly published: number;
  readonly delivered: number;
  readonly duplicated: number;
  /** Still waiting for a consumer at the end. */
  readonly backlog: number;
  /** Never seen, though a later one from the same publisher was. */
  readonly skipped: number;
  readonly droppedSubscribers: number;
  /** From when each was due to when a consumer had it, or to the end. */
  readonly latency: Histogram;
}

export const NO_MESSAGES = mergeMessages([]);

export function mergeMessages(parts: readonly Messages[]): Messages {
  return {
    published: sum(parts, (part) => part.published),
    delivered: sum(parts, (part) => part.delivered),
    duplicated: sum(parts, (part) => part.duplicated),
    backlog: sum(parts, (part) => part.backlog),
    skipped: sum(parts, (part) => part.skipped),
    droppedSubscribers: sum(parts, (part) => part.droppedSubscribers),
    latency: mergeHistograms(parts.map((part) => part.latency)),
  };
}

/** What the engine measures. The rest comes from the traffic and the topology. */
export type PhaseMeasurement = Omit<Measurement, keyof KeyCensus | keyof KeyUpkeep | 'nodes' | 'redirects'>;

/** Everything measured in a phase, in a form that adds up over threads, shards and rounds. */
export interface Measurement extends KeyCensus, KeyUpkeep {
  /** Milliseconds since the epoch. */
  readonly startedAt: number;
  readonly seconds: number;
  readonly operations: Map<string, Outcomes>;
  readonly categories: Counts;
  /** Commands that the server was to run, and those that it was to discard. */
  readonly commandCounts: Counts;
  readonly discardedCommands: number;
  readonly errorCauses: Counts;
  /** Operations by cluster node. */
  readonly nodes: Counts;
  /** Keys that reads looked up, and how many of those they found. */
  readonly lookups: number;
  readonly hits: number;
  readonly unsent: number;
  readonly reconnects: number;
  readonly unaskedReplies: number;
  readonly redirects: number;
  readonly bytesSent: number;
  readonly bytesReceived: number;
  /** How long a lone client waited for refreshes. */
  readonly pausedSeconds: number;
  readonly longestOutageSeconds: number;
  readonly outages: readonly Outage[];
  /** How long each connection that was renewed on purpose took to open. */
  readonly connectTimes: Histogram;
  /** The share of its time that the busiest generator thread was working. */
  readonly generatorBusy: number;
  readonly schedule: ScheduleMeasurement | null;
}

export function sum<Item>(items: Iterable<Item>, of: (item: Item) => number): number {
  let total = 0;
  for (const item of items) total += of(item);
  return total;
}

export function addCount(counts: Counts, name: string, count: number): void {
  counts.set(name, (counts.get(name) ?? 0) + count);
}

export function mergeOutcomes(parts: readonly Outcomes[]): Outcomes {
  return {
    count: sum(parts, (part) => part.count),
    errors: sum(parts, (part) => part.errors),
    misses: sum(parts, (part) => part.misses),
    latency: mergeHistograms(parts.map((part) => part.latency)),
    deliveries: mergeHistograms(parts.flatMap((part) => part.deliveries ?? [])),
  };
}

export function totalOutcomes(measurement: Measurement): Outcomes {
  return mergeOutcomes([...measurement.operations.values()]);
}

export function mergeCounts(parts: readonly Counts[]): Counts {
  const merged: Counts = new Map();
  for (const part of parts) for (const [name, count] of part) addCount(merged, name, count);
  return merged;
}

export function mergeCensuses(parts: readonly KeyCensus[]): KeyCensus {
  return {
    keys: mergeCounts(parts.map((part) => part.keys)),
    keysAtStart: sum(parts, (part) => part.keysAtStart),
    vanished: sum(parts, (part) => part.vanished),
  };
}

/** Joins measurements that were taken side by side. It lasts from the first start to the last end. */
export function mergeMeasurements(parts: readonly Measurement[]): Measurement {
  const total = (of: (part: Measurement) => number): number => sum(parts, of);
  const most = (of: (part: Measurement) => number): number => Math.max(...parts.map(of));
  const counts = (of: (part: Measurement) => Counts): Counts => mergeCounts(parts.map(of));
  const labels = new Set(parts.flatMap((part) => [...part.operations.keys()]));
  const schedules = parts.flatMap((part) => part.schedule ?? []);
  const startedAt = -most((part) => -part.startedAt);
  return {
    startedAt,
    seconds: most((part) => (part.startedAt - startedAt) / 1000 + part.seconds),
    operations: new Map(
      [...labels].map((label) => [label, mergeOutcomes(parts.flatMap((part) => part.operations.get(label) ?? []))]),
    ),
    categories: counts((part) => part.categories),
    commandCounts: counts((part) => part.commandCounts),
    discardedCommands: total((part) => part.discardedCommands),
    errorCauses: counts((part) => part.errorCauses),
    nodes: counts((part) => part.nodes),
    ...mergeCensuses(parts),
    lookups: total((part) => part.lookups),
    hits: total((part) => part.hits),
    refreshesPutOff: total((part) => part.refreshesPutOff),
    unsent: total((part) => part.unsent),
    reconnects: total((part) => part.reconnects),
    unaskedReplies: total((part) => part.unaskedReplies),
    redirects: total((part) => part.redirects),
    bytesSent: total((part) => part.bytesSent),
    bytesReceived: total((part) => part.bytesReceived),
    pruned: total((part) => part.pruned),
    refreshes: total((part) => part.refreshes),
    pausedSeconds: total((part) => part.pausedSeconds),
    longestOutageSeconds: most((part) => part.longestOutageSeconds),
    outages: joinOverlapping(
      parts.flatMap((part) =>
        part.outages.map((outage) => ({ ...outage, t: outage.t + (part.startedAt - startedAt) / 1000 })),
      ),
    ),
    connectTimes: mergeHistograms(parts.map((part) => part.connectTimes)),
    generatorBusy: most((part) => part.generatorBusy),
    schedule: schedules.length > 0 ? mergeSchedules(schedules) : null,
  };
}

/** Joins measurements of one target that were taken one after another, as if there had been no pauses. Each round's backlog went on to the next. */
export function chainMeasurements(rounds: readonly Measurement[]): Measurement {
  const merged = mergeMeasurements(rounds);
  const seconds = sum(rounds, (round) => round.seconds);
  const last = rounds[rounds.length - 1];
  return {
    ...merged,
    ...mergeCensuses([last]),
    seconds,
    unsent: last.unsent,
    generatorBusy: sum(rounds, (round) => round.generatorBusy * round.seconds) / seconds || 0,
    schedule: merged.schedule &&
      last.schedule && {
        ...merged.schedule,
        overdue: last.schedule.overdue,
        plannedSeconds: sum(rounds, (round) => round.schedule?.plannedSeconds ?? 0),
        sendingSeconds: sum(rounds, (round) => round.schedule?.sendingSeconds ?? 0),
      },
  };
}

function mergeSchedules(parts: readonly ScheduleMeasurement[]): ScheduleMeasurement {
  return {
    serviceTime: mergeHistograms(parts.map((part) => part.serviceTime)),
    lateness: mergeHistograms(parts.map((part) => part.lateness)),
    overdue: mergeHistograms(parts.map((part) => part.overdue)),
    plannedSeconds: Math.max(...parts.map((part) => part.plannedSeconds)),
    sendingSeconds: Math.max(...parts.map((part) => part.sendingSeconds)),
  };
}

/** Threads and shards each see the same outage. */
function joinOverlapping(outages: readonly Outage[]): Outage[] {
  const joined: Outage[] = [];
  for (const outage of outages.toSorted((a, b) => a.t - b.t)) {
    const at = joined.findLastIndex(({ node, t, seconds }) => node === outage.node && outage.t <= t + seconds);
    if (at === -1) joined.push(outage);
    else
      joined[at] = { ...joined[at], seconds: Math.max(joined[at].seconds, outage.t + outage.seconds - joined[at].t) };
  }
  return joined;
}
