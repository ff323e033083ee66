import type { ScannedReply } from '../../../protocol/reply.js';
import { Random, Stream } from '../chance/random.js';
import type { CompiledType, CompiledWorkload } from '../compile.js';
import { numbersIn, type Share, TYPE } from '../config.js';
import { KeyPopulation } from '../keys/key-space.js';
import type { Flight, OperationSource } from '../operations/flight.js';
import { checkReply, settleKeys } from '../operations/outcome.js';

/** A key to create or, if it is left over from an earlier load or run, to delete. */
export interface LoadStep {
  readonly type: CompiledType;
  readonly number: number;
  readonly isLeftover?: boolean;
}

/** The keys of one share, with the types taking turns so that progress is even. */
export function* keysToLoad(workload: CompiledWorkload, share: Share): Generator<LoadStep> {
  const types = workload.types.filter((type) => type.entry.create);
  for (const number of numbersIn(share, 1, workload.config.keys)) {
    for (const type of types) yield { type, number };
  }
}

/** Writes load steps, one operation each. A key's data depends only on the seed, its type and its number. */
export class Loader implements OperationSource {
  private readonly workload: CompiledWorkload;
  private readonly steps: Iterator<LoadStep>;
  private readonly random = new Random(0, Stream.load);
  private readonly populations = new Map<CompiledType, KeyPopulation>();
  private readonly row: number;

  constructor(workload: CompiledWorkload, share: Share, steps: Iterable<LoadStep>) {
    this.workload = workload;
    this.steps = steps[Symbol.iterator]();
    this.row = workload.table.rowOf('load');
    for (const type of workload.types) {
      this.populations.set(type, new KeyPopulation(workload.config, type.settings, type.names, share));
    }
  }

  compose(flight: Flight): boolean {
    const next = this.steps.next();
    if (next.done) return false;
    const { type, number, isLeftover } = next.value;
    const { writer, config, remove, expire } = this.workload;
    const population = this.populations.get(type) as KeyPopulation;
    flight.row = this.row;
    flight.category = TYPE;
    this.random.reseed(config.seed, streamOf(type.entry.prefix), number);
    writer.begin(flight, this.random, population, type.settings);
    writer.fixedKey = population.pool.register(number);

    if (isLeftover || !type.entry.createReplaces) writer.start(remove).key();
    if (!isLeftover) {
      type.entry.create?.(writer);
      const ttl = writer.hasDrawnTtl ? 0 : writer.drawTtl();
      if (ttl > 0 && expire) writer.start(expire).key().number(ttl);
    }
    writer.finish();
    return true;
  }

  check(flight: Flight, reply: ScannedReply): void {
    checkReply(flight, reply);
  }

  settle(flight: Flight): void {
    settleKeys(flight);
  }
}

function streamOf(prefix: string): number {
  let stream: number = Stream.load;
  for (let index = 0; index < prefix.length; index++) stream = (Math.imul(stream, 31) + prefix.charCodeAt(index)) | 0;
  return stream;
}
