import type { RespVersion } from '../protocol/reply-encoder.js';
import { type Failure, failure, type ReplyValue, replySize, status } from '../protocol/reply-value.js';
import type { CommandStats } from './activity/activity.js';
import { CommandError, wrongArity } from './command-error.js';
import { brief, keyword } from './commands/arguments.js';
import type { Client, Command, Link, ServerState, Subscriber, Transaction, Wait } from './commands/command.js';
import { isSubscribedInResp2 } from './commands/connection.js';
import { objectionToSubcommand } from './commands/subcommands.js';
import { endTransaction, REPLY_TOO_LARGE } from './commands/transactions.js';
import type { Dialect } from './dialects/dialect.js';
import { LIMITS } from './limits.js';
import type { Watcher } from './store/keys.js';
import { Interests } from './store/name-index.js';
import { serveWaiters, Waiting } from './waiting.js';

const QUEUED = status('QUEUED');
const SHORT_OF_ROOM = 'MISCONF the write was not made, because the disk is full: delete keys, then send BGSAVE';
const BEFORE_AUTH = new Set(['AUTH', 'HELLO', 'QUIT', 'EXIT', 'RESET']);
const WHILE_SUBSCRIBED = new Set([
  'SUBSCRIBE',
  'UNSUBSCRIBE',
  'PSUBSCRIBE',
  'PUNSUBSCRIBE',
  'PING',
  'QUIT',
  'EXIT',
  'RESET',
]);

/** About what the store, or a transaction's queue, spends on an argument besides its bytes. */
const ARGUMENT_OVERHEAD = 72;

const NO_ARGUMENTS: string[] = [];

let lastId = 0;

/** One client's state, and the way from its arguments to a reply. It knows nothing of sockets or bytes. */
export class Session implements Client {
  readonly id = ++lastId;
  readonly server: ServerState;
  readonly commands: ReadonlyMap<string, Command>;
  readonly watched: Interests<Watcher>;
  readonly channels: Interests<Subscriber>;
  readonly patterns: Interests<Subscriber>;
  readonly deliver: (message: ReplyValue) => void;
  readonly link: Link | undefined;
  readonly connectedAt = Date.now();
  readonly library = { name: '', version: '' };
  activeAt = this.connectedAt;
  lastCommand = 'NULL';
  name = '';
  protocol: RespVersion = 2;
  isAuthenticated: boolean;
  isClosing = false;
  sawChange = false;
  transaction: Transaction | undefined = undefined;

  /**
   * Set when the last reply rests on changes that are not in the log yet. Should they be rolled back, this gives the
   * reply to send instead: a refusal for a write, a fresh answer for a read.
   */
  answerAgain: (() => ReplyValue) | undefined = undefined;

  private readonly dialect: Dialect;
  private waiting: Waiting | undefined = undefined;
  private isInExec = false;
  /** The command that `execute` has run and `finish` has yet to record. */
  private running: Command | undefined = undefined;
  private runningArgs = NO_ARGUMENTS;
  private hasFailed = false;

  constructor(server: ServerState, dialect: Dialect, deliver: (message: ReplyValue) => void, link?: Link) {
    this.server = server;
    this.link = link;
    this.dialect = dialect;
    this.commands = dialect.commands;
    this.deliver = deliver;
    this.isAuthenticated = server.password === undefined;
    this.watched = new Interests<Watcher>(server.db.watchers, this);
    this.channels = new Interests<Subscriber>(server.channels, this);
    this.patterns = new Interests<Subscriber>(server.patterns, this);
  }

  /** Memory that the server holds for this client. */
  get heldBytes(): number {
    const interests = this.watched.bytes + this.channels.bytes + this.patterns.bytes;
    return interests + (this.transaction?.bytes ?? 0) + (this.waiting?.keys.bytes ?? 0);
  }

  get isBlocked(): boolean {
    return this.waiting !== undefined;
  }

  /** If the client `isBlocked` afterwards, the reply is not to be sent. `finish` must follow. */
  execute(args: string[]): ReplyValue {
    this.answerAgain = undefined;
    this.server.counters.commands++;
    const command = this.commands.get(args[0]) ?? this.findInAnyCase(args[0]);
    if (command === undefined) return this.refuseUnknown(args);
    const objection = this.objectionTo(command, args);
    if (objection !== undefined) return this.refuseKnown(command, args, objection);
    if (this.transaction !== undefined && !command.isImmediate) return this.enqueue(this.transaction, command, args);
    this.running = command;
    this.runningArgs = args;
    const reply = withinLimit(this.run(command, args));
    this.hasFailed = isFailure(reply);
    return reply;
  }

  /** Once the reply is on its way: records the command, and serves those whom it has given something to take. */
  finish(): void {
    const { db, activity } = this.server;
    if (this.running === undefined) activity.readClock();
    else this.record(this.running, this.runningArgs, this.hasFailed);
    this.running = undefined;
    this.runningArgs = NO_ARGUMENTS;
    if (db.readyKeys.size === 0) return;
    serveWaiters(db);
    activity.readClock();
  }

  /** The error for a request that cannot be run, which also dooms an open transaction. */
  refuse(text: string): Failure {
    this.answerAgain = undefined;
    if (this.transaction !== undefined) this.transaction.isAborted = true;
    return failure(text);
  }

  run(command: Command, args: string[]): ReplyValue {
    const { db, disk } = this.server;
    let reply: ReplyValue;
    try {
      if (disk?.refusal !== undefined && changesData(command)) throw new CommandError(disk.refusal);
      if (command.access === 'write' && disk?.isShortOfRoom) throw new CommandError(SHORT_OF_ROOM);
      if (command.access === 'write') db.assertRoom(sizeOf(args), args.length);
      reply = this.runAdmitted(command, args);
    } catch (error) {
      reply = this.describeFailure(error, command);
    }
    if (disk !== undefined && disk.pendingBytes > 0 && command.access !== 'none') this.prepareRetry(command, args);
    return reply;
  }

  runQueued(command: Command, args: string[]): ReplyValue {
    this.isInExec = true;
    const reply = this.runAdmitted(command, args);
    this.isInExec = false;
    this.record(command, args, isFailure(reply));
    return reply;
  }

  block(wait: Wait): void {
    const { running, runningArgs, server } = this;
    if (this.link === undefined || this.isInExec || running === undefined) return;
    const serve = (key: string): void => {
      if (this.link?.hasLeft()) this.leaveAll();
      else this.resume(withinLimit(this.run({ ...running, run: () => wait.take(key) }, runningArgs)));
    };
    this.waiting = new Waiting(server.db, wait, serve, () => this.unblock());
    server.counters.blockedClients++;
  }

  unblock(reply = this.waiting?.wait.timeoutReply ?? null): void {
    this.answerAgain = undefined;
    this.resume(reply);
  }

  leaveAll(): void {
    this.stopWaiting();
    endTransaction(this);
    this.channels.clear();
    this.patterns.clear();
    this.server.activity.monitors.delete(this);
  }

  private resume(reply: ReplyValue): void {
    this.stopWaiting();
    this.link?.resume(reply);
  }

  private stopWaiting(): void {
    if (this.waiting === undefined) return;
    this.waiting.end();
    this.waiting = undefined;
    this.server.counters.blockedClients--;
  }

  private record(command: Command, args: string[], hasFailed: boolean): void {
    const stats = this.statsOf(command, args);
    if (hasFailed) stats.failed++;
    this.lastCommand = stats.name;
    this.server.activity.record(stats, args, this);
  }

  private statsOf({ name, subcommands }: Command, args: string[]): CommandStats {
    const isSubcommand = subcommands !== undefined && args.length > 1 && keyword(args[1]) in subcommands;
    return this.server.activity.statsOf(isSubcommand ? `${name}|${keyword(args[1])}` : name);
  }

  private runAdmitted(command: Command, args: string[]): ReplyValue {
    const { db, disk } = this.server;
    db.isReading = command.access === 'read';
    try {
      const reply = command.run(db, args, this);
      disk?.endWrite();
      return reply;
    } catch (error) {
      return this.describeFailure(error, command);
    } finally {
      db.isReading = false;
    }
  }

  private findInAnyCase(name: string): Command | undefined {
    const known = upperCaseNames.get(name);
    if (known !== undefined) return this.commands.get(known);
    const command = this.commands.get(keyword(name));
    if (command !== undefined && name === name.toLowerCase()) upperCaseNames.set(name, command.name);
    return command;
  }

  private objectionTo({ name, arity, subcommands }: Command, args: string[]): string | undefined {
    if (args.length - 1 < arity[0] || args.length - 1 > arity[1]) return wrongArity(name).message;
    if (!this.isAuthenticated && !BEFORE_AUTH.has(name)) return 'NOAUTH Authentication required.';
    const mistake = subcommands && objectionToSubcommand(subcommands, args);
    if (mistake !== undefined) return mistake;
    if (isSubscribedInResp2(this) && !WHILE_SUBSCRIBED.has(name)) {
      const allowed = '(P)SUBSCRIBE / (P)UNSUBSCRIBE / PING / QUIT / RESET';
      return `ERR Can't execute '${name.toLowerCase()}': only ${allowed} are allowed in this context`;
    }
    return undefined;
  }

  private refuseKnown(command: Command, args: string[], objection: string): Failure {
    this.statsOf(command, args).rejected++;
    if (command.name !== 'EXEC' || !this.isAuthenticated) return this.refuse(objection);
    endTransaction(this);
    return failure(`EXECABORT Transaction discarded because of: ${objection.replace(/^ERR /, '')}`);
  }

  private refuseUnknown([name, ...args]: string[]): Failure {
    if (this.dialect.unknownEndsTransaction) endTransaction(this);
    const shown = args.slice(0, 32).map((arg) => `'${brief(arg)}' `);
    const text = `ERR unknown command '${brief(name)}', with args beginning with: ${brief(shown.join(''))}`;
    return this.refuse(text.replace(/[^ -~]/g, '?'));
  }

  private enqueue(transaction: Transaction, command: Command, args: string[]): ReplyValue {
    if (transaction.queue.length >= LIMITS.queuedCommands) {
      return this.refuse(`ERR a transaction exceeds the limit of ${LIMITS.queuedCommands} queued commands`);
    }
    transaction.queue.push({ command, args });
    transaction.bytes += sizeOf(args);
    return QUEUED;
  }

  /** A method of its own, so that `run` does not pay for a closure that it seldom needs. */
  private prepareRetry(command: Command, args: string[]): void {
    this.answerAgain = () => this.run(command, args);
  }

  /** A fault in one command must not end the service for everybody. */
  private describeFailure(error: unknown, command: Command): Failure {
    if (error instanceof CommandError) return failure(error.message);
    this.server.warn(`${command.name} failed unexpectedly: ${error instanceof Error ? error.stack : error}`);
    return failure(`ERR internal error in '${command.name.toLowerCase()}' command`);
  }
}

/** Lower-case command names that clients have used, so that they need converting only once. */
const upperCaseNames = new Map<string, string>();

function withinLimit(reply: ReplyValue): ReplyValue {
  return replySize(reply) > LIMITS.replyBytes ? REPLY_TOO_LARGE : reply;
}

export function isFailure(reply: ReplyValue): reply is Failure {
  return typeof reply === 'object' && reply !== null && (reply as Failure).kind === 'failure';
}

function changesData({ access }: Command): boolean {
  return access === 'write' || access === 'delete';
}

function sizeOf(args: string[]): number {
  let bytes = 0;
  for (const arg of args) bytes += ARGUMENT_OVERHEAD + arg.length;
  return bytes;
}
