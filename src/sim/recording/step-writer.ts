import { textToBytes } from '../../protocol/bytes.js';
import { PROTOCOLS } from '../protocols/index.js';
import { Random, Stream } from '../workload/chance/random.js';
import type { CompiledWorkload } from '../workload/compile.js';
import type { Command } from '../workload/operations/command.js';
import type { Flight } from '../workload/operations/flight.js';
import { isKeyRole, type KnownCommand, rolesOf } from './commands.js';
import { fillerOf } from './filler.js';
import { VALUE_PLACE } from './formats/format.js';
import { memcachedWords } from './memcached-words.js';
import type { Step } from './steps.js';

/** Turns recorded commands into what one target is sent. */
export class StepWriter {
  private readonly workload: CompiledWorkload;
  private readonly prefix: string;
  private readonly isMemcached: boolean;
  private readonly fill: (bytes: number) => string;
  private readonly compiled = new Map<string, { command: Command; row: number }>();

  constructor(workload: CompiledWorkload) {
    const { keyPrefix, dialect, seed } = workload.config;
    this.workload = workload;
    this.prefix = textToBytes(keyPrefix);
    this.isMemcached = PROTOCOLS[dialect] === PROTOCOLS.memcached;
    this.fill = fillerOf(new Random(seed, Stream.text));
  }

  /** With the key prefix, and with a value where the recording has only its size. */
  wordsOf({ event, command }: Step): readonly string[] {
    let { words } = event;
    if (event.valueBytes > 0 && words[VALUE_PLACE] === '') words = words.with(VALUE_PLACE, this.fill(event.valueBytes));
    if (this.prefix !== '') words = this.prefixed(command, words);
    return this.isMemcached ? memcachedWords(command.name, words) : words;
  }

  write(flight: Flight, step: Step): void {
    const words = this.wordsOf(step);
    this.writeWords(flight, this.isMemcached ? words[0] : step.command.name, words);
  }

  /** The last command written names the flight's row. */
  writeWords(flight: Flight, name: string, words: readonly string[]): void {
    const { command, row } = this.compiled.get(name) ?? this.compile(name);
    flight.row = row;
    flight.addCommand(command);
    // memcached answers several keys with only those that it has, so the flight must say how many there were.
    if (this.isMemcached && command.answersForEachKey) flight.heldCount = words.length - 1;
    this.workload.out.putCommand(command.encoded, words, 1);
  }

  private prefixed(command: KnownCommand, words: string[]): string[] {
    if (command.loneKey !== '' && words.length > 1) return words.with(1, this.prefix + words[1]);
    const roles = rolesOf(command, words);
    return words.map((word, place) => (isKeyRole(roles[place]) || roles[place] === 'p' ? this.prefix + word : word));
  }

  private compile(name: string): { command: Command; row: number } {
    const { table } = this.workload;
    const framing = { MULTI: table.multi, EXEC: table.exec, DISCARD: table.discard }[name];
    const command = framing ?? table.build({ command: name, reply: 'any', nilMeans: 'unknown' });
    return this.compiled.set(name, { command, row: table.rowOf(name) }).get(name) as { command: Command; row: number };
  }
}
