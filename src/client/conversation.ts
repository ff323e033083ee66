import { bytesToText } from '../protocol/bytes.js';
import { QuotingError, splitArguments } from '../protocol/inline.js';
import { isErrorReply, isStatusReply, type Reply } from '../protocol/reply.js';
import { describeUnknown, helpFor, helpOverview } from './help.js';
import { ServerLink, type Target } from './server-link.js';

/** Where a conversation's results go. */
interface Screen {
  /** `command` is the name in upper case. */
  showReply(reply: Reply, command: string): void;
  showText(lines: string[]): void;
  /** Nobody reads any more, which ends a subscription. */
  readonly isClosed?: boolean;
}

const NOT_SENT = { error: 'not sent: the transaction is broken; end it with DISCARD' };
const NOT_RUN = { error: 'EXECABORT Transaction discarded because of a malformed line or a lost connection.' };

/** Turns typed lines into commands, and answers HELP itself. It connects when a command needs it. */
export class Conversation {
  isInTransaction = false;
  private isWatching = false;
  /** The server has lost part of the transaction, or what it watched, so none of it may run. */
  private isBroken = false;
  private target: Target;
  private readonly screen: Screen;
  private link: ServerLink | undefined = undefined;

  constructor(target: Target, screen: Screen) {
    this.target = target;
    this.screen = screen;
  }

  async connect(): Promise<ServerLink> {
    this.link ??= await ServerLink.open(this.target);
    return this.link;
  }

  /** Whether the server has closed the connection since the last command. */
  get isLost(): boolean {
    return this.link !== undefined && !this.link.isOpen;
  }

  /** The next command opens a new connection. A command that is waiting fails with LinkError. */
  disconnect(): void {
    this.link?.close();
    this.link = undefined;
    this.isBroken ||= this.isInTransaction || this.isWatching;
  }

  /** Handles one line, given as bytes. False after QUIT or EXIT. Rejects with LinkError. */
  async handle(line: string): Promise<boolean> {
    const args = this.split(line);
    const command = args[0]?.toUpperCase();
    if (command === 'QUIT' || command === 'EXIT') return false;
    if (command === 'HELP') this.help(args[1] && bytesToText(args[1]));
    else if (command === undefined) return true;
    else if (this.isBroken && (this.isInTransaction || command === 'MULTI')) this.refuse(command);
    else await this.send(command, args);
    return true;
  }

  private split(line: string): string[] {
    try {
      return splitArguments(line);
    } catch (error) {
      if (!(error instanceof QuotingError)) throw error;
      this.screen.showReply({ error: error.message }, '');
      if (this.isInTransaction) this.disconnect();
      return [];
    }
  }

  private help(name: string | undefined): void {
    const lines = name ? helpFor(name) : helpOverview();
    if (lines === undefined) this.screen.showReply({ error: describeUnknown(name ?? '') }, 'HELP');
    else this.screen.showText(lines);
  }

  private refuse(command: string): void {
    const replies: Record<string, Reply> = { EXEC: NOT_RUN, DISCARD: { status: 'OK' } };
    this.screen.showReply(replies[command] ?? NOT_SENT, command);
    this.isInTransaction = !(command in replies);
    this.isBroken = this.isInTransaction;
    this.isWatching = false;
  }

  private async send(command: string, args: string[]): Promise<void> {
    // Noted before sending, so that it holds if the connection fails on this very command.
    const wasInTransaction = this.isInTransaction;
    if (command === 'MULTI') this.isInTransaction = true;
    if (wasInTransaction && (command === 'EXEC' || command === 'DISCARD'))
      this.isInTransaction = this.isWatching = false;
    const link = await this.connect();
    const reply = await link.request(args);
    this.screen.showReply(reply, command);
    if (isErrorReply(reply)) {
      if (command === 'MULTI') this.isInTransaction = wasInTransaction;
      return;
    }
    if (command === 'RESET') this.isInTransaction = this.isWatching = this.isBroken = false;
    if (command === 'WATCH') this.isWatching = true;
    if (command === 'UNWATCH' && !wasInTransaction) this.isWatching = this.isBroken = false;
    if (command === 'AUTH' && isStatusReply(reply) && reply.status === 'OK') {
      this.target = { ...this.target, password: bytesToText(args[args.length - 1]) };
    }
    // These confirm each name with a reply of its own, and a subscription or monitor goes on until the connection ends.
    const isSubscribing = /^(?:P?SUBSCRIBE|MONITOR)$/.test(command);
    const isLeaving = /^P?UNSUBSCRIBE$/.test(command);
    for (let shown = 1; (isSubscribing && !this.screen.isClosed) || (isLeaving && shown < args.length - 1); shown++) {
      this.screen.showReply(await link.nextReply(), command);
    }
  }
}
