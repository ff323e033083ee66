import type { CommandBuffer } from '../../protocol/command-buffer.js';
import type { Reply, ReplyScanner, ReplySink } from '../../protocol/reply.js';

/** A connection, for what is not measured. Arguments and bulk replies are latin1. */
export interface Link {
  /** Resolves with any reply, an error too. */
  request(...command: string[]): Promise<Reply>;
  /** Waits for a reply that no request is waiting for, such as a greeting. */
  nextReply(): Promise<Reply>;
  /** Throws if an error reply means that the server will not serve this connection. */
  assertAdmitted(reply: Reply): void;
  /** An error that names the target. */
  refusal(what: string, detail: string): Error;
}

/** What a connection tells the server at its start. */
export interface Login {
  readonly user?: string;
  readonly password?: string;
  readonly database?: number;
}

/** What a server says of itself; null for what it does not. */
export interface ServerInfo {
  readonly memoryBytes: number | null;
  readonly keys: number | null;
  /** Since the server started. */
  readonly expiredKeys: number | null;
  readonly evictedKeys: number | null;
  readonly isClusterNode: boolean;
}

/** What an error reply denies, if it denies service and does not only fail one command. */
export type Refusal = 'connection' | 'keys' | 'writes';

/** All that differs on the wire from one dialect to the next. Which commands it has is the registry's business. */
export interface Protocol {
  /** An argument may hold any byte, spaces and quotes too. */
  readonly isBinarySafe: boolean;
  /** The shapes in which a status such as OK may come. */
  readonly statusShapes: number;
  newBuffer(): CommandBuffer;
  newScanner(sink: ReplySink, keepValues: boolean): ReplyScanner;
  /** The words of the commands in one of its buffers, as latin1. */
  decodeCommands(buffer: CommandBuffer): string[][];
  /** Logs in, and waits until the server has shown that it is serving this connection. */
  shakeHands(link: Link, login: Login): Promise<void>;
  refusalIn(error: string): Refusal | undefined;
  /** Gives undefined where this server will not say. */
  readInfo?(link: Link, login: Login): Promise<ServerInfo | undefined>;
}
