import Denque from 'denque';
import type { CommandBuffer } from '../../../protocol/command-buffer.js';
import { ProtocolError, type ReplyScanner, type ReplySink, type ScannedReply } from '../../../protocol/reply.js';
import { PROTOCOLS } from '../../protocols/index.js';
import { type Flight, ONLY_PART, TIMED_OUT } from '../../workload/operations/flight.js';
import { type Endpoint, withoutPassword } from '../endpoint.js';
import { type ChannelListener, NOBODY } from './channel.js';
import { ControlConnection } from './control-connection.js';
import type { Wire, WireReceiver } from './wire.js';

const FIRST_RETRY_MS = 20;
const LAST_RETRY_MS = 250;

/** What a connection needs of whatever it sends. */
export type Awaited = Pick<Flight, 'commandCount' | 'answered' | 'failure' | 'lost' | 'needsOutline'> & {
  readonly sentAt: number;
  readonly heldCount?: number;
};

/** A connection on the fast path. It matches replies to flights in order, and reopens itself when it is lost. */
export class Connection<Sent extends Awaited = Flight> implements WireReceiver, ReplySink {
  listener: ChannelListener<Sent> = NOBODY;
  downSince = Number.POSITIVE_INFINITY;
  readonly keepsOrder = true;

  private readonly endpoint: Endpoint;
  private readonly out: CommandBuffer;
  private readonly keepValues: boolean;
  private readonly flights = new Denque<Sent>();
  /** How many of the last flights are not written yet, and so cannot have a reply. */
  private unwritten = 0;
  /** The first of the flights, once its replies have begun to come. */
  private answering: Sent | undefined = undefined;
  protected wire: Wire | undefined = undefined;
  private scanner: ReplyScanner;
  private retryMs = FIRST_RETRY_MS;
  private retryTimer: NodeJS.Timeout | undefined = undefined;
  private isClosed = false;
  private hasReplied = false;
  /** As of the last `expire`, which spares each reply a reading of the clock. */
  private lastRepliedAt = 0;

  constructor(endpoint: Endpoint, out: CommandBuffer, keepValues: boolean) {
    this.endpoint = endpoint;
    this.out = out;
    this.keepValues = keepValues;
    this.scanner = PROTOCOLS[endpoint.dialect].newScanner(this, keepValues);
  }

  get isOpen(): boolean {
    return this.wire !== undefined;
  }

  async open(): Promise<void> {
    const control = await this.dial();
    if (this.isClosed) control.close();
    else this.wire = control.handOver(this);
    if (this.wire) this.onOpen();
  }

  /** Opens in the background, trying again with backoff until it succeeds or is closed. */
  reopen(): void {
    if (this.isClosed) return;
    this.downSince = Math.min(this.downSince, performance.now());
    this.retryTimer = setTimeout(async () => {
      try {
        await this.open();
      } catch {
        this.reopen();
        return;
      }
      this.downSince = Number.POSITIVE_INFINITY;
      if (this.isOpen) this.listener.onIncident({ kind: 'up', part: ONLY_PART });
    }, this.retryMs);
    this.retryMs = Math.min(2 * this.retryMs, LAST_RETRY_MS);
  }

  enqueue(flight: Sent): void {
    this.flights.push(flight);
    this.unwritten++;
  }

  flush(): void {
    this.write(this.out.bytes, this.out.length);
    this.out.length = 0;
  }

  /** Writes the bytes of every flight that was enqueued since the last write. */
  write(bytes: Buffer, end: number, start = 0): void {
    this.unwritten = 0;
    this.wire?.write(bytes, end, start);
  }

  /** The wait for a reply starts when its command is sent or, further down a pipeline, when the one before it came. */
  expire(now: number): void {
    if (this.hasReplied) this.lastRepliedAt = now;
    this.hasReplied = false;
    if (this.silentMs(now) > this.endpoint.timeoutMs) this.lose(TIMED_OUT);
  }

  /** How long its oldest flight has waited with no reply coming, as of the last `expire`. */
  silentMs(now: number): number {
    const oldest = this.flights.peekFront();
    return oldest ? now - Math.max(oldest.sentAt, this.lastRepliedAt) : 0;
  }

  close(cause = 'the run was aborted before the reply'): void {
    this.isClosed = true;
    clearTimeout(this.retryTimer);
    if (this.isOpen) this.lose(cause);
  }

  onData(chunk: Buffer, length: number): void {
    const { listener } = this;
    listener.onBatchBegin(length);
    try {
      this.scanner.feed(chunk, length);
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      if (this.flights.isEmpty()) listener.onIncident({ kind: 'unasked' });
      this.lose(withoutPassword(`protocol error: ${error.message}`, this.endpoint.target));
      return;
    }
    this.retryMs = FIRST_RETRY_MS;
    listener.onBatchEnd();
  }

  onReply(reply: ScannedReply): void {
    const flight = this.flightToAnswer();
    this.listener.onReply(flight, reply);
    this.hasReplied = true;
    if (++flight.answered < flight.commandCount) return;
    this.answering = undefined;
    this.flights.shift();
    this.listener.onLanded(flight);
  }

  needsOutline(): boolean {
    return this.flightToAnswer().needsOutline;
  }

  keysAwaited(): number {
    const flight = this.flightToAnswer();
    return flight.needsOutline ? (flight.heldCount ?? 0) : 0;
  }

  onEnd(cause: string): void {
    this.lose(`connection lost: ${cause}`);
  }

  protected dial(): Promise<ControlConnection> {
    return ControlConnection.open(this.endpoint);
  }

  protected onOpen(): void {}

  /** The flight of the reply being read. Throws ProtocolError if no flight waits for one. */
  private flightToAnswer(): Sent {
    if (this.answering !== undefined) return this.answering;
    if (this.flights.length === this.unwritten) throw new ProtocolError('a reply that nobody asked for');
    this.answering = this.flights.peekFront() as Sent;
    return this.answering;
  }

  private lose(cause: string): void {
    const { listener } = this;
    this.wire?.close();
    this.wire = undefined;
    this.answering = undefined;
    this.scanner = PROTOCOLS[this.endpoint.dialect].newScanner(this, this.keepValues);
    this.out.length = 0;
    this.unwritten = 0;
    this.reopen();
    listener.onBatchBegin(0);
    listener.onIncident({ kind: 'down', part: ONLY_PART, cause });
    for (let flight = this.flights.shift(); flight !== undefined; flight = this.flights.shift()) {
      flight.failure = cause;
      flight.lost = true;
      listener.onLanded(flight);
    }
    listener.onBatchEnd();
  }
}
