/** A recording's events as the steps that a client takes: single commands and whole transactions. */
import { createHash } from 'node:crypto';
import type { ReplaySettings } from '../workload/config.js';
import { type KnownCommand, knownCommand, onlyReads, whyUnsendable } from './commands.js';
import { ANY_CLIENT, CUT_OFF, type Event, type Format, type NextEvent, SCRIPT_CLIENT } from './formats/format.js';
import { formatOf } from './formats/index.js';
import { LineReader } from './lines.js';

/** More clients than this are told apart only by a hash of their names. */
const MAX_NUMBERED_CLIENTS = 100_000;
const MAX_TRANSACTION_COMMANDS = 1_000_000;
export const LACKED = 'the target lacks it';
export const UNKNOWN_SCRIPT = 'its script is not in the recording';

export interface Step {
  /** Of a transaction, its EXEC or DISCARD. */
  readonly event: Event;
  readonly command: KnownCommand;
  /** Of a transaction: its MULTI, then what it queued. */
  readonly before: readonly Step[] | undefined;
  /** Its client's number, by order of appearance. */
  readonly client: number;
  /** From the start of the recording; NaN without times. */
  readonly seconds: number;
}

/** What the first reading of a file found, and every later one needs. */
export interface Bearings {
  /** In a file of whole seconds, how many events each has that has any. */
  readonly eventsPerSecond: readonly number[];
  /** By digest, the event from which EVALSHA worked in the recording. Infinity for a script that cannot be had. */
  readonly scriptsFrom: ReadonlyMap<string, number>;
}

export interface StepRules extends Partial<Bearings>, Partial<Pick<ReplaySettings, 'lacked' | 'keepsDatabases'>> {
  readonly readOnly?: boolean;
  /** Hears of every event, with its command if that is one that may be sent. */
  onEvent?(event: Event, command: KnownCommand | undefined, position: number): void;
  onSkip(reason: string, client: number): void;
}

export function digestOf(script: string): string {
  return createHash('sha1').update(script, 'latin1').digest('hex');
}

export function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) >>> 1;
}

/** A part of a line keeps the whole piece of the file alive, so what is kept for long is copied. */
export function copyOf(text: string): string {
  return text.length < 13 ? text : Buffer.from(text, 'latin1').toString('latin1');
}

/** Throws InputError. */
export class StepReader {
  /** How many events have been read. */
  position = 0;
  /** The time of the last. */
  seconds = Number.NaN;
  readonly lines: LineReader;
  readonly format: Format;
  readonly clients = new Map<string, number>();
  private readonly rules: StepRules;
  private readonly nextEvent: NextEvent;
  private readonly transactions = new Map<string, Step[]>();
  private firstTime = Number.NaN;
  private latestTime = Number.NEGATIVE_INFINITY;
  private second = -1;
  private placeInSecond = 0;

  constructor(path: string, rules: StepRules) {
    this.rules = rules;
    this.lines = new LineReader(path);
    this.format = formatOf(this.lines);
    this.nextEvent = this.format.read(this.lines);
  }

  /** Undefined after the last. */
  next(): Step | undefined {
    for (let event = this.nextEvent(); event !== undefined; event = this.nextEvent()) {
      this.position++;
      const step = event === CUT_OFF ? this.skip(CUT_OFF, 0) : this.stepOf(event);
      if (step !== undefined) return step;
    }
    for (const client of [...this.transactions.keys()]) this.abandon(client);
    this.lines.close();
    return undefined;
  }

  private stepOf(event: Event): Step | undefined {
    const command = knownCommand(event.words);
    this.rules.onEvent?.(event, command, this.position);
    this.noteTime(event.time);
    if (event.client === SCRIPT_CLIENT) return this.skip('issued by a script', 0);
    const reason = command === undefined ? whyUnsendable(event.words) : this.whyLeftOut(command, event);
    if (command === undefined || reason !== undefined)
      return this.skip(reason as string, this.clients.get(event.client) ?? 0);
    const step = { event, command, before: undefined, client: this.numberOf(event), seconds: this.seconds };
    return command.loneKey !== '' && this.transactions.size === 0 ? step : this.assemble(step);
  }

  private assemble(step: Step): Step | undefined {
    const { client } = step.event;
    const { name } = step.command;
    const open = this.transactions.get(client);
    if (name === 'MULTI') {
      this.abandon(client);
      this.transactions.set(copyOf(client), [step]);
    } else if (name === 'EXEC' || name === 'DISCARD') {
      this.transactions.delete(client);
      return open ? { ...step, before: open } : this.skip('part of an unfinished transaction', step.client);
    } else if (!open) return step;
    else if (open.push(step) > MAX_TRANSACTION_COMMANDS)
      throw this.lines.mistake(`a transaction has more than ${MAX_TRANSACTION_COMMANDS} commands`);
    return undefined;
  }

  private abandon(client: string): void {
    for (const step of this.transactions.get(client) ?? []) this.skip('part of an unfinished transaction', step.client);
    this.transactions.delete(client);
  }

  private whyLeftOut(command: KnownCommand, { words }: Event): string | undefined {
    const { lacked, readOnly, keepsDatabases, scriptsFrom } = this.rules;
    if (lacked !== undefined && lacked.length > 0 && lacked.includes(command.name)) return LACKED;
    if (readOnly && !onlyReads(command, words)) return 'writes, under --read-only';
    if (command.loneKey !== '') return undefined;
    if (command.name === 'SELECT' && keepsDatabases === false) return 'sets up the connection';
    const from = (command.name.startsWith('EVALSHA') && scriptsFrom?.get(words[1]?.toLowerCase())) || 0;
    if (from <= this.position) return undefined;
    return Number.isFinite(from) ? 'failed with NOSCRIPT when it was recorded' : UNKNOWN_SCRIPT;
  }

  /** Time never goes back, though the clocks of several nodes may. */
  private noteTime(time: number): void {
    if (this.position === 1) this.firstTime = time;
    if (time > this.latestTime) {
      this.latestTime = time;
      this.second++;
      this.placeInSecond = 0;
    }
    const share = this.placeInSecond++ / (this.rules.eventsPerSecond?.[this.second] ?? Number.POSITIVE_INFINITY);
    this.seconds = this.latestTime - this.firstTime + share;
  }

  private numberOf({ client, words }: Event): number {
    if (client === ANY_CLIENT) return hashOf(words[1]);
    const { clients } = this;
    const number = clients.get(client);
    if (number !== undefined) return number;
    return clients.size < MAX_NUMBERED_CLIENTS ? clients.set(copyOf(client), clients.size).size - 1 : hashOf(client);
  }

  private skip(reason: string, client: number): undefined {
    this.rules.onSkip(reason, client);
    return undefined;
  }
}
