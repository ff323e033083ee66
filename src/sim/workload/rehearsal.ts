/** Has a workload write its commands to nowhere, to learn what only its code knows. */

import { describeCause, InputError } from '../../input/input-error.js';
import { PROTOCOLS } from '../protocols/index.js';
import { Random, Stream } from './chance/random.js';
import { type CompiledWorkload, compileWorkload } from './compile.js';
import { WHOLE, type WorkloadConfig } from './config.js';
import type { Registry } from './contract.js';
import { KeySpace } from './keys/key-space.js';
import { isRead } from './operations/command-facts.js';
import { Flight } from './operations/flight.js';
import { Loader } from './sources/loader.js';

/** One operation, or the load of one key. It lasts until the next is asked for. */
interface Rehearsed {
  readonly type: string;
  /** The operation's id; undefined for a load. */
  readonly id: string | undefined;
  /** Of its commands, in upper case. */
  readonly names: string[];
  /** Its commands' words, as latin1. */
  commands(): string[][];
}

interface Rehearsal {
  /** Every command that the workload may send, in upper case. */
  readonly commands: string[];
  /** By type, the commands that load a key. */
  readonly creation: Map<string, string[]>;
  /** The operations that may write, as `type.id`. */
  readonly writes: Set<string>;
}

/** Finds the commands which entries name only as they write, and an entry that throws. Throws InputError. */
export function rehearse(config: WorkloadConfig, registry: Registry): Rehearsal {
  const workload = compileWorkload({ ...config, readOnly: false }, registry);
  const creation = new Map<string, string[]>();
  const writes = new Set<string>();
  for (const { type, id, names } of rehearsalsOf(workload, 1)) {
    if (id === undefined) creation.set(type, [...new Set(names)]);
    else if (!names.every(isRead)) writes.add(`${type}.${id}`);
  }
  return { commands: workload.table.names, creation, writes };
}

/** For each type and round, the load of one key and one of each operation. Throws InputError. */
export function rehearsals(config: WorkloadConfig, registry: Registry, rounds: number): Generator<Rehearsed> {
  return rehearsalsOf(compileWorkload(config, registry), rounds);
}

function* rehearsalsOf(workload: CompiledWorkload, rounds: number): Generator<Rehearsed> {
  const { writer, table, out, config } = workload;
  const random = new Random(config.seed, Stream.client);

  function written(type: string, id: string | undefined, write: (flight: Flight) => void): Rehearsed {
    const flight = new Flight();
    out.length = 0;
    try {
      write(flight);
    } catch (error) {
      throw new InputError(`the type ${type} cannot write its commands: ${describeCause(error)}`);
    }
    const names = Array.from({ length: flight.commandCount }, (_, index) => table.names[flight.commandAt(index).index]);
    return { type, id, names, commands: () => PROTOCOLS[config.dialect].decodeCommands(out) };
  }

  for (const type of workload.types) {
    const { entry, settings } = type;
    const keySpace = new KeySpace(config, settings, type.names, WHOLE);
    const ids = [...Object.keys(settings.ops), ...Object.keys(settings.txOps)];
    for (let number = 1; number <= rounds; number++) {
      const loader = new Loader(workload, WHOLE, [{ type, number }]);
      if (entry.create) yield written(entry.name, undefined, (flight) => loader.compose(flight));
      for (const [index, operation] of [...type.ops.items, ...type.txOps.items].entries()) {
        yield written(entry.name, ids[index], (flight) => {
          writer.begin(flight, random, keySpace, settings);
          writer.write(operation, true);
        });
      }
    }
  }
}
