import { isDeepStrictEqual } from 'node:util';
import Denque from 'denque';
import type { Dialect } from '../../protocol/dialect.js';
import { isRead } from '../workload/operations/command-facts.js';
import { showMismatch, type Words } from './answers.js';
import { type Findings, remember } from './findings.js';
import { STEPS } from './model/index.js';
import type { Outcome } from './model/step.js';
import { type Answer, type Expected, type KeyState, matches, type Span, type Step } from './model/step.js';

/** A key this close to its expiry may or may not exist. */
const EXPIRY_TOLERANCE_MS = 1000;
/** Past this many possibilities the ledger stops following the keys involved. */
const MAX_WORLDS = 512;
/** Deleted keys that the final check still looks for. Older ones are forgotten, which bounds memory. */
const MAX_DELETED = 64;

const MAX_WRITES_UNDONE = 16;

interface Account {
  readonly key: string;
  /** Every state that the key may be in; undefined once that cannot be told. */
  states: readonly KeyState[] | undefined;
  readonly history: Words[];
  /** Where a failover may undo writes: its states before each of the last ones, oldest first. */
  readonly earlier: KeyState[];
  isRetiring: boolean;
}

/** One possible state for each of the accounts that a batch of commands involves. */
type World = readonly KeyState[];

/** A command, and the server's answer if one came. */
export interface Exchange {
  readonly command: Words;
  readonly answer: Answer | undefined;
}

/** How much is known of whether a batch ran. `untimely`: it timed out, so it may still run, after later commands. */
type Certainty = 'ran' | 'maybe' | 'untimely';

/** What one client's keys may hold, given everything that it has sent and been told. */
export class Ledger {
  private readonly accounts = new Map<string, Account>();
  private readonly deleted = new Denque<Account>();
  private readonly dialect: Dialect;
  private readonly findings: Findings;

  constructor(dialect: Dialect, findings: Findings) {
    this.dialect = dialect;
    this.findings = findings;
  }

  /** The keys being followed, each with a state that it may be in: one that exists, if it may exist. */
  *keys(): Generator<[string, KeyState]> {
    for (const { key, states } of [...this.accounts.values()]) {
      if (states) yield [key, states.find((state) => state !== null) ?? null];
    }
  }

  knows(key: string): boolean {
    return this.accounts.has(key);
  }

  /** How many keys are no longer followed. */
  countGivenUp(): number {
    return [...this.accounts.values()].filter(({ states }) => states === undefined).length;
  }

  /** Takes the commands that loaded one key. They went out in one write, so the key did not expire between them. */
  recall(commands: readonly Words[], time: Span): void {
    const keys = keysOf(commands[0]);
    const account = this.accountOf(keys[0]);
    for (const command of commands) {
      const call = { keys, states: account.states ?? [], args: command.slice(2), dialect: this.dialect, time };
      account.states = STEPS.get(command[0])?.run({ ...call, answer: undefined })?.next ?? account.states;
      remember(account.history, command);
    }
    if (this.findings.mayFailOver) account.earlier.push(null);
  }

  /** Adds a line to the history of a command's keys, and changes nothing. */
  note(command: Words, remark: string): void {
    for (const key of keysOf(command)) remember(this.accountOf(key).history, [remark, ...command]);
  }

  /** Takes commands that ran as a whole or not at all: one command, or a transaction. */
  apply(batch: readonly Exchange[], time: Span, certainty: Certainty, remark?: string): void {
    if (certainty === 'ran' && batch.length === 1 && this.confirm(batch, time)) return;
    const accounts: Account[] = [];
    const placesByCommand = batch.map(({ command }) =>
      keysOf(command).map((key) => {
        const account = this.accountOf(key);
        return accounts.includes(account) ? accounts.indexOf(account) : accounts.push(account) - 1;
      }),
    );
    const before = certainty === 'untimely' ? undefined : worldsOf(accounts);
    let worlds = before;
    for (let index = 0; index < batch.length; index++) {
      const { command } = batch[index];
      const places = placesByCommand[index];
      worlds &&= this.advance(worlds, accounts, places, batch[index], time);
      for (const place of places) remember(accounts[place].history, remark ? [remark, ...command] : command);
    }
    const possible = before && worlds && certainty === 'maybe' ? [...before, ...worlds] : worlds;
    for (let place = 0; place < accounts.length; place++) {
      const account = accounts[place];
      // After a read the states are the same; keeping their array spares the garbage collector.
      const isUnchanged = possible?.length === 1 && possible[0] === before?.[0] && before.length === 1;
      const previous = account.states?.[0];
      if (!isUnchanged) account.states = possible && distinct(possible.map((world) => world[place]));
      if (!isUnchanged && certainty === 'ran' && previous !== undefined) this.noteWrite(account, previous, batch);
      this.retire(account);
    }
  }

  /** The usual case, without weighing worlds: one key in a known state, and the right answer. Otherwise it does nothing. */
  private confirm(batch: readonly Exchange[], time: Span): boolean {
    const { command, answer } = batch[0];
    const step = STEPS.get(command[0]) as Step;
    const account = step.keyCount === 1 ? this.accounts.get(command[1]) : undefined;
    const states = account?.states;
    if (answer === undefined || !account || states?.length !== 1 || mayHaveExpired(states[0], time)) return false;
    const call = { keys: [account.key], states, args: command.slice(2), dialect: this.dialect, time, answer };
    const outcome = step.run(call);
    if (outcome === undefined || !matches(outcome.expected, answer)) return false;
    this.findings.checked++;
    remember(account.history, command);
    if (outcome.next?.length) {
      account.states = outcome.next;
      this.noteWrite(account, states[0], batch);
    }
    this.retire(account);
    return true;
  }

  /** The worlds after a command that agree with its answer; undefined if none does or the model cannot tell. */
  private advance(
    worlds: World[],
    accounts: Account[],
    places: number[],
    { command, answer }: Exchange,
    time: Span,
  ): World[] | undefined {
    const step = STEPS.get(command[0]) as Step;
    const keys = keysOf(command);
    const args = command.slice(1 + step.keyCount);
    const agreeing: World[] = [];
    const expectations: Expected[] = [];
    for (const world of places.reduce((all, place) => withExpiry(all, place, time), worlds)) {
      const states = places.map((place) => world[place]);
      const outcome = step.run({ keys, states, args, dialect: this.dialect, time, answer });
      if (outcome === undefined) return undefined;
      if (answer !== undefined && !matches(outcome.expected, answer)) expectations.push(outcome.expected);
      else agreeing.push(after(world, places, outcome));
    }
    if (answer !== undefined) this.findings.checked++;
    if (agreeing.length > 0) return agreeing.length <= MAX_WORLDS ? agreeing : undefined;
    const involved = [...new Set(places)].map((place) => accounts[place]);
    if (this.findings.hasFailedOver && involved.some(({ earlier }) => earlier.length > 0)) {
      return this.rollBack(involved, (undone) => {
        const world = worlds[0].map((state, place) =>
          places.includes(place) ? stateBefore(accounts[place], undone, state) : state,
        );
        const outcome = step.run({
          keys,
          states: places.map((place) => world[place]),
          args,
          dialect: this.dialect,
          time,
          answer,
        });
        return outcome && matches(outcome.expected, answer ?? null) ? after(world, places, outcome) : undefined;
      });
    }
    this.findings.add({
      key: keys.join(' and ') || '(none)',
      message: diagnose(
        worlds.map((world) => world[places[0]]),
        answer ?? null,
        time,
      ),
      command,
      ...showMismatch(expectations, answer ?? null),
      history: involved.flatMap((account) => account.history),
    });
    return undefined;
  }

  private noteWrite({ earlier, states }: Account, previous: KeyState, batch: readonly Exchange[]): void {
    if (!this.findings.mayFailOver || isRead(batch[0].command[0]) || states?.[0] === previous) return;
    if (earlier.push(previous) > MAX_WRITES_UNDONE) earlier.shift();
  }

  /**
   * After a failover: counts the fewest writes whose loss explains an answer, and gives every world that a loss leaves.
   * If none explains it, one write at least was lost, and the keys cannot be followed further.
   */
  private rollBack(
    accounts: readonly Account[],
    worldAfter: (undone: number) => World | undefined,
  ): World[] | undefined {
    const most = Math.max(...accounts.map(({ earlier }) => earlier.length));
    const worlds = Array.from({ length: most }, (_, index) => worldAfter(index + 1));
    const fewest = 1 + worlds.findIndex((world) => world !== undefined);
    this.findings.lostWrites += Math.max(1, fewest);
    for (const { earlier } of accounts) earlier.length = Math.max(Math.min(1, earlier.length), earlier.length - fewest);
    return fewest > 0 ? worlds.filter((world) => world !== undefined) : undefined;
  }

  /** A key without an account is taken to be missing, so closing the account of one loses only its history. */
  private retire(account: Account): void {
    if (account.isRetiring || !isGone(account)) return;
    account.isRetiring = true;
    if (this.deleted.push(account) <= MAX_DELETED) return;
    const oldest = this.deleted.shift() as Account;
    oldest.isRetiring = false;
    if (isGone(oldest)) this.accounts.delete(oldest.key);
  }

  private accountOf(key: string): Account {
    let account = this.accounts.get(key);
    if (account === undefined) {
      account = { key, states: [null], history: [], earlier: [], isRetiring: false };
      this.accounts.set(key, account);
    }
    return account;
  }
}

export function hasStep(command: Words): boolean {
  return STEPS.has(command[0]);
}

function after(world: World, places: readonly number[], { next = [] }: Outcome): World {
  return next.reduce<World>((changed, state, at) => changed.with(places[at], state), world);
}

function stateBefore({ earlier }: Account, writes: number, current: KeyState): KeyState {
  return earlier.length === 0 ? current : earlier[Math.max(0, earlier.length - writes)];
}

function isGone({ states }: Account): boolean {
  return states?.length === 1 && states[0] === null;
}

function keysOf(command: Words): string[] {
  return command.slice(1, 1 + (STEPS.get(command[0])?.keyCount ?? 0));
}

function worldsOf(accounts: readonly Account[]): World[] | undefined {
  let worlds: World[] = [[]];
  for (const { states } of accounts) {
    if (states === undefined || worlds.length * states.length > MAX_WORLDS) return undefined;
    const longer: World[] = [];
    for (const world of worlds) for (const state of states) longer.push([...world, state]);
    worlds = longer;
  }
  return worlds;
}

function mayHaveExpired(state: KeyState, time: Span): boolean {
  return state?.expires != null && time.to >= state.expires.from - EXPIRY_TOLERANCE_MS;
}

function mustHaveExpired(state: KeyState, time: Span): boolean {
  return state?.expires != null && time.from > state.expires.to + EXPIRY_TOLERANCE_MS;
}

function withExpiry(worlds: World[], place: number, time: Span): World[] {
  if (!worlds.some((world) => mayHaveExpired(world[place], time))) return worlds;
  return worlds.flatMap((world) => {
    if (!mayHaveExpired(world[place], time)) return [world];
    return mustHaveExpired(world[place], time) ? [world.with(place, null)] : [world, world.with(place, null)];
  });
}

function distinct(states: KeyState[]): KeyState[] {
  if (states.length === 1) return states;
  const unique = [...new Set(states)];
  return unique.filter((state, at) => unique.findIndex((other) => isDeepStrictEqual(other, state)) === at);
}

/** Says in words what a wrong answer suggests, given the states that the command's first key could have been in. */
function diagnose(states: readonly (KeyState | undefined)[], answer: Answer, time: Span): string {
  const [state] = states;
  if (state === undefined) return 'the reply is not one that this command has; it may belong to another';
  if (mustHaveExpired(state, time) && answer !== null) return 'the key outlived its TTL';
  if (state === null) return 'the key should not exist';
  if (answer === null && state.expires) {
    return `the key is gone ${((state.expires.from - time.to) / 1000).toFixed(1)} s before its TTL ends`;
  }
  return answer === null ? 'the key is gone' : 'the reply does not follow from the acknowledged commands on the key';
}
