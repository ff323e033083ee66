import type { CommandBuffer } from '../../protocol/command-buffer.js';
import { PROTOCOLS } from '../protocols/index.js';
import { WeightedChoice } from './chance/weighted-choice.js';
import { GENERAL, META, TYPE, type TypeConfig, type Weights, type WorkloadConfig } from './config.js';
import type { Dialect, Keyspace, Operation, Operations, Registry, TypeEntry } from './contract.js';
import { oneKey } from './contract.js';
import { KeyNames } from './keys/key-names.js';
import { type Command, CommandTable, type CompiledOperation } from './operations/command.js';
import { OperationWriter } from './operations/operation-writer.js';
import { templateEntry } from './templates/template.js';

/** A key is cut back once it has grown by this much of the type's mean size, which keeps the mean under double. */
const GROWTH_LIMIT = 0.75;

export interface CompiledType {
  /** Its place in `CompiledWorkload.types`. */
  readonly index: number;
  readonly entry: TypeEntry;
  readonly settings: TypeConfig;
  readonly names: KeyNames;
  readonly ops: WeightedChoice<CompiledOperation>;
  readonly txOps: WeightedChoice<CompiledOperation>;
  readonly meta: WeightedChoice<CompiledOperation>;
  readonly whenOvergrown: CompiledOperation | undefined;
  /** Infinity if no operation changes a key's size, so that growth need not be followed. */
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
  readonly operations: readonly CompiledOperation[];
  readonly general: WeightedChoice<CompiledOperation>;
  readonly remove: Command;
  readonly expire: Command | undefined;
}

/** Where an operation belongs. */
interface Place {
  readonly typeIndex: number;
  readonly category: number;
  readonly isTemplate?: boolean;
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
  const all = Object.values(config.types).flatMap((type) => type.template ?? []);
  return template ? templateEntry(name, template, all) : (findEntry(registry, name, config.dialect) as TypeEntry);
}

export function labelOf(operation: Operation): string {
  return operation.label ?? operation.command;
}

export function compileWorkload(config: WorkloadConfig, registry: Registry): CompiledWorkload {
  const table = new CommandTable(config.dialect, config.readOnly);
  const keyspace = findKeyspace(registry, config.dialect);

  const out = PROTOCOLS[config.dialect].newBuffer();
  const operations: CompiledOperation[] = [];

  function compileOperation(operation: Operation, place: Place, mayEvict: boolean): CompiledOperation {
    const { effect, args = noArguments } = operation;
    const { typeIndex, category } = place;
    const command = table.compile(operation);
    const row = table.rowOf(labelOf(operation));
    const fallback = operation.fallback && {
      after: operation.fallback.after,
      operation: compileOperation({ ...operation.fallback.operation, label: labelOf(operation) }, place, mayEvict),
    };
    const traits = {
      mayEvict,
      isTransaction: operation.isTransaction ?? false,
      namesAnyKey: place.isTemplate === true && args !== oneKey,
    };
    const compiled = { index: operations.length, typeIndex, category, command, row, effect, args, fallback, ...traits };
    operations.push(compiled);
    return compiled;
  }

  function compileTable(byId: Operations, weights: Weights, place: Place): WeightedChoice<CompiledOperation> {
    const mayEvict = Object.keys(weights).every((id) => byId[id].effect !== 'merges');
    return new WeightedChoice(
      Object.entries(weights).map(([id, weight]) => [compileOperation(byId[id], place, mayEvict), weight] as const),
    );
  }

  const types = Object.entries(config.types).map(([name, settings], typeIndex): CompiledType => {
    const entry = entryOf(registry, config, name);
    const names = new KeyNames(config.keyPrefix, entry.prefix, config.cluster, settings.keyName);
    const place = { typeIndex, category: TYPE, isTemplate: settings.template !== undefined };
    const effects = Object.keys({ ...settings.ops, ...settings.txOps }).map((id) => entry.ops[id].effect);
    const changesSize = effects.some((effect) => effect !== undefined && effect !== 'resets');
    return {
      index: typeIndex,
      entry,
      settings,
      names,
      ops: compileTable(entry.ops, settings.ops, place),
      txOps: compileTable(entry.ops, settings.txOps, place),
      meta: compileTable(keyspace.meta, config.meta, { ...place, category: META }),
      whenOvergrown: entry.whenOvergrown ? compileOperation(entry.ops[entry.whenOvergrown], place, false) : undefined,
      growthLimit: changesSize
        ? (GROWTH_LIMIT * (settings.size.min + settings.size.max)) / 2
        : Number.POSITIVE_INFINITY,
    };
  });
  const remove = table.compile(keyspace.remove);
  return {
    config,
    keyspace,
    table,
    out,
    writer: new OperationWriter(out, table, remove, config),
    types,
    operations,
    general: compileTable(keyspace.general, config.general, { typeIndex: -1, category: GENERAL }),
    remove,
    expire: keyspace.expire && table.compile(keyspace.expire),
  };
}

function noArguments(): void {}
