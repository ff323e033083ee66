import { textToBytes } from '../../protocol/bytes.js';
import type { Reply, ScannedReply } from '../../protocol/reply.js';
import type { ControlConnection } from '../target/connections/control-connection.js';
import { listOf } from '../target/topology/directory.js';
import type { CompiledWorkload } from '../workload/compile.js';
import { TYPE } from '../workload/config.js';
import type { ReplyShapes } from '../workload/contract.js';
import type { Command } from '../workload/operations/command.js';
import type { Flight, OperationSource } from '../workload/operations/flight.js';
import { checkReply } from '../workload/operations/outcome.js';
import type { Inbox } from './inbox.js';

/** A consumer blocks for this long at a time, so that waiting for work is never taken for a silent server. */
const BLOCK_MS = 100;
const SWEPT_AT_ONCE = 1000;

export interface QueueReaderSetup {
  readonly workload: CompiledWorkload;
  /** As latin1. */
  readonly queue: string;
  readonly inbox: Inbox;
  /** It has stopped resting. */
  wake(): void;
}

/** One consumer of a list or a stream. */
export abstract class QueueReader implements OperationSource {
  readonly queue: string;
  protected readonly inbox: Inbox;
  private readonly setup: QueueReaderSetup;
  private reply: Reply = null;
  private isResting = false;

  constructor(setup: QueueReaderSetup) {
    this.setup = setup;
    this.queue = setup.queue;
    this.inbox = setup.inbox;
  }

  get mustWait(): boolean {
    return this.isResting;
  }

  abstract compose(flight: Flight): boolean;
  /** Takes what is left in the queue when the run is over. */
  abstract sweep(connection: ControlConnection): Promise<void>;
  /** Says whether the reply held a message. */
  protected abstract takeMessages(reply: Reply, now: number): boolean;

  check(flight: Flight, reply: ScannedReply): void {
    checkReply(flight, reply);
    this.reply = reply.value;
  }

  settle(flight: Flight, now: number): void {
    const { inbox } = this;
    if (flight.failure !== undefined) this.rest(BLOCK_MS);
    else if (this.reply === null) flight.count = 0;
    // The time before the message was due was spent waiting for work.
    else if (this.takeMessages(this.reply, now)) flight.dueAt = Math.max(flight.sentAt, inbox.header.dueAt || 0);
    if (inbox.busyUntil > now) this.rest(inbox.busyUntil - now);
  }

  protected commandOf(command: string, reply: ReplyShapes): Command {
    return this.setup.workload.table.compile({ command, reply, nilMeans: 'noMember' });
  }

  protected send(flight: Flight, command: Command, words: readonly string[]): true {
    const { out, table } = this.setup.workload;
    flight.row = table.rowOf(command.name);
    flight.category = TYPE;
    flight.count = 1;
    flight.addCommand(command);
    out.putCommand(command.encoded, words, 0);
    return true;
  }

  private rest(milliseconds: number): void {
    this.isResting = true;
    setTimeout(() => {
      this.isResting = false;
      this.setup.wake();
    }, milliseconds).unref();
  }
}

export class ListReader extends QueueReader {
  private readonly pop = this.commandOf('BLPOP', 'array|nil');
  private readonly words = [this.queue, `${BLOCK_MS / 1000}`];

  compose(flight: Flight): boolean {
    return this.send(flight, this.pop, this.words);
  }

  async sweep({ ask }: ControlConnection): Promise<void> {
    for (let start = 0; ; start += SWEPT_AT_ONCE) {
      const messages = listOf(await ask('LRANGE', this.queue, `${start}`, `${start + SWEPT_AT_ONCE - 1}`));
      for (const message of messages) this.inbox.take(message, Number.MAX_SAFE_INTEGER);
      if (messages.length < SWEPT_AT_ONCE) break;
    }
    await ask('DEL', this.queue);
  }

  protected takeMessages(reply: Reply, now: number): boolean {
    this.inbox.take(listOf(reply)[1], now);
    return true;
  }
}

/** Reads as one consumer of a group, and acknowledges what it has handled before it reads again. */
export class StreamReader extends QueueReader {
  private readonly read = this.commandOf('XREADGROUP', 'array|nil');
  private readonly acknowledge = this.commandOf('XACK', 'integer');
  private readonly group: string;
  private readonly identity: string[];
  private readonly readWords: string[];
  private readonly create = this.commandOf('XGROUP', 'status');
  private handled: string[] = [];
  /** As after a restart. It makes the group again, as an application would. */
  private lacksGroup = false;

  constructor(setup: QueueReaderSetup, group: string, client: number, batch: number) {
    super(setup);
    this.group = textToBytes(group);
    this.identity = ['GROUP', this.group, `client${client}`];
    this.readWords = [...this.identity, 'COUNT', `${batch}`, 'BLOCK', `${BLOCK_MS}`, 'STREAMS', this.queue, '>'];
  }

  compose(flight: Flight): boolean {
    if (this.lacksGroup) return this.send(flight, this.create, ['CREATE', this.queue, this.group, '0', 'MKSTREAM']);
    if (this.handled.length === 0) return this.send(flight, this.read, this.readWords);
    return this.send(flight, this.acknowledge, [this.queue, this.group, ...this.handled]);
  }

  override settle(flight: Flight, now: number): void {
    // Another consumer was quicker.
    if (flight.failure?.startsWith('BUSYGROUP')) flight.failure = undefined;
    this.lacksGroup = flight.failure?.startsWith('NOGROUP') ?? false;
    super.settle(flight, now);
  }

  /** First what it was given and never got, as over a lost connection; then what nobody has been given. */
  async sweep({ ask }: ControlConnection): Promise<void> {
    for (const from of ['0', '>']) {
      do {
        if (this.handled.length > 0) await ask('XACK', this.queue, this.group, ...this.handled.splice(0));
        const reply = await ask(
          'XREADGROUP',
          ...this.identity,
          'COUNT',
          `${SWEPT_AT_ONCE}`,
          'STREAMS',
          this.queue,
          from,
        );
        this.takeMessages(reply, Number.MAX_SAFE_INTEGER);
      } while (this.handled.length > 0);
    }
  }

  protected takeMessages(reply: Reply, now: number): boolean {
    // RESP2 has a list of streams, and RESP3 a map.
    const [first, second] = listOf(reply);
    const entries = listOf(Array.isArray(first) ? first[1] : second).map(listOf);
    this.handled = entries.map(([id]) => String(id));
    for (const [, fields] of entries) this.inbox.take(listOf(fields)[1], now);
    return entries.length > 0;
  }
}
