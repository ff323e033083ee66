import type { RespVersion } from '../../protocol/reply-encoder.js';
import type { ReplyValue } from '../../protocol/reply-value.js';
import type { Activity } from '../activity/activity.js';
import type { Watcher } from '../store/keys.js';
import type { Keyspace } from '../store/keyspace.js';
import type { Interests, NameIndex } from '../store/name-index.js';
import type { TypeName } from '../store/values.js';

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
  readonly subcommands?: Subcommands;
  /** `args[0]` is the name. Throws CommandError, and only before it has changed anything. */
  run(db: Keyspace, args: string[], client: Client): ReplyValue;
}

/** `run` gets the arguments that follow the subcommand's name. */
export type Subcommands = Record<
  string,
  Pick<CommandSpec, 'arity'> & { run(args: string[], client: Client): ReplyValue }
>;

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

/** What a blocking command waits for. */
export interface Wait {
  readonly keys: string[];
  readonly type: TypeName;
  readonly timeoutMs: number;
  readonly timeoutReply: ReplyValue;
  /** Finishes the command on one of the keys, which has come to hold the type. */
  take(key: string): ReplyValue;
}

/** The connection under a client. A store in the same process has none. */
export interface Link {
  /** `host:port` of the client's end, and of the server's. */
  readonly address: string;
  readonly localAddress: string;
  /** Whether the client has left, even if the event loop has not told of that yet. */
  hasLeft(): boolean;
  /** Sends the reply of a command that blocked, and goes on with the requests behind it. */
  resume(reply: ReplyValue): void;
  drop(): void;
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
  readonly link: Link | undefined;
  /** Milliseconds since 1970. */
  readonly connectedAt: number;
  readonly activeAt: number;
  /** The latest command's name, as INFO's `commandstats` has it. */
  lastCommand: string;
  readonly heldBytes: number;
  readonly isBlocked: boolean;
  /** What CLIENT SETINFO has told. */
  readonly library: { name: string; version: string };
  name: string;
  protocol: RespVersion;
  isAuthenticated: boolean;
  /** The connection closes after this reply. */
  isClosing: boolean;
  transaction: Transaction | undefined;
  /** Runs a command, unless memory or disk rule it out. An error comes back as a reply. */
  run(command: Command, args: string[]): ReplyValue;
  /** `run` without that check, for the commands of a transaction that has passed it as a whole. They never block. */
  runQueued(command: Command, args: string[]): ReplyValue;
  /** Holds back the running command's reply. Where waiting is impossible it does nothing, and the reply stands. */
  block(wait: Wait): void;
  /** Ends the wait with this reply, or else as its timeout would. */
  unblock(reply?: ReplyValue): void;
  /** Gives up its wait, transaction, watches, subscriptions and monitoring. */
  leaveAll(): void;
}

export type FsyncPolicy = 'always' | 'everysec' | 'no';

/** What commands and connections know of persistence. */
export interface Disk {
  readonly fsync: FsyncPolicy;
  /** Bytes of changes that are made in memory and not yet in the log. No reply may leave while there are any. */
  readonly pendingBytes: number;
  /** Why writes are refused just now. */
  readonly refusal: string | undefined;
  /** The disk has filled, and the little room that is left is for deletions. */
  readonly isShortOfRoom: boolean;
  /** Resolves if another server takes the directory over. No write succeeds after that. */
  readonly lost: Promise<Error>;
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
  /** Snapshots begun since the server started. */
  readonly saves: number;
  readonly lastSaveFailed: boolean;
  readonly lastWriteFailed: boolean;
  readonly logBytes: number;
}

interface Counters {
  commands: number;
  inputBytes: number;
  outputBytes: number;
  blockedClients: number;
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
  /** Those that have a connection, oldest first. */
  readonly clients: Set<Client>;
  readonly activity: Activity;
  readonly counters: Counters;
  readonly startedAt: number;
  /** Differs after a restart. */
  readonly runId: string;
  readonly password: string | undefined;
  readonly listDisplayLimit: number;
  readonly dialectName: string;
  /** 0 while nothing listens. */
  port: number;
  warn(message: string): void;
}
