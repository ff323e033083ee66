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

const buffers = new Map<Dialect, CommandBuffer>();

interface Waiter {
  resolve(reply: Reply): void;
  reject(error: Error): void;
}

/** A connection for what is not measured: handshakes, discovery and sampling. Arguments and bulk replies are latin1. */
export class ControlConnection implements Link, WireReceiver, ReplySink {
  /** About how long the target has worked for this connection since the handshake, if it had nothing else to do. */
  targetMs = 0;

  private askedAt = Number.NaN;
  private roundTripMs = 0;
  private readonly connectingMs: number;
  private readonly endpoint: Endpoint;
  private readonly wire: Wire;
  private readonly scanner: ReplyScanner;
  private readonly unwritten: string[][] = [];
  private readonly waiters: Waiter[] = [];
  private timer: NodeJS.Timeout | undefined;
  private onPart: ((elements: readonly Reply[]) => void) | undefined;
  private failure: TargetError | undefined;

  private constructor(endpoint: Endpoint, wire: Wire, connectingMs: number) {
    this.connectingMs = connectingMs;
    this.endpoint = endpoint;
    this.wire = wire;
    this.scanner = PROTOCOLS[endpoint.dialect].newScanner(this, true);
    wire.receiver = this;
  }

  /** Connects, and sends nothing. */
  static async dial(endpoint: Endpoint, isGentle = false): Promise<ControlConnection> {
    const dialledAt = performance.now();
    const wire = await Wire.dial(endpoint.target, endpoint.timeoutMs, isGentle);
    return new ControlConnection(endpoint, wire, performance.now() - dialledAt);
  }

  /** Connects, logs in, and waits until the server has shown that it is serving this connection. */
  static async open(endpoint: Endpoint, isGentle = false): Promise<ControlConnection> {
    const connection = await ControlConnection.dial(endpoint, isGentle);
    try {
      await connection.shakeHands();
      // Distance to the target is no work for it. A slow first reply says more of the connection's start than of that.
      connection.roundTripMs = Math.min(connection.targetMs, connection.connectingMs);
      connection.targetMs = 0;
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
    this.targetMs += Math.max(0, performance.now() - this.askedAt - this.roundTripMs) || 0;
    this.askedAt = Number.NaN;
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

  private async shakeHands(): Promise<void> {
    const { dialect, target } = this.endpoint;
    const { logIn, greeting } = PROTOCOLS[dialect];
    await logIn(this, target);
    if (greeting === undefined || target.lacksGreeting) return;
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
