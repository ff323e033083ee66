import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { describeCause } from '../input/input-error.js';
import { textToBytes } from '../protocol/bytes.js';
import { isErrorReply, isStatusReply, ProtocolError, type Reply } from '../protocol/reply.js';
import { encodeReply } from '../protocol/reply-encoder.js';
import { RespScanner } from '../protocol/resp-scanner.js';

const CONNECT_TIMEOUT_MS = 10_000;

export interface Target {
  readonly host: string;
  readonly port: number;
  /** `host:port`, for messages and the prompt. */
  readonly address: string;
  readonly password?: string;
}

/** The server cannot be reached, was lost, or refuses the password. */
export class LinkError extends Error {}

/** One connection to a server, read a reply at a time. */
export class ServerLink {
  private readonly socket: Socket;
  private readonly replies: Reply[] = [];
  private failure: LinkError | undefined = undefined;
  private wake: () => void = () => {};
  private mayBeGreeted = true;

  private constructor(socket: Socket, address: string) {
    this.socket = socket;
    // The Julia server's bulk lengths count characters, not bytes; a looser reading costs nothing with other servers.
    const scanner = new RespScanner(
      { onReply: ({ value }) => this.accept(value) },
      { keepValues: true, looseLengths: true },
    );
    const fail = (cause: string): void => {
      this.failure ??= new LinkError(`lost the connection to ${address}: ${cause}`);
      socket.destroy();
      this.wake();
    };
    socket.on('data', (chunk: Buffer) => {
      try {
        scanner.feed(chunk, chunk.length);
      } catch (error) {
        if (!(error instanceof ProtocolError)) throw error;
        fail(`${error.message}. For the text and json-line dialects, use nc`);
      }
      this.wake();
    });
    socket.on('error', (error) => fail(describeCause(error)));
    socket.on('close', () => fail('the server closed it'));
  }

  static async open({ host, port, address, password }: Target): Promise<ServerLink> {
    const socket = connect({ host, port, noDelay: true });
    try {
      await once(socket, 'connect', { signal: AbortSignal.timeout(CONNECT_TIMEOUT_MS) });
    } catch (error) {
      socket.destroy();
      const cause = (error as Error).name === 'AbortError' ? 'timed out' : describeCause(error);
      throw new LinkError(`cannot connect to ${address}: ${cause}`);
    }
    const link = new ServerLink(socket, address);
    const reply = password === undefined ? null : await link.request(['AUTH', textToBytes(password)]);
    if (!isErrorReply(reply) || reply.error.includes('without any password')) return link;
    link.close();
    throw new LinkError(`${address} refused the password: ${reply.error}`);
  }

  get isOpen(): boolean {
    return this.failure === undefined;
  }

  request(args: string[]): Promise<Reply> {
    // A request has the form of a reply that is an array of strings.
    if (this.isOpen) this.socket.write(encodeReply(args, 2), 'latin1');
    return this.nextReply();
  }

  /** Rejects with LinkError once the connection is gone and its replies have been read. */
  async nextReply(): Promise<Reply> {
    while (this.replies.length === 0) {
      if (this.failure !== undefined) throw this.failure;
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
    return this.replies.shift() as Reply;
  }

  close(): void {
    this.failure ??= new LinkError('stopped waiting');
    this.socket.destroy();
  }

  private accept(reply: Reply): void {
    const isGreeting = this.mayBeGreeted && isStatusReply(reply) && reply.status.startsWith('Welcome');
    this.mayBeGreeted = false;
    if (!isGreeting) this.replies.push(reply);
  }
}
