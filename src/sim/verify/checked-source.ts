import type { Reply, ScannedReply } from '../../protocol/reply.js';
import type { Random } from '../workload/chance/random.js';
import type { CompiledWorkload } from '../workload/compile.js';
import { TRANSACTION, TYPE } from '../workload/config.js';
import { DEFAULT_TYPE_SETTINGS } from '../workload/defaults.js';
import type { KeySpace } from '../workload/keys/key-space.js';
import type { CompiledOperation } from '../workload/operations/command.js';
import { Flight, Framing, type OperationSource, TIMED_OUT } from '../workload/operations/flight.js';
import { checkReply, settleKeys } from '../workload/operations/outcome.js';
import type { Mix } from '../workload/sources/mix.js';
import { MixSource } from '../workload/sources/mix.js';
import { answerOf, type Words } from './answers.js';
import type { CommandReader } from './command-reader.js';
import { type Exchange, hasStep, type Ledger } from './ledger.js';
import type { ExpiryProbes } from './probes/expiry-probes.js';
import type { Invariant, Probe } from './probes/invariant.js';
import { witnessesOf } from './witnesses.js';

const CONTENDED_SHARE = 0.1;
const EXPIRY_SHARE = 0.02;

/** What one client has to itself. */
export interface Holdings {
  readonly mix: Mix;
  readonly ledger: Ledger;
  readonly expiry: ExpiryProbes;
  readonly random: Random;
}

interface Pending {
  /** Without MULTI, EXEC and DISCARD. Empty if nothing can be checked. */
  readonly commands: readonly Words[];
  /** Judges the answers in place of the ledger. */
  readonly settle: Probe['settle'];
  readonly replies: Reply[];
}

/** One client's operations under `--verify`: its own mix, checked by its ledger, and a share of probes. */
export class CheckedSource implements OperationSource {
  private readonly workload: CompiledWorkload;
  private readonly holdings: Holdings;
  private readonly invariants: readonly Invariant[];
  private readonly reader: CommandReader;
  private readonly pending = new Map<Flight, Pending>();
  private readonly drawn: MixSource;
  private composing = new Flight();

  constructor(workload: CompiledWorkload, holdings: Holdings, invariants: readonly Invariant[], reader: CommandReader) {
    this.workload = workload;
    this.holdings = holdings;
    this.drawn = new MixSource(holdings.mix, holdings.random);
    this.invariants = invariants;
    this.reader = reader;
  }

  compose(flight: Flight): boolean {
    const { expiry, random } = this.holdings;
    const draw = random.fraction();
    if (draw < CONTENDED_SHARE + EXPIRY_SHARE) {
      const origin = draw < EXPIRY_SHARE ? expiry : this.invariants[random.below(this.invariants.length)];
      this.composeProbe(flight, origin.nextProbe(random));
      return true;
    }
    const start = this.workload.out.length;
    this.composing = flight;
    this.workload.writer.afterOperation = this.addWitnesses;
    this.drawn.compose(flight);
    const written = this.isModelled(flight) ? this.reader.read(start) : [];
    const commands = flight.framing === Framing.plain ? written : written.slice(1, -1);
    this.pending.set(flight, {
      commands: commands.every((command) => hasStep(command) || hasManyKeys(command)) ? commands : [],
      settle: undefined,
      replies: [],
    });
    return true;
  }

  check(flight: Flight, reply: ScannedReply): void {
    checkReply(flight, reply);
    (this.pending.get(flight) as Pending).replies[flight.answered] = reply.value;
  }

  settle(flight: Flight, now: number): void {
    settleKeys(flight);
    // The probes' nils are what they look for, not keys that vanished.
    if (flight.keySpace === undefined) {
      flight.missed = false;
      flight.lookups = flight.hits = 0;
    }
    const { commands, settle, replies } = this.pending.get(flight) as Pending;
    const last = replies[flight.commandCount - 1];
    const results = flight.framing === Framing.plain ? replies : Array.isArray(last) ? last : [];
    const exchanges = commands.map((command, index) => ({ command, answer: answerOf(results[index]) }));
    if (settle) {
      const answers = exchanges.flatMap(({ answer }) => (answer === undefined ? [] : [answer]));
      settle(answers.length === commands.length ? answers : undefined);
    } else if (commands.length > 0)
      this.enter(flight, commands.some(hasManyKeys) ? exchanges.flatMap(keyByKey) : exchanges, now);
  }

  private isModelled(flight: Flight): boolean {
    return (
      this.workload.types[this.holdings.mix.keySpaces.indexOf(flight.keySpace as KeySpace)]?.entry.hasModel ??
      !flight.keySpace
    );
  }

  private readonly addWitnesses = (operation: CompiledOperation, start: number): void => {
    const { composing } = this;
    const { writer, table } = this.workload;
    const isOneRead = operation.command.isRead && composing.commandAt(composing.commandCount - 1).isRead;
    if (isOneRead || composing.framing === Framing.discarded || !this.isModelled(composing)) return;
    for (const command of this.reader.read(start)) {
      for (const [name, ...args] of witnessesOf(command)) {
        writer.start(table.lookUp(name, 'any', 'noMember'));
        for (const argument of args) writer.word(argument);
      }
    }
    writer.finish();
  };

  private enter(flight: Flight, exchanges: Exchange[], now: number): void {
    const { ledger } = this.holdings;
    if (flight.framing === Framing.discarded) {
      for (const { command } of exchanges) ledger.note(command, '(discarded)');
      return;
    }
    const time = { from: flight.sentAt, to: now };
    const isAtomic = flight.framing === Framing.executed && exchanges.every(({ answer }) => answer === undefined);
    // A transaction with no answers ran as a whole or not at all; otherwise each answer speaks for its own command.
    for (const batch of isAtomic ? [exchanges] : exchanges.map((exchange) => [exchange])) {
      if (batch[0].answer !== undefined) ledger.apply(batch, time, 'ran');
      else ledger.apply(batch, time, flight.failure === TIMED_OUT ? 'untimely' : 'maybe', '(unanswered)');
    }
  }

  private composeProbe(flight: Flight, { label, framing, commands, settle }: Probe): void {
    const { writer, table } = this.workload;
    flight.row = table.rowOf(label);
    flight.framing = framing;
    flight.category = framing === Framing.plain ? TYPE : TRANSACTION;
    writer.begin(flight, this.holdings.random, undefined, DEFAULT_TYPE_SETTINGS);
    if (framing !== Framing.plain) writer.start(table.multi);
    for (const [name, ...args] of commands) {
      writer.command(name, 'any');
      for (const argument of args) writer.word(argument);
    }
    if (framing !== Framing.plain) writer.start(framing === Framing.executed ? table.exec : table.discard);
    writer.finish();
    this.pending.set(flight, { commands, settle, replies: [] });
  }
}

function hasManyKeys(command: Words): boolean {
  return command[0] === 'MGET' || command[0] === 'MSET';
}

/** MGET and MSET as the GET or SET of each key, which is how the model knows them. */
function keyByKey(exchange: Exchange): Exchange[] {
  const {
    command: [name, ...args],
    answer,
  } = exchange;
  if (name === 'MGET') {
    return args.map((key, index) => ({
      command: ['GET', key],
      answer: Array.isArray(answer) ? (answer[index] ?? null) : answer,
    }));
  }
  if (name !== 'MSET') return [exchange];
  return args.flatMap((key, index) => (index % 2 === 0 ? [{ command: ['SET', key, args[index + 1]], answer }] : []));
}
