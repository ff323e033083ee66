import { CommandBuffer, CommandName } from '../../protocol/command-buffer.js';
import { isErrorReply, type ScannedReply } from '../../protocol/reply.js';
import { Connection } from '../target/connections/connection.js';
import { ControlConnection } from '../target/connections/control-connection.js';
import type { Endpoint } from '../target/endpoint.js';
import type { Inbox, Receipts } from './inbox.js';

interface SubscriptionSetup {
  /** Asked for each connection, as a failover may change the answer. */
  locate(): Promise<Endpoint>;
  readonly command: 'SUBSCRIBE' | 'PSUBSCRIBE';
  readonly names: readonly string[];
  readonly inbox: Inbox;
  readonly receipts: Receipts;
}

/** A connection that sends nothing, and whose replies are messages. It subscribes again when it is reopened. */
export class Subscription extends Connection {
  /** The server has had all its names, or has refused them with this error. */
  isConfirmed = false;
  refusal: string | undefined = undefined;
  private readonly setup: SubscriptionSetup;
  private readAt = 0;
  private resting: NodeJS.Timeout | undefined = undefined;

  constructor(endpoint: Endpoint, out: CommandBuffer, setup: SubscriptionSetup) {
    super(endpoint, out, true);
    this.setup = setup;
  }

  /** From now on it reads whatever comes, however busy its consumer is. */
  readonly stopResting = (): void => {
    clearTimeout(this.resting);
    this.resting = undefined;
    this.wire?.resume();
  };

  override onData(chunk: Buffer, length: number): void {
    const { inbox, receipts } = this.setup;
    this.readAt = performance.now();
    super.onData(chunk, length);
    // What a slow subscriber has not read piles up at the server, as it would for a real one.
    const busyMs = Math.min(inbox.busyUntil, receipts.closesAt) - this.readAt;
    if (busyMs < 1 || this.resting !== undefined) return;
    this.wire?.pause();
    this.resting = setTimeout(this.stopResting, busyMs);
  }

  override onReply({ value }: ScannedReply): void {
    const last = Array.isArray(value) ? value[value.length - 1] : value;
    if (typeof last === 'string') this.setup.inbox.take(last, this.readAt);
    else if (isErrorReply(last)) this.refusal = last.error;
    else if (last === this.setup.names.length) this.isConfirmed = true;
  }

  override needsOutline(): boolean {
    return false;
  }

  override onEnd(cause: string): void {
    this.setup.receipts.counts.droppedSubscribers++;
    super.onEnd(cause);
  }

  override close(): void {
    this.stopResting();
    super.close();
  }

  protected override async dial(): Promise<ControlConnection> {
    const endpoint = await this.setup.locate();
    // Under RESP3 the messages would be pushes, which the scanner drops.
    return ControlConnection.open({ ...endpoint, target: { ...endpoint.target, wantsResp3: false } });
  }

  protected override onOpen(): void {
    const out = new CommandBuffer();
    out.putCommand(new CommandName(this.setup.command), this.setup.names, 0);
    this.write(out.bytes, out.length);
  }
}
