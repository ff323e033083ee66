import type { RespVersion } from '../../protocol/reply-encoder.js';
import type { ReplyValue } from '../../protocol/reply-value.js';
import type { Keyspace, Watcher } from '../store/keyspace.js';
import type { Interests, NameIndex } from '../store/name-index.js';

/**
 * What a command does to the data. A `write` may need memory and is refused at the limit; a `delete` needs none. Both
 * are refused while the disk fails.
 */
export type Access = 'none' | 'read' | 'write' | 'delete';

export const MANY = Number.POSITIVE_INFINITY;

/** One row of the command table. */
export interface CommandSpec {
  /** The arguments, as HELP shows them. */
  readonly usage: string;
  /** The fewest and the most arguments, not counting the name. */
  readonly arity: readonly [number, number];
  readonly access: Access;
  readonly help: string;
  /** Runs at once inside MULTI, instead of being queued. */
  readonly isImmediate?: boolean;
  /** `args[0]` is the name. Throws CommandError, and only before it has changed anything. */
  run(db: Keyspace, args: string[], client: Client): ReplyValue;
}

export type CommandSpecs = Record<string, CommandSpec>;

export interface Command extends CommandSpec {
  readonly name: string;
}

export interface Transaction {
  readonly queue: { readonly command: Command; readonly args: string[] }[];
  bytes: number;
  /** A command was refused while queueing, so EXEC will run none. */
  isAborted: boolean;
}

export interface Subscriber {
  deliver(message: ReplyValue): void;
}

/** What a command can see and change of the connection that sent it. */
export interface Client extends Watcher, Subscriber {
  readonly id: number;
  readonly server: ServerState;
  /** The commands of its dialect, by upper-case name. */
  readonly commands: ReadonlyMap<string, Command>;
  readonly watched: Interests<Watcher>;
  readonly channels: Interests<Subscriber>;
  readonly patterns: Interests<Subscriber>;
  name: string;
  protocol: RespVersion;
  isAuthenticated: boolean;
  /** The connection closes after this reply. */
  isClosing: boolean;
  transaction: Transaction | undefined;
  /** Runs a command, unless memory or disk rule it out. An error comes back as a reply. */
  run(command: Command, args: string[]): ReplyValue;
  /** `run` without that check, for the commands of a transaction that has passed it as a whole. */
  runAdmitted(command: Command, args: string[]): ReplyValue;
}

export type FsyncPolicy = 'always' | 'everysec' | 'no';

/** What commands and connections know of persistence. */
export interface Disk {
  readonly fsync: FsyncPolicy;
  /** Bytes of changes that are made in memory and not yet in the log. No reply may leave while there are any. */
  readonly pendingBytes: number;
  /** Why writes are refused just now. */
  readonly refusal: string | undefined;
  readonly status: DiskStatus;
  /** Marks the end of a command, which counts as a write if it changed anything. */
  endWrite(): void;
  /** Logs the pending changes. If it cannot, it undoes them and calls `onFailure`, during which writes are refused. */
  commit(onFailure: () => void): void;
  /** Writes a snapshot, after the one that may be running. Never rejects: the result is the cause of a failure. */
  save(): Promise<string | undefined>;
  close(): Promise<void>;
}

export interface DiskStatus {
  /** Milliseconds since 1970. */
  readonly lastSnapshotAt: number | undefined;
  readonly writesSinceSnapshot: number;
  readonly isSaving: boolean;
  readonly lastSaveFailed: boolean;
  readonly lastWriteFailed: boolean;
  readonly logBytes: number;
}

interface Counters {
  commands: number;
  inputBytes: number;
  outputBytes: number;
  connectedClients: number;
  acceptedConnections: number;
  rejectedConnections: number;
  /** What counts against `LIMITS.clientBytes`. */
  clientBytes: number;
  /** What counts against `LIMITS.unreadReplyBytes`. */
  largeReplyBytes: number;
}

/** What all clients of one store share. */
export interface ServerState {
  readonly db: Keyspace;
  readonly disk: Disk | undefined;
  readonly channels: NameIndex<Subscriber>;
  readonly patterns: NameIndex<Subscriber>;
  readonly counters: Counters;
  readonly startedAt: number;
  readonly password: string | undefined;
  readonly listDisplayLimit: number;
  readonly dialectName: string;
  /** 0 while nothing listens. */
  port: number;
  warn(message: string): void;
}
