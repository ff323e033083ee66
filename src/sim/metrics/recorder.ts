import { CATEGORIES } from '../workload/config.js';
import type { CommandTable } from '../workload/operations/command.js';
import { type Flight, Framing } from '../workload/operations/flight.js';
import { bucketOf, Tally } from './histogram.js';
import { addCount, type Counts, type Measurement, type Outcomes } from './measurement.js';

const MAX_CAUSES = 20;
const MAX_CAUSE_LENGTH = 200;

class OutcomeTally {
  count = 0;
  errors = 0;
  misses = 0;
  readonly latency = new Tally();

  add({ count, failure, missed, isTimed }: Flight, bucket: number): void {
    this.count += count;
    if (failure !== undefined) this.errors += count;
    else {
      if (missed) this.misses += count;
      if (isTimed) this.latency.add(bucket, count);
    }
  }

  take(): Outcomes {
    const { count, errors, misses } = this;
    this.count = this.errors = this.misses = 0;
    return { count, errors, misses, latency: this.latency.take() };
  }
}

type Recorded = Pick<
  Measurement,
  'operations' | 'categories' | 'commandCounts' | 'discardedCommands' | 'errorCauses' | 'bytesSent' | 'lookups' | 'hits'
>;

/** Counts one thread's finished operations. Taking the figures empties it, so one recorder serves every phase. */
export class Recorder {
  readonly interval = new OutcomeTally();
  /** The latency of the messages that consumers got in this interval. */
  readonly deliveries = new Tally();
  readonly serviceTime = new Tally();
  readonly lateness = new Tally();

  private readonly table: CommandTable;
  private readonly rows: OutcomeTally[] = [];
  private readonly categories = new Float64Array(CATEGORIES.length);
  private readonly commands: number[] = [];
  private discardedCommands = 0;
  private bytesSent = 0;
  private lookups = 0;
  private hits = 0;
  private errorCauses: Counts = new Map();

  constructor(table: CommandTable) {
    this.table = table;
  }

  record(flight: Flight, now: number): void {
    const bucket = bucketOf(now - flight.dueAt);
    this.rowAt(flight.row).add(flight, bucket);
    this.interval.add(flight, bucket);
    this.categories[flight.category] += flight.count;
    this.bytesSent += flight.byteCount;
    this.countCommands(flight);
    if (flight.failure !== undefined) this.countCause(flight.failure);
    else {
      this.lookups += flight.lookups;
      this.hits += flight.hits;
    }
    if (!flight.isScheduled) return;
    this.lateness.add(bucketOf(flight.sentAt - flight.readyAt), 1);
    if (flight.failure === undefined && flight.isTimed) this.serviceTime.add(bucketOf(now - flight.sentAt), 1);
  }

  take(): Recorded {
    const { rows, names } = this.table;
    const outcomes = this.rows.map((row, index) => [rows[index], row.take()] as const);
    const recorded: Recorded = {
      operations: new Map(outcomes.filter(([, { count }]) => count > 0)),
      categories: new Map(CATEGORIES.map((name, index) => [name, this.categories[index]])),
      commandCounts: new Map(this.commands.flatMap((count, index) => (count > 0 ? [[names[index], count]] : []))),
      discardedCommands: this.discardedCommands,
      errorCauses: this.errorCauses,
      bytesSent: this.bytesSent,
      lookups: this.lookups,
      hits: this.hits,
    };
    this.categories.fill(0);
    this.commands.fill(0);
    this.discardedCommands = this.bytesSent = this.lookups = this.hits = 0;
    this.errorCauses = new Map();
    return recorded;
  }

  private countCommands(flight: Flight): void {
    const { commandCount, framing } = flight;
    // Of a discarded transaction, only MULTI and DISCARD run.
    const stride = framing === Framing.discarded ? commandCount - 1 : 1;
    this.discardedCommands += stride - 1;
    for (let index = 0; index < commandCount; index += stride)
      this.countCommand(flight.commandAt(index).index, flight.count);
  }

  private countCommand(index: number, count: number): void {
    while (this.commands.length <= index) this.commands.push(0);
    this.commands[index] += count;
  }

  private rowAt(row: number): OutcomeTally {
    while (this.rows.length <= row) this.rows.push(new OutcomeTally());
    return this.rows[row];
  }

  private countCause(failure: string): void {
    const cause = withoutParticulars(failure);
    const isKept = this.errorCauses.has(cause) || this.errorCauses.size < MAX_CAUSES;
    addCount(this.errorCauses, isKept ? cause : 'other errors', 1);
  }
}

/** Errors that differ only in a key's number or in echoed arguments have one cause. */
function withoutParticulars(failure: string): string {
  return failure
    .slice(0, MAX_CAUSE_LENGTH)
    .replace(/, with args beginning with.*/s, '')
    .replace(/_\d+(\{\w+\})?/g, '_N')
    .replace(/^(MOVED|ASK) \d+ .*/s, '$1');
}
