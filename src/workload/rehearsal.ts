import { describeCause, InputError } from '../text/input-error.js';
import { compileWorkload } from './compile.js';
import { WHOLE, type WorkloadConfig } from './config.js';
import type { Registry } from './contract.js';
import { Flight } from './flight.js';
import { KeyPopulation } from './key-population.js';
import { Loader } from './loader.js';
import { Random, Stream } from './random.js';

interface Rehearsal {
  /** Every command that the workload may send, in upper case. */
  readonly commands: string[];
  /** By type, the commands that load a key. */
  readonly creation: Map<string, string[]>;
}

/**
 * Writes one key and one of each operation to nowhere. That finds the commands which entries name only as they write,
 * and an entry that throws, before anything is sent. Throws InputError.
 */
export function rehearse(config: WorkloadConfig, registry: Registry): Rehearsal {
  const workload = compileWorkload(config, registry);
  const { writer, table, out } = workload;
  const random = new Random(config.seed, Stream.client);
  const creation = new Map<string, string[]>();
  for (const type of workload.types) {
    try {
      const flight = new Flight();
      if (type.entry.create) new Loader(workload, WHOLE, [{ type, number: 1 }]).compose(flight);
      const sent = Array.from(
        { length: flight.commandCount },
        (_, index) => table.names[flight.commandAt(index).index],
      );
      creation.set(type.entry.name, [...new Set(sent)]);
      const population = new KeyPopulation(config, type.settings, type.names, WHOLE);
      for (const operation of [...type.ops.items, ...type.txOps.items]) {
        out.length = 0;
        writer.begin(new Flight(), random, population, type.settings);
        writer.write(operation, true);
      }
    } catch (error) {
      throw new InputError(`the type ${type.entry.name} cannot write its commands: ${describeCause(error)}`);
    }
  }
  return { commands: table.names, creation };
}
