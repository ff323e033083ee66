import type { ScannedReply } from '../../../protocol/reply.js';
import { Random, Stream } from '../chance/random.js';
import type { CompiledType, CompiledWorkload } from '../compile.js';
import { keyNumbersOf, numbersIn, type Share, TYPE } from '../config.js';
import { KeySpace } from '../keys/key-space.js';
import type { Flight, OperationSource } from '../operations/flight.js';
import { NO_SLOT } from '../operations/flight.js';
import { checkReply, settleKeys } from '../operations/outcome.js';

const MAX_BYTES_IN_FLIGHT = 8 * 2 ** 20;

/** A key to create or, if it is left over from an earlier load or run, to delete. */
export interface LoadStep {
  readonly type: CompiledType;
  readonly number: number;
  readonly isLeftover?: boolean;
}

/** By type prefix, the numbers of keys that an earlier load or run left, and that a load deletes. */
export type Leftovers = ReadonlyMap<string, readonly number[]>;

/** The leftovers of one share, then its keys, with the types taking turns so that progress is even. */
export function* stepsToLoad(
  workload: CompiledWorkload,
  share: Share,
  leftovers?: Leftovers,
  skipped: readonly string[] = [],
): Generator<LoadStep> {
  const types = workload.types.filter(({ entry }) => entry.create && !skipped.includes(entry.name));
  if (types.length === 0) return;
  for (const type of types) {
    for (const number of leftovers?.get(type.entry.prefix) ?? []) {
      if (number % share.count === share.index) yield { type, number, isLeftover: true };
    }
  }
  // Types of unlike sizes come whole and in their order, so that a scenario can say which a small cache keeps.
  const turns = types.some(({ settings }) => settings.keyShare !== undefined) ? types.map((type) => [type]) : [types];
  for (const turn of turns) {
    const { min, max } = keyNumbersOf(workload.config, turn[0].settings);
    for (const number of numbersIn(share, min, max)) for (const type of turn) yield { type, number };
  }
}

/** Writes load steps, one operation each. A key's data depends only on the seed, its type and its number. */
export class Loader implements OperationSource {
  private readonly workload: CompiledWorkload;
  private readonly steps: Iterator<LoadStep>;
  private readonly random = new Random(0, Stream.load);
  private readonly keySpaces = new Map<CompiledType, KeySpace>();
  private readonly row: number;
  private bytesInFlight = 0;

  constructor(workload: CompiledWorkload, share: Share, steps: Iterable<LoadStep>) {
    this.workload = workload;
    this.steps = steps[Symbol.iterator]();
    this.row = workload.table.rowOf('load');
    for (const type of workload.types) {
      this.keySpaces.set(type, new KeySpace(workload.config, type.settings, type.names, share));
    }
  }

  get mustWait(): boolean {
    return this.bytesInFlight > MAX_BYTES_IN_FLIGHT;
  }

  compose(flight: Flight): boolean {
    const next = this.steps.next();
    if (next.done) return false;
    const { type, number, isLeftover } = next.value;
    const { writer, config, remove, out } = this.workload;
    const start = out.length;
    const keySpace = this.keySpaces.get(type) as KeySpace;
    flight.row = this.row;
    flight.category = TYPE;
    this.random.reseed(config.seed, streamOf(type.entry.prefix), number);
    writer.begin(flight, this.random, keySpace, type.settings);
    writer.fixedKey = keySpace.pool.register(number);

    if (isLeftover) writer.start(remove).key().finish();
    else writeCreation(this.workload, type, flight);
    this.bytesInFlight += out.length - start;
    return true;
  }

  check(flight: Flight, reply: ScannedReply): void {
    checkReply(flight, reply);
  }

  settle(flight: Flight): void {
    settleKeys(flight);
    this.bytesInFlight -= flight.byteCount;
  }
}

/** Writes the commands that give the writer's fixed key its data and its TTL, in place of any that it has. */
export function writeCreation({ writer, remove, expire }: CompiledWorkload, type: CompiledType, flight: Flight): void {
  if (!type.entry.createReplaces) writer.start(remove).key();
  type.entry.create?.(writer);
  const ttl = writer.hasDrawnTtl ? 0 : writer.drawTtl();
  if (ttl > 0 && expire) writer.start(expire).key().number(ttl);
  writer.finish();
  if (type.settings.template) flight.slot = NO_SLOT;
}

function streamOf(prefix: string): number {
  let stream: number = Stream.load;
  for (let index = 0; index < prefix.length; index++) stream = (Math.imul(stream, 31) + prefix.charCodeAt(index)) | 0;
  return stream;
}
