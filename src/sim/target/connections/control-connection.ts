import { describeCause } from '../../../input/input-error.js';
import { type CommandBuffer, CommandName } from '../../../protocol/command-buffer.js';
import type { Dialect } from '../../../protocol/dialect.js';
import {
  isErrorReply,
  ProtocolError,
  type Reply,
  type ReplyScanner,
  type ReplySink,
  type ScannedReply,
} from '../../../protocol/reply.js';
import { PROTOCOLS } from '../../protocols/index.js';
import type { Link, ServerInfo } from '../../protocols/protocol.js';
import { isGreeting } from '../../protocols/resp.js';
import type { Ask } from '../../workload/contract.js';
import { addressOf, type Endpoint, TargetError, withoutPassword } from '../endpoint.js';
import { Wire, type WireReceiver } from './wire.js';

const DISTANCE_SAMPLES = 5;

const buffers = new Map<Dialect, CommandBuffer>();

interface Waiter {
  resolve(reply: Reply): void;
  reject(error: Error): void;
}

/** A connection for what is not measured: handshakes, discovery and sampling. Arguments and bulk replies are latin1. */
export class ControlConnection implements Link, WireReceiver, ReplySink {
  private askedAt = Number.NaN;
  /** So far: how often a write has waited for the first byte of its answer, and for how long in all. */
  private readonly waits = { count: 0, totalMs: 0 };
  private readonly endpoint: Endpoint;
  private readonly wire: Wire;
  private readonly scanner: ReplyScanner;
  private readonly unwritten: string[][] = [];
  private readonly waiters: Waiter[] = [];
  private timer: NodeJS.Timeout | undefined;
  private onPart: ((elements: readonly Reply[]) => void) | undefined;
  private failure: TargetError | undefined;

  private constructor(endpoint: Endpoint, wire: Wire) {
    this.endpoint = endpoint;
    this.wire = wire;
    this.scanner = PROTOCOLS[endpoint.dialect].newScanner(this, true);
    wire.receiver = this;
  }

  /** Connects, and sends nothing. */
  static async dial(endpoint: Endpoint, isGentle = false): Promise<ControlConnection> {
    return new ControlConnection(endpoint, await Wire.dial(endpoint.target, endpoint.timeoutMs, isGentle));
  }

  /** Connects, logs in, and waits until the server has shown that it is serving this connection. */
  static async open(endpoint: Endpoint, isGentle = false): Promise<ControlConnection> {
    const connection = await ControlConnection.dial(endpoint, isGentle);
    try {
      await connection.shakeHands();
      return connection;
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  get isOpen(): boolean {
    return this.failure === undefined;
  }

  /** Resolves with any reply, an error reply too. Requests may overlap. */
  request(name: string, ...args: string[]): Promise<Reply> {
    const reply = this.nextReply();
    if (!this.isOpen) return reply;
    // Requests that are made together go out in one write.
    if (this.unwritten.push([name, ...args]) === 1) queueMicrotask(() => this.write());
    return reply;
  }

  readonly ask: Ask = async (name, ...args) => {
    const reply = await this.request(name, ...args);
    this.assertAdmitted(reply);
    if (isErrorReply(reply)) throw this.refusal(`refused ${name}`, reply.error);
    return reply;
  };

  /** `ask` for an array that may be huge: its elements are passed on as they arrive, and never held all at once. */
  async askInParts(command: string, onPart: (elements: readonly Reply[]) => void): Promise<void> {
    this.onPart = onPart;
    try {
      const rest = await this.ask(command);
      if (Array.isArray(rest)) onPart(rest);
    } finally {
      this.onPart = undefined;
    }
  }

  /** Waits for a reply that no request of ours is waiting for, such as a greeting. */
  nextReply(): Promise<Reply> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      this.waiters.push({ resolve, reject });
      const { timeoutMs } = this.endpoint;
      this.timer ??= setTimeout(
        () => this.onEnd(`no reply in ${timeoutMs / 1000} s (it may be frozen or busy; --timeout waits longer)`),
        timeoutMs,
      );
    });
  }

  /**
   * The round trip of a request that is no work for the target; 0 if it takes none. The quickest of several counts,
   * because a slow one would make real work look free.
   */
  async measureDistanceMs(): Promise<number> {
    const { greeting } = this;
    if (greeting === undefined) return 0;
    const samples: number[] = [];
    while (samples.length < DISTANCE_SAMPLES) {
      samples.push(await this.workMsOf(() => this.request(greeting[0], ...greeting.slice(1)), 0));
    }
    return Math.min(...samples);
  }

  /** About how long the target works on the requests of `job`, if it has nothing else to do. */
  async workMsOf(job: () => Promise<unknown>, distanceMs: number): Promise<number> {
    const before = { ...this.waits };
    await job();
    return Math.max(0, this.waits.totalMs - before.totalMs - (this.waits.count - before.count) * distanceMs);
  }

  /** Undefined where the target will not say. */
  async readInfo(): Promise<ServerInfo | undefined> {
    const { dialect, target, lacksInfo } = this.endpoint;
    return lacksInfo ? undefined : PROTOCOLS[dialect].readInfo?.(this, target);
  }

  assertAdmitted(reply: Reply): void {
    if (!isErrorReply(reply) || PROTOCOLS[this.endpoint.dialect].refusalIn(reply.error) !== 'connection') return;
    const needsPassword = reply.error.includes('NOAUTH');
    const what = needsPassword ? 'needs a password (give --password or RADISH_PASSWORD)' : 'refused the connection';
    throw this.refusal(what, reply.error);
  }

  /** Gives up the socket to the fast path. */
  handOver(receiver: WireReceiver): Wire {
    if (this.failure) throw this.failure;
    this.wire.receiver = receiver;
    return this.wire;
  }

  close(): void {
    this.onEnd('closed');
  }

  onData(chunk: Buffer, length: number): void {
    if (!Number.isNaN(this.askedAt)) {
      this.waits.count++;
      this.waits.totalMs += performance.now() - this.askedAt;
      this.askedAt = Number.NaN;
    }
    try {
      this.scanner.feed(chunk, length);
      const part = this.onPart && this.scanner.takeElements?.();
      if (!part?.length) return;
      this.timer?.refresh();
      this.onPart?.(part);
    } catch (error) {
      const hint = error instanceof ProtocolError ? ' (check the address, and --dialect)' : '';
      this.onEnd(`${describeCause(error)}${hint}`);
    }
  }

  onReply({ value }: ScannedReply): void {
    const waiter = this.waiters.shift();
    if (!waiter) throw new ProtocolError(isErrorReply(value) ? value.error : 'a reply that nobody asked for');
    if (this.waiters.length > 0) this.timer?.refresh();
    else this.stopTimer();
    waiter.resolve(value);
  }

  onEnd(cause: string): void {
    const { target } = this.endpoint;
    this.failure ??= new TargetError(
      withoutPassword(`lost ${addressOf(target)}: ${cause}`, target),
      false,
      /reset|closed by/.test(cause),
    );
    this.wire.close();
    this.stopTimer();
    for (const waiter of this.waiters.splice(0)) waiter.reject(this.failure);
  }

  refusal(what: string, detail: string): TargetError {
    const { target } = this.endpoint;
    return new TargetError(`${addressOf(target)} ${what}: ${withoutPassword(detail, target)}`);
  }

  private get greeting(): readonly string[] | undefined {
    const { dialect, target } = this.endpoint;
    return target.lacksGreeting ? undefined : PROTOCOLS[dialect].greeting;
  }

  private async shakeHands(): Promise<void> {
    const { endpoint, greeting } = this;
    await PROTOCOLS[endpoint.dialect].logIn(this, endpoint.target);
    if (greeting === undefined) return;
    // Any answer will do, "unknown command" too.
    const answer = await this.request(greeting[0], ...greeting.slice(1));
    this.assertAdmitted(answer);
    if (isGreeting(answer)) throw this.refusal('sends a greeting', 'use --dialect radish-original, or auto');
  }

  private write(): void {
    const { dialect } = this.endpoint;
    const out = buffers.get(dialect) ?? PROTOCOLS[dialect].newBuffer();
    buffers.set(dialect, out);
    out.length = 0;
    let name: CommandName | undefined;
    for (const words of this.unwritten.splice(0)) {
      if (name?.text !== words[0]) name = new CommandName(words[0]);
      out.putCommand(name, words, 1);
    }
    if (Number.isNaN(this.askedAt)) this.askedAt = performance.now();
    if (this.isOpen) this.wire.write(out.bytes, out.length);
  }

  private stopTimer(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }
}

/** Opens a control connection for the length of one job. */
export async function withControl<Result>(
  endpoint: Endpoint,
  job: (connection: ControlConnection) => Promise<Result>,
): Promise<Result> {
  const connection = await ControlConnection.open(endpoint);
  try {
    return await job(connection);
  } finally {
    connection.close();
  }
}
