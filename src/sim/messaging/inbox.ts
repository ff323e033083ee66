import Denque from 'denque';
import { bucketOf, Tally } from '../metrics/histogram.js';
import { type Messages, NO_MESSAGES, sum } from '../metrics/measurement.js';
import type { Recorder } from '../metrics/recorder.js';
import { Header, UNNUMBERED } from './message.js';
import { SeenNumbers } from './seen-numbers.js';

/** Timers fire late, so a consumer with a rate may make up for this much time. */
const CATCH_UP_MS = 5;

/** What one thread's consumers have received. */
export class Receipts {
  readonly counts = { delivered: 0, duplicated: 0, backlog: 0, droppedSubscribers: 0 };
  /** What a consumer gets to after this time was still waiting when the run ended. */
  closesAt = Number.POSITIVE_INFINITY;
  lastArrivalAt = 0;
  private readonly recorder: Recorder;
  private readonly latency = new Tally();
  private readonly books: Map<number, SeenNumbers>[] = [];

  constructor(recorder: Recorder) {
    this.recorder = recorder;
  }

  /** A record of what has arrived, by series. Consumers that compete for messages share one. */
  newBook(): Map<number, SeenNumbers> {
    const book = new Map<number, SeenNumbers>();
    this.books.push(book);
    return book;
  }

  note(dueAt: number, hadAt: number): void {
    const isLate = hadAt > this.closesAt;
    const bucket = bucketOf((isLate ? this.closesAt : hadAt) - dueAt);
    this.latency.add(bucket, 1);
    if (isLate) this.counts.backlog++;
    else {
      this.counts.delivered++;
      this.recorder.deliveries.add(bucket, 1);
    }
  }

  get messages(): Messages {
    const skipped = sum(this.books, (book) => sum(book.values(), (seen) => seen.missing));
    return { ...NO_MESSAGES, ...this.counts, skipped, latency: this.latency.peek() };
  }
}

/** One consumer's handling of messages, one after another. */
export class Inbox {
  /** When it will be done with what it has taken. */
  busyUntil = 0;
  readonly header = new Header();
  private readonly receipts: Receipts;
  private readonly book: Map<number, SeenNumbers>;
  private readonly workMs: number;
  /** What it has read and not got to yet. */
  private readonly ahead = new Denque<[dueAt: number, hadAt: number]>();

  constructor(receipts: Receipts, book: Map<number, SeenNumbers>, workMs: number) {
    this.receipts = receipts;
    this.book = book;
    this.workMs = workMs;
  }

  take(message: unknown, now: number): void {
    const { header, receipts, book } = this;
    if (typeof message !== 'string' || !header.read(message)) return;
    const hadAt = Math.max(now, this.busyUntil);
    if (this.workMs > 0) this.busyUntil = Math.max(now - CATCH_UP_MS, this.busyUntil) + this.workMs;
    receipts.lastArrivalAt = now;
    if (header.number === UNNUMBERED) return;
    let seen = book.get(header.series);
    if (seen === undefined) {
      seen = new SeenNumbers();
      book.set(header.series, seen);
    }
    if (!seen.add(header.number)) receipts.counts.duplicated++;
    else if (hadAt > now && hadAt <= receipts.closesAt) this.ahead.push([header.dueAt, hadAt]);
    else receipts.note(header.dueAt, hadAt);
  }

  /** Counts the messages that it has got to by `now`. */
  catchUp(now: number): void {
    const { ahead } = this;
    for (let next = ahead.peekFront(); next !== undefined && next[1] <= now; next = ahead.peekFront()) {
      this.receipts.note(...next);
      ahead.shift();
    }
  }
}
