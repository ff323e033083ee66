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
  readonly wantsResp3?: boolean;
  /** A cluster's replica is to serve reads, and not redirect them. */
  readonly readsReplicas?: boolean;
}

/** What a server says of itself; null for what it does not. */
export interface ServerInfo {
  readonly memoryBytes: number | null;
  readonly keys: number | null;
  /** Since the server started. */
  readonly expiredKeys: number | null;
  readonly evictedKeys: number | null;
  readonly mode: 'standalone' | 'cluster' | 'sentinel' | undefined;
  readonly name?: string;
  readonly version?: string;
  /** Changes when it restarts. */
  readonly runId?: string;
  readonly uptimeSeconds?: number | null;
  /** Its own time, since the epoch. */
  readonly clockSeconds?: number | null;
  readonly isReplica?: boolean;
  readonly cpuSeconds?: number | null;
  /** The CPU time of the thread that runs commands, or the mean of several: it cannot grow faster than the clock. */
  readonly workSeconds?: number | null;
  readonly isSaving?: boolean;
  readonly isRewriting?: boolean;
  /** Numbers that rise with each. */
  readonly saves?: number | null;
  readonly rewrites?: number | null;
  readonly forkMicroseconds?: number | null;
  readonly config?: Record<string, string>;
}

export interface CommandCost {
  readonly calls: number;
  readonly microseconds: number;
}

/** What a server has spent its time on. Names are in upper case. */
export interface ServerActivity {
  readonly commands: ReadonlyMap<string, CommandCost>;
  readonly slowLog: readonly { id: number; endedAtSeconds: number; microseconds: number; command: string }[];
}

/** What an error reply denies, if it denies service and does not only fail one command. */
export type Refusal = 'connection' | 'keys' | 'writes';

/** All that differs on the wire from one dialect to the next. Which commands it has is the registry's business. */
export interface Protocol {
  /** A value may hold any byte, spaces and quotes too. */
  readonly isBinarySafe: boolean;
  /** What a key's name, as latin1, must be like. */
  readonly keyRule?: { readonly pattern: RegExp; readonly text: string };
  /** A command that is in no mix, whose answer shows that the server is serving a new connection. */
  readonly greeting?: readonly string[];
  /** The shapes in which a status such as OK may come. */
  readonly statusShapes: number;
  newBuffer(): CommandBuffer;
  newScanner(sink: ReplySink, keepValues: boolean): ReplyScanner;
  /** The words of the commands in one of its buffers, as latin1. */
  decodeCommands(buffer: CommandBuffer): string[][];
  /** All that a connection must say or hear before the greeting. */
  logIn(link: Link, login: Login): Promise<void>;
  refusalIn(error: string): Refusal | undefined;
  /** Gives undefined where this server will not say. */
  readInfo?(link: Link, login: Login): Promise<ServerInfo | undefined>;
  readActivity?(link: Link): Promise<ServerActivity | undefined>;
  /** The settings that bear on speed. */
  readConfig?(link: Link): Promise<Record<string, string>>;
}
