/** The first reading of a recording, which checks every line and learns what a replay needs. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { InputError } from '../../input/input-error.js';
import { addCount, type Counts } from '../metrics/measurement.js';
import type { KnownCommand } from './commands.js';
import { type Event, SCRIPT_CLIENT } from './formats/format.js';
import { KeyUses } from './key-uses.js';
import { type Bearings, copyOf, digestOf, type Step, StepReader } from './steps.js';

const STEPS_AT_ONCE = 20_000;
/** An application that makes up its scripts as it goes does not call them by digest. */
const MAX_SCRIPTS = 1000;

export interface ReadingHooks {
  readonly signal?: AbortSignal;
  onReading?(commands: number, fraction: number): void;
}

export interface Study extends Bearings {
  readonly file: string;
  readonly format: string;
  /** Every command in the file, and those of them that are never sent, by reason. */
  readonly read: number;
  readonly skipped: Counts;
  /** Of those that are, by name. */
  readonly commands: Counts;
  readonly steps: number;
  /** Null for a file without times. */
  readonly seconds: number | null;
  /** 0 for a file that names none. */
  readonly clients: number;
  readonly databases: readonly number[];
  readonly keys: KeyUses;
  /** The bodies of the scripts that are called by their digests. */
  readonly scripts: readonly string[];
}

/** Lets the event loop turn now and then, so that progress shows and a signal is heard. */
export async function readSteps(reader: StepReader, hooks: ReadingHooks, onStep: (step: Step) => void): Promise<void> {
  try {
    for (let count = 1, step = reader.next(); step !== undefined; count++, step = reader.next()) {
      onStep(step);
      if (count % STEPS_AT_ONCE !== 0) continue;
      hooks.onReading?.(reader.position, reader.lines.fraction);
      await nextTurn();
      hooks.signal?.throwIfAborted();
    }
  } finally {
    reader.lines.close();
  }
}

/** Throws InputError. */
export async function studyRecording(file: string, hooks: ReadingHooks): Promise<Study> {
  const [keys, scripts] = [new KeyUses(), new ScriptUses()];
  const [skipped, commands]: Counts[] = [new Map(), new Map()];
  const databases = new Set<number>();
  const eventsPerSecond: number[] = [];
  let latest = Number.NEGATIVE_INFINITY;
  let steps = 0;
  const reader: StepReader = new StepReader(file, {
    onSkip: (reason) => addCount(skipped, reason, 1),
    onEvent(event, command, position) {
      if (reader.format.hasWholeSeconds && !Number.isNaN(event.time)) {
        if (event.time > latest) eventsPerSecond.push(0);
        eventsPerSecond[eventsPerSecond.length - 1]++;
        latest = Math.max(latest, event.time);
      }
      scripts.note(event, command, position);
      if (command === undefined) return;
      keys.note(event, command);
      databases.add(event.database);
    },
  });
  await readSteps(reader, hooks, ({ command, before }) => {
    steps++;
    addCount(commands, command.name, 1);
    if (before) for (const step of before) addCount(commands, step.command.name, 1);
  });
  if (steps === 0) throw new InputError(`${file} holds no data command`);
  return {
    ...{ file, skipped, commands, steps, keys, eventsPerSecond, ...scripts.finish() },
    format: reader.format.name,
    read: reader.position,
    seconds: Number.isNaN(reader.seconds) ? null : reader.seconds + (reader.format.hasWholeSeconds ? 1 : 0),
    clients: reader.clients.size,
    databases: [...databases].sort((a, b) => a - b),
  };
}

/** A client that is told NOSCRIPT sends the body next. Were the script loaded ahead of both tries, it would run twice. */
class ScriptUses {
  private readonly bodies = new Map<string, { digest: string; position: number }>();
  /** By digest, whether a call was seen to run. */
  private readonly called = new Map<string, boolean>();
  private justCalled: string | undefined;

  note({ client, words }: Event, command: KnownCommand | undefined, position: number): void {
    if (this.justCalled !== undefined && client === SCRIPT_CLIENT) this.called.set(this.justCalled, true);
    this.justCalled = undefined;
    if (command === undefined || command.loneKey !== '' || words.length < 3) return;
    if (command.name.startsWith('EVALSHA')) {
      const digest = copyOf(words[1].toLowerCase());
      if (this.called.get(digest) || this.called.size >= MAX_SCRIPTS) return;
      this.called.set(digest, false);
      if (![...this.bodies.values()].some((body) => body.digest === digest)) this.justCalled = digest;
      return;
    }
    const body = command.name.startsWith('EVAL')
      ? words[1]
      : command.name === 'SCRIPT' && /^load$/i.test(words[1]) && words[2];
    if (body && !this.bodies.has(body) && this.bodies.size < MAX_SCRIPTS)
      this.bodies.set(copyOf(body), { digest: digestOf(body), position });
  }

  finish(): Pick<Study, 'scripts' | 'scriptsFrom'> {
    const scriptsFrom = new Map([...this.called.keys()].map((digest) => [digest, Number.POSITIVE_INFINITY]));
    const used = [...this.bodies].filter(([, { digest }]) => this.called.has(digest));
    for (const [, { digest, position }] of used) scriptsFrom.set(digest, this.called.get(digest) ? 0 : position);
    return { scripts: used.map(([body]) => body), scriptsFrom };
  }
}
