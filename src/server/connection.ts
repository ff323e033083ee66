import type { Socket } from 'node:net';
import { QuotingError } from '../protocol/inline.js';
import { failure, type ReplyValue } from '../protocol/reply-value.js';
import { type Request, RequestError, RequestParser } from '../protocol/request-parser.js';
import type { Link, ServerState } from './commands/command.js';
import type { Dialect } from './dialects/dialect.js';
import { formatBytes, LIMITS, limitsBeforeAuth, MIB } from './limits.js';
import { formatAddress } from './options.js';
import type { Outbox, Sender } from './outbox.js';
import { Session } from './session.js';
import { hangUp, hasPeerClosed, writeDirectly } from './sockets.js';
import { LARGEST_CELL } from './store/cells.js';
import type { Turns } from './turns.js';
import { ROUND_MS } from './turns.js';

/** A connection's turn ends when its time is up, or after this much output or log, so that the others get theirs. */
const TURN_OUTPUT_BYTES = 256 * 1024;
const TURN_LOG_BYTES = 8 * MIB;
/** A connection whose last turn took longer than this is busy, and its next requests wait in line. */
const BUSY_MS = 0.5;
/** How stale the time by which keys expire may get within a turn. */
const CLOCK_STEP_MS = 0.25;
const PREFETCHED_REQUESTS = 32;

/** With this much unread, a client is not served further until it reads. */
const BACKLOG_BYTES = MIB;
/** A client that holds less than this is never the one that is dropped for the memory of all. */
const MODEST_BYTES = 128 * 1024;

const TOO_MUCH_UNREAD = failure(
  `ERR large replies that clients have not read exceed the limit of ${formatBytes(LIMITS.unreadReplyBytes)}`,
);

/** A web page can make a browser send a request to a local port, with commands in its body. */
const HTTP_LINE = /^(?:post|host:)/i;

/** Where in the output a reply stands that rests on changes which are not in the log yet. */
interface Provisional {
  readonly start: number;
  readonly end: number;
  readonly answerAgain: () => ReplyValue;
}

/** Joins a socket to a session: bytes in, bytes out, and fairness and back pressure in between. */
export class Connection implements Sender, Link {
  readonly address: string;
  readonly localAddress: string;

  private readonly socket: Socket;
  private readonly server: ServerState;
  private readonly dialect: Dialect;
  private readonly outbox: Outbox;
  private readonly turns: Turns;
  private readonly parser: RequestParser;
  private readonly session: Session;

  private output = '';
  private provisional: Provisional[] = [];
  /** How much of the output is in large replies. */
  private largeBytes = 0;
  private heldBytes = 0;
  private isInOutbox = false;
  /** The parser has requests that the last turn did not reach. The socket is paused meanwhile. */
  private hasMoreRequests = false;
  private hasInputEnded = false;
  private isBusy = false;

  constructor(socket: Socket, server: ServerState, dialect: Dialect, outbox: Outbox, turns: Turns) {
    this.socket = socket;
    this.server = server;
    this.dialect = dialect;
    this.outbox = outbox;
    this.turns = turns;
    this.address = formatAddress(socket.remoteAddress ?? '', socket.remotePort ?? 0);
    this.localAddress = formatAddress(socket.localAddress ?? '', socket.localPort ?? 0);
    this.parser = new RequestParser(LIMITS, dialect.acceptsArrays);
    this.session = new Session(server, dialect, (message) => this.deliver(message), this);
    server.clients.add(this.session);
    socket.on('end', () => {
      this.hasInputEnded = true;
      if (!this.hasMoreRequests) this.flushSoon();
    });
    socket.on('close', () => {
      this.forget();
      server.counters.clientBytes -= this.heldBytes;
    });
    if (dialect.greeting !== undefined) this.deliver(dialect.greeting);
  }

  hasLeft(): boolean {
    return this.hasInputEnded || !this.socket.writable || hasPeerClosed(this.socket, (chunk) => this.receive(chunk));
  }

  resume(reply: ReplyValue): void {
    this.answer(reply);
    this.flushSoon();
    if (this.parser.hasUnread) this.waitForTurn();
  }

  drop(): void {
    this.forget();
    this.socket.destroy();
  }

  reviseReplies(): void {
    let revised = '';
    let copied = 0;
    for (const { start, end, answerAgain } of this.provisional) {
      revised += this.output.slice(copied, start) + this.dialect.encode(answerAgain(), this.session.protocol);
      copied = end;
    }
    this.output = revised + this.output.slice(copied);
  }

  flush(): void {
    const { socket, output, largeBytes } = this;
    const { counters } = this.server;
    this.isInOutbox = false;
    this.output = '';
    if (this.provisional.length > 0) this.provisional = [];
    this.largeBytes = 0;
    if (!socket.writable) {
      counters.largeReplyBytes -= largeBytes;
      return;
    }
    counters.outputBytes += output.length;
    const rest = output === '' ? '' : writeDirectly(socket, output);
    // What has to wait is kept as a Buffer, outside the JavaScript heap.
    const bytes = socket.writableLength === 0 ? rest : Buffer.from(rest, 'latin1');
    if (rest !== '') socket.write(bytes, 'latin1', largeBytes > 0 ? this.releaser(largeBytes) : undefined);
    if (this.session.isClosing) {
      this.session.leaveAll();
      hangUp(socket);
    } else if (this.hasInputEnded && !this.hasMoreRequests) {
      this.session.leaveAll();
      socket.end();
    }
  }

  /** Keeps no reference to the chunk. */
  receive(chunk: Buffer): void {
    if (this.session.isClosing) return;
    this.server.counters.inputBytes += chunk.length;
    this.parser.push(chunk);
    if (this.session.isBlocked) {
      // Reading goes on, since that is how its leaving shows.
      this.parser.copyRest();
      this.accountForMemory();
    } else if (this.isBusy) this.waitForTurn();
    else this.takeTurn();
  }

  private forget(): void {
    this.session.leaveAll();
    this.server.clients.delete(this.session);
  }

  private waitForTurn(): void {
    const { socket } = this;
    this.hasMoreRequests = true;
    this.parser.copyRest();
    socket.pause();
    const joinLine = (): void => this.turns.add(() => this.takeTurn());
    if (socket.writableNeedDrain) socket.once('drain', joinLine);
    else joinLine();
  }

  private takeTurn(): void {
    const { socket } = this;
    if (socket.destroyed) return;
    const wasPaused = this.hasMoreRequests;
    this.hasMoreRequests = socket.writableLength > BACKLOG_BYTES || this.serveRequests(wasPaused);
    this.accountForMemory();
    this.flushSoon();

    if (this.session.isClosing) return;
    if (this.hasMoreRequests) this.waitForTurn();
    else if (wasPaused) socket.resume();
  }

  /** Serves what the parser has, up to a command that blocks. Tells whether the turn ended first. */
  private serveRequests(isFromLine: boolean): boolean {
    const { session, parser } = this;
    const { db, disk, activity, password } = this.server;
    const start = activity.readClock();
    const deadline = start + (isFromLine ? this.turns.lengthAt(start) : ROUND_MS);
    let isOver = false;
    session.activeAt = db.now = Date.now();
    try {
      for (let dateReadAt = start; !session.isClosing && !session.isBlocked && !isOver; ) {
        if (password !== undefined) parser.limits = session.isAuthenticated ? LIMITS : limitsBeforeAuth(password);
        if (session.isAuthenticated) this.lookAhead();
        const request = parser.next();
        if (request === undefined) break;
        this.serve(request);
        if (activity.clock > dateReadAt + CLOCK_STEP_MS) {
          db.now = Date.now();
          dateReadAt = activity.clock;
        }
        const isLogLong = disk !== undefined && disk.pendingBytes > TURN_LOG_BYTES;
        isOver = activity.clock > deadline || this.output.length > TURN_OUTPUT_BYTES || isLogLong;
      }
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      this.closeWith(`ERR Protocol error: ${error.message}`);
    }
    this.isBusy = activity.clock - start > BUSY_MS;
    if (session.isBlocked) parser.copyRest();
    return isOver && !session.isBlocked && parser.hasUnread;
  }

  /** Most commands have a key as their first argument, and a wrong guess does no harm. */
  private lookAhead(): void {
    const requests = this.parser.readAhead(PREFETCHED_REQUESTS);
    if (requests === undefined || requests.length < 2) return;
    this.server.db.prefetch(requests.map((args) => (args.length > 1 && args[1].length < LARGEST_CELL ? args[1] : '')));
    this.server.activity.readClock();
  }

  private serve(request: Request): void {
    const args = typeof request === 'string' ? this.splitLine(request) : request;
    if (args.length === 0) return;
    const reply = this.session.execute(args);
    if (!this.session.isBlocked) this.answer(reply);
    this.session.finish();
  }

  private answer(reply: ReplyValue): void {
    const start = this.output.length;
    this.send(reply);
    const { answerAgain } = this.session;
    if (answerAgain !== undefined) this.provisional.push({ start, end: this.output.length, answerAgain });
  }

  private splitLine(line: string): string[] {
    if (HTTP_LINE.test(line)) {
      this.session.isClosing = true;
      return [];
    }
    try {
      return this.dialect.splitLine(line);
    } catch (error) {
      if (!(error instanceof QuotingError)) throw error;
      this.send(this.session.refuse(`ERR Protocol error: ${error.message}`));
      return [];
    }
  }

  private send(reply: ReplyValue): void {
    this.sendEncoded(this.dialect.encode(reply, this.session.protocol));
  }

  private sendEncoded(encoded: string): void {
    this.output += encoded.length > BACKLOG_BYTES ? this.admitLargeReply(encoded) : encoded;
  }

  /** Pausing bounds what a client that does not read can hold, but for its last reply. Those have a common limit. */
  private admitLargeReply(encoded: string): string {
    if (!this.hasRoomForLargeReply) return this.dialect.encode(TOO_MUCH_UNREAD, 2);
    this.server.counters.largeReplyBytes += encoded.length;
    this.largeBytes += encoded.length;
    return encoded;
  }

  private get hasRoomForLargeReply(): boolean {
    return this.server.counters.largeReplyBytes <= LIMITS.unreadReplyBytes;
  }

  private releaser(largeBytes: number): () => void {
    return () => {
      this.server.counters.largeReplyBytes -= largeBytes;
    };
  }

  /** Sends what the client did not ask for. Pausing would not stop it coming, so one that lags far is dropped. */
  private deliver(message: ReplyValue): void {
    const encoded = this.dialect.encode(message, this.session.protocol);
    const isOverCommonLimit = encoded.length > BACKLOG_BYTES && !this.hasRoomForLargeReply;
    if (isOverCommonLimit || this.socket.writableLength + this.output.length > LIMITS.subscriberBytes) {
      const limit = formatBytes(isOverCommonLimit ? LIMITS.unreadReplyBytes : LIMITS.subscriberBytes);
      this.server.warn(`dropped a subscriber or monitor whose unread messages exceeded the limit of ${limit}`);
      this.drop();
      return;
    }
    this.sendEncoded(encoded);
    this.flushSoon();
  }

  private flushSoon(): void {
    if (!this.isInOutbox) this.outbox.add(this);
    this.isInOutbox = true;
  }

  private closeWith(error: string): void {
    this.send(failure(error));
    this.session.isClosing = true;
    this.session.leaveAll();
    this.flushSoon();
  }

  private accountForMemory(): void {
    const { counters } = this.server;
    const held = this.parser.heldBytes + this.session.heldBytes;
    const hasGrown = held > this.heldBytes;
    counters.clientBytes += held - this.heldBytes;
    this.heldBytes = held;
    if (hasGrown && held > MODEST_BYTES && counters.clientBytes > LIMITS.clientBytes) {
      this.closeWith(`ERR unfinished requests and transactions exceed the limit of ${formatBytes(LIMITS.clientBytes)}`);
    }
  }
}
