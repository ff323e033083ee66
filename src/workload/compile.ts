import type { CommandBuffer } from '../protocol/command-buffer.js';
import { commandBufferFor } from '../protocol/wire-dialect.js';
import { type Command, CommandTable, type CompiledOperation } from './command.js';
import type { TypeConfig, Weights, WorkloadConfig } from './config.js';
import type { Dialect, Keyspace, Operation, Operations, Registry, TypeEntry } from './contract.js';
import { KeyNames } from './key-names.js';
import { OperationWriter } from './operation-writer.js';
import { templateEntry } from './template.js';
import { WeightedChoice } from './weighted-choice.js';

/** A key is cut back once it has grown by this much of the type's mean size, which keeps the mean under double. */
const GROWTH_LIMIT = 0.75;

export interface CompiledType {
  readonly entry: TypeEntry;
  readonly settings: TypeConfig;
  readonly names: KeyNames;
  readonly ops: WeightedChoice<CompiledOperation>;
  readonly txOps: WeightedChoice<CompiledOperation>;
  readonly whenOvergrown: CompiledOperation | undefined;
  readonly growthLimit: number;
}

/** A workload made ready for one thread. */
export interface CompiledWorkload {
  readonly config: WorkloadConfig;
  readonly keyspace: Keyspace;
  readonly table: CommandTable;
  readonly out: CommandBuffer;
  readonly writer: OperationWriter;
  readonly types: readonly CompiledType[];
  readonly meta: WeightedChoice<CompiledOperation>;
  readonly general: WeightedChoice<CompiledOperation>;
  readonly remove: Command;
  readonly expire: Command | undefined;
}

/** Later entries win, so a user's module can replace a built-in type. */
export function findEntry(registry: Registry, name: string, dialect: Dialect): TypeEntry | undefined {
  return registry.types.findLast((entry) => entry.name === name && entry.dialects.includes(dialect));
}

export function findKeyspace(registry: Registry, dialect: Dialect): Keyspace {
  return registry.keyspaces.find((keyspace) => keyspace.dialects.includes(dialect)) as Keyspace;
}

export function entryOf(registry: Registry, config: WorkloadConfig, name: string): TypeEntry {
  const { template } = config.types[name];
  return template ? templateEntry(name, template) : (findEntry(registry, name, config.dialect) as TypeEntry);
}

export function labelOf(operation: Operation): string {
  return operation.label ?? operation.command;
}

export function compileWorkload(config: WorkloadConfig, registry: Registry): CompiledWorkload {
  const table = new CommandTable(config.dialect);
  const keyspace = findKeyspace(registry, config.dialect);

  function compileOperation(operation: Operation, mayEvict: boolean): CompiledOperation {
    const { effect, args = noArguments } = operation;
    return { command: table.compile(operation), row: table.rowOf(labelOf(operation)), effect, args, mayEvict };
  }

  function compileTable(operations: Operations, weights: Weights): WeightedChoice<CompiledOperation> {
    const mayEvict = Object.keys(weights).every((id) => operations[id].effect !== 'merges');
    return new WeightedChoice(
      Object.entries(weights).map(([id, weight]) => [compileOperation(operations[id], mayEvict), weight] as const),
    );
  }

  const types = Object.entries(config.types).map(([name, settings]): CompiledType => {
    const entry = entryOf(registry, config, name);
    return {
      entry,
      settings,
      names: new KeyNames(config.keyPrefix, entry.prefix, config.cluster),
      ops: compileTable(entry.ops, settings.ops),
      txOps: compileTable(entry.ops, settings.txOps),
      whenOvergrown: entry.whenOvergrown ? compileOperation(entry.ops[entry.whenOvergrown], false) : undefined,
      growthLimit: (GROWTH_LIMIT * (settings.size.min + settings.size.max)) / 2,
    };
  });
  const out = commandBufferFor(config.dialect);
  const remove = table.compile(keyspace.remove);
  return {
    config,
    keyspace,
    table,
    out,
    writer: new OperationWriter(out, table, remove, config),
    types,
    meta: compileTable(keyspace.meta, config.meta),
    general: compileTable(keyspace.general, config.general),
    remove,
    expire: keyspace.expire && table.compile(keyspace.expire),
  };
}

function noArguments(): void {}
