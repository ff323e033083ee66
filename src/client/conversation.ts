import { bytesToText, QuotingError, splitArguments } from '../protocol/inline.js';
import { isErrorReply, isStatusReply, type Reply } from '../protocol/reply.js';
import { describeUnknown, helpFor, helpOverview } from './help.js';
import { ServerLink, type Target } from './server-link.js';

/** Where a conversation's results go. */
interface Screen {
  /** `command` is the name in upper case. */
  showReply(reply: Reply, command: string): void;
  showText(lines: string[]): void;
}

/** Turns typed lines into commands, and answers HELP itself. It connects when a command needs it. */
export class Conversation {
  isInTransaction = false;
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
    this.isInTransaction = false;
  }

  /** Handles one line, given as bytes. False after QUIT or EXIT. Rejects with LinkError. */
  async handle(line: string): Promise<boolean> {
    const args = this.split(line);
    const command = args[0]?.toUpperCase();
    if (command === 'QUIT' || command === 'EXIT') return false;
    if (command === 'HELP') this.help(args[1] && bytesToText(args[1]));
    else if (command !== undefined) await this.send(command, args);
    return true;
  }

  private split(line: string): string[] {
    try {
      return splitArguments(line);
    } catch (error) {
      if (!(error instanceof QuotingError)) throw error;
      this.screen.showReply({ error: error.message }, '');
      return [];
    }
  }

  private help(name: string | undefined): void {
    const lines = name ? helpFor(name) : helpOverview();
    if (lines === undefined) this.screen.showReply({ error: describeUnknown(name ?? '') }, 'HELP');
    else this.screen.showText(lines);
  }

  private async send(command: string, args: string[]): Promise<void> {
    const link = await this.connect();
    const reply = await link.request(args);
    this.screen.showReply(reply, command);
    if (command === 'EXEC' || command === 'DISCARD') this.isInTransaction = false;
    if (isErrorReply(reply)) return;
    if (command === 'MULTI') this.isInTransaction = true;
    if (command === 'AUTH' && isStatusReply(reply) && reply.status === 'OK') {
      this.target = { ...this.target, password: bytesToText(args[args.length - 1]) };
    }
    // These confirm each name with a reply of its own, and a subscription goes on until the connection ends.
    const isSubscribing = /^P?SUBSCRIBE$/.test(command);
    const isLeaving = /^P?UNSUBSCRIBE$/.test(command);
    for (let shown = 1; isSubscribing || (isLeaving && shown < args.length - 1); shown++) {
      this.screen.showReply(await link.nextReply(), command);
    }
  }
}
