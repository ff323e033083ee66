import type { RespVersion } from '../protocol/reply-encoder.js';
import { type Failure, failure, type ReplyValue, replySize, status } from '../protocol/reply-value.js';
import { CommandError, wrongArity } from './command-error.js';
import { brief, keyword } from './commands/arguments.js';
import type { Client, Command, ServerState, Subscriber, Transaction } from './commands/command.js';
import { isSubscribedInResp2 } from './commands/connection.js';
import { endTransaction, REPLY_TOO_LARGE } from './commands/transactions.js';
import type { Dialect } from './dialects/dialect.js';
import { LIMITS } from './limits.js';
import type { Watcher } from './store/keyspace.js';
import { Interests } from './store/name-index.js';

const QUEUED = status('QUEUED');
const BEFORE_AUTH = new Set(['AUTH', 'HELLO', 'QUIT', 'EXIT']);
const WHILE_SUBSCRIBED = new Set(['SUBSCRIBE', 'UNSUBSCRIBE', 'PSUBSCRIBE', 'PUNSUBSCRIBE', 'PING', 'QUIT', 'EXIT']);

/** About what the store, or a transaction's queue, spends on an argument besides its bytes. */
const ARGUMENT_OVERHEAD = 72;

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

  constructor(server: ServerState, dialect: Dialect, deliver: (message: ReplyValue) => void) {
    this.server = server;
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
    return (this.transaction?.bytes ?? 0) + this.watched.bytes + this.channels.bytes + this.patterns.bytes;
  }

  execute(args: string[]): ReplyValue {
    this.answerAgain = undefined;
    this.server.counters.commands++;
    const command = this.commands.get(args[0]) ?? this.findInAnyCase(args[0]);
    if (command === undefined) return this.refuseUnknown(args);
    const objection = this.objectionTo(command, args.length - 1);
    if (objection !== undefined) return this.refuseKnown(command, objection);
    if (this.transaction !== undefined && !command.isImmediate) return this.enqueue(this.transaction, command, args);
    const reply = this.run(command, args);
    return replySize(reply) > LIMITS.replyBytes ? REPLY_TOO_LARGE : reply;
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
      if (command.access === 'write') db.assertRoom(sizeOf(args), args.length);
      reply = this.runAdmitted(command, args);
    } catch (error) {
      reply = this.describeFailure(error, command);
    }
    if (disk !== undefined && disk.pendingBytes > 0 && command.access !== 'none') this.prepareRetry(command, args);
    return reply;
  }

  runAdmitted(command: Command, args: string[]): ReplyValue {
    const { db, disk } = this.server;
    try {
      const reply = command.run(db, args, this);
      disk?.endWrite();
      return reply;
    } catch (error) {
      return this.describeFailure(error, command);
    }
  }

  close(): void {
    endTransaction(this);
    this.channels.clear();
    this.patterns.clear();
  }

  private findInAnyCase(name: string): Command | undefined {
    const known = upperCaseNames.get(name);
    if (known !== undefined) return this.commands.get(known);
    const command = this.commands.get(keyword(name));
    if (command !== undefined && name === name.toLowerCase()) upperCaseNames.set(name, command.name);
    return command;
  }

  private objectionTo({ name, arity }: Command, argumentCount: number): string | undefined {
    if (argumentCount < arity[0] || argumentCount > arity[1]) return wrongArity(name).message;
    if (!this.isAuthenticated && !BEFORE_AUTH.has(name)) return 'NOAUTH Authentication required.';
    if (isSubscribedInResp2(this) && !WHILE_SUBSCRIBED.has(name)) {
      const allowed = '(P)SUBSCRIBE / (P)UNSUBSCRIBE / PING / QUIT';
      return `ERR Can't execute '${name.toLowerCase()}': only ${allowed} are allowed in this context`;
    }
    return undefined;
  }

  private refuseKnown(command: Command, objection: string): Failure {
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

function changesData({ access }: Command): boolean {
  return access === 'write' || access === 'delete';
}

function sizeOf(args: string[]): number {
  let bytes = 0;
  for (const arg of args) bytes += ARGUMENT_OVERHEAD + arg.length;
  return bytes;
}
