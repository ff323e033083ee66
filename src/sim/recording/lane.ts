/** The recorded steps of one connection, as a source of operations. */
import Denque from 'denque';
import { type ScannedReply, Shape } from '../../protocol/reply.js';
import { GENERAL, TRANSACTION, TYPE } from '../workload/config.js';
import { type Flight, Framing, type OperationSource } from '../workload/operations/flight.js';
import { checkReply } from '../workload/operations/outcome.js';
import { waitIn } from './commands.js';
import type { StepWriter } from './step-writer.js';
import type { Step } from './steps.js';

/** A longer wait is made of pieces this long, so that it can end with the recording and is never taken for silence. */
const PIECE_SECONDS = 1;
const MAX_WHOLE_WAIT_SECONDS = 5;
const HURRIED_WAIT_SECONDS = 0.1;
const SHORTEST_WAIT_SECONDS = 0.002;

/** What the lanes of a thread share. */
export interface Track {
  readonly writer: StepWriter;
  /** How much faster than recorded; null if the times are not kept. */
  readonly speed: number | null;
  readonly timeoutSeconds: number;
  /** The database that a new connection is in; undefined if the recording's are not kept. */
  readonly firstDatabase: number | undefined;
  /** Nothing more will be dealt. */
  readonly isOver: boolean;
  onSent(commands: number): void;
}

export class Lane implements OperationSource {
  readonly steps = new Denque<Step>();
  /** When each of them is due. */
  readonly dueTimes = new Denque<number>();
  private readonly track: Track;
  private database: number | undefined;
  /** A blocking command in flight, and how much longer it may wait. */
  private blocked: { readonly step: Step; readonly flight: Flight; secondsLeft: number } | undefined = undefined;
  private unblockedAt = 0;
  private wasNil = false;
  /** A wait ran out that in the recording was served, as another consumer took more this time. It ends on catching up. */
  private isCatchingUp = false;

  constructor(track: Track) {
    this.track = track;
    this.database = track.firstDatabase;
  }

  get mustWait(): boolean {
    return this.steps.length === 0 || this.blocked !== undefined;
  }

  /** What waited behind a blocking command is not late for that. */
  get nextDueAt(): number {
    return Math.max(this.dueTimes.peekFront() as number, this.unblockedAt);
  }

  compose(flight: Flight): boolean {
    const { writer } = this.track;
    const step = this.steps.peekFront() as Step;
    const { event, command, before } = step;
    const { database } = before === undefined ? event : before[0].event;
    flight.count = 1;
    flight.isTimed = true;
    if (this.database !== undefined && this.database !== database && command.name !== 'SELECT') {
      // The recorded client had chosen it before the recording began, or shares this connection.
      flight.count = 0;
      this.database = database;
      writer.writeWords(flight, 'SELECT', ['SELECT', `${database}`]);
      return true;
    }
    this.steps.shift();
    this.dueTimes.shift();
    if (this.database !== undefined) this.database = event.database;
    if (this.steps.length === 0) this.isCatchingUp = false;
    if (before !== undefined) for (const queued of before) writer.write(flight, queued);
    if (command.mayBlock) this.writeBlocking(flight, step, undefined);
    else writer.write(flight, step);
    flight.category =
      before !== undefined
        ? TRANSACTION
        : command.signature[0] === '' && command.signature.length === 1
          ? GENERAL
          : TYPE;
    if (before !== undefined) flight.framing = command.name === 'EXEC' ? Framing.executed : Framing.discarded;
    this.track.onSent(flight.commandCount);
    return true;
  }

  check(flight: Flight, reply: ScannedReply): void {
    checkReply(flight, reply);
    // Only the first elements of a long transaction are outlined.
    if (reply.errorText !== undefined) flight.failure ??= reply.errorText;
    this.wasNil = reply.shape === Shape.nil;
  }

  settle(flight: Flight, now: number): void {
    if (flight.count === 0 && flight.failure !== undefined) flight.count = 1;
    const { blocked } = this;
    if (blocked?.flight !== flight) return;
    this.blocked = undefined;
    this.unblockedAt = now;
    this.isCatchingUp ||= this.wasNil && this.track.speed !== null && this.steps.length > 1;
    flight.missed = false;
  }

  /** A wait goes on until the client's next command is due, which in the recording came after it. */
  amend(flight: Flight): boolean {
    const { blocked } = this;
    if (blocked?.flight !== flight || flight.failure !== undefined || !this.wasNil) return false;
    if (blocked.secondsLeft <= 0 || this.steps.length > 0 || this.track.isOver) return false;
    flight.reset();
    this.writeBlocking(flight, blocked.step, blocked.secondsLeft);
    return true;
  }

  onConnectionLost(): void {
    this.database = this.track.firstDatabase;
  }

  private writeBlocking(flight: Flight, step: Step, secondsLeft: number | undefined): void {
    const { writer, speed, timeoutSeconds } = this.track;
    const { words } = step.event;
    const wait = waitIn(step.command, words);
    const recorded = wait ? Number(words[wait.place]) / wait.perSecond : Number.NaN;
    if (!wait || !(recorded >= 0)) {
      writer.write(flight, step);
      return;
    }
    const whole = recorded || Number.POSITIVE_INFINITY;
    const scaled = speed === null ? Math.min(whole, HURRIED_WAIT_SECONDS) : whole / speed;
    const wanted = secondsLeft ?? (this.isCatchingUp ? SHORTEST_WAIT_SECONDS : scaled);
    const seconds = Math.min(wanted <= MAX_WHOLE_WAIT_SECONDS ? wanted : PIECE_SECONDS, timeoutSeconds / 2);
    const text = seconds === recorded ? words[wait.place] : `${(Math.ceil(1000 * seconds) * wait.perSecond) / 1000}`;
    // An idle server ends even the shortest wait up to 0.1 s late, and a stream can be read without any.
    const sent =
      this.isCatchingUp && step.command.type === 'stream'
        ? words.toSpliced(wait.place - 1, 2)
        : words.with(wait.place, text);
    writer.write(flight, { ...step, event: { ...step.event, words: sent } });
    flight.isTimed = false;
    this.blocked = { step, flight, secondsLeft: wanted - seconds };
  }
}
