/** Fits what the user asked for to what the target offers. */

import { InputError } from '../../input/input-error.js';
import { PROTOCOLS } from '../protocols/index.js';
import { findEntry, findKeyspace } from './compile.js';
import {
  CATEGORIES,
  type Category,
  hasMix,
  keyNumbersOf,
  type RunSettings,
  type TypeConfig,
  type Weights,
  type WorkloadConfig,
} from './config.js';
import type { Dialect, Operations, Registry, TypeEntry, TypeSettings } from './contract.js';
import { DEFAULT_TYPE_SETTINGS, DEFAULT_TYPES } from './defaults.js';
import { KeyNames } from './keys/key-names.js';
import { isRead } from './operations/command-facts.js';
import { templateEntry } from './templates/template.js';

export interface TypeRequest extends Partial<Omit<TypeConfig, 'ttl'>> {
  readonly ttl?: Partial<TypeSettings['ttl']>;
}

/** What is undefined here takes the registry's defaults. */
export interface WorkloadRequest extends RunSettings {
  readonly mix: Record<Category, number>;
  readonly types: Record<string, TypeRequest> | undefined;
  readonly meta: Weights | undefined;
  readonly general: Weights | undefined;
}

interface TargetAbilities {
  readonly dialect: Dialect;
  /** Commands, in upper case, that this server does not have though its dialect may. */
  readonly lackedCommands: ReadonlySet<string>;
  /** Types whose keys cannot be created without such a command, and the command. */
  readonly lackedTypes: ReadonlyMap<string, string>;
  /** Under `readOnly`, the operations to leave out, as `type.id`. Those that start with a write need not be named. */
  readonly writes?: ReadonlySet<string>;
}

/** Absent unless asked for, as they are in a report of the first release. */
const OPTIONAL = ['template', 'values', 'keyName', 'keyShare', 'weight', 'keyCounts', 'distributions'] as const;

/** The dialect whose operations are the default mix. What another lacks of them is reported as left out. */
const REFERENCE_DIALECT = 'radish';

/** Throws InputError if nothing is left to send. */
export function resolveWorkload(
  request: WorkloadRequest,
  registry: Registry,
  abilities: TargetAbilities,
): WorkloadConfig {
  const { dialect, lackedCommands, lackedTypes } = abilities;
  if (!hasMix(request)) return { ...request, dialect, types: {}, meta: {}, general: {}, leftOut: [] };
  const keyspace = findKeyspace(registry, dialect);
  const reference = findKeyspace(registry, REFERENCE_DIALECT);
  const leftOut = new Set<string>();

  /** The wanted weights that the target can serve. `usual` are those of the reference dialect. */
  function serve(owner: string, offered: Operations, wanted: Weights, usual: Weights): Weights {
    const served: Weights = {};
    for (const [id, weight] of Object.entries({ ...usual, ...wanted })) {
      const command = offered[id]?.command.toUpperCase();
      const mayWrite = command === undefined || !isRead(command) || abilities.writes?.has(`${owner}.${id}`);
      if (weight === 0 || (request.readOnly && mayWrite)) continue;
      if (command === undefined) leftOut.add(`${owner}.${id}`);
      else if (lackedCommands.has(command)) leftOut.add(`${owner}.${id} (${command})`);
      else if (id in wanted) served[id] = weight;
    }
    return served;
  }

  function serveKeyspace(table: 'meta' | 'general'): Weights {
    if (request.mix[table] === 0) return {};
    const asked = request[table];
    return serve(table, keyspace[table], asked ?? weightsOf(keyspace[table]), asked ?? weightsOf(reference[table]));
  }

  function serveType(entry: TypeEntry, asked: TypeRequest): TypeConfig {
    const usual = (asked.template ? undefined : findEntry(registry, entry.name, REFERENCE_DIALECT)) ?? entry;
    const defaults = { ...DEFAULT_TYPE_SETTINGS, ...entry.settings };
    const hasTransactions = request.mix.transaction > 0 && keyspace.hasTransactions && !lackedCommands.has('MULTI');
    const ops = request.mix.type > 0 ? asked.ops : {};
    const txOps = hasTransactions ? (asked.txOps ?? (asked.template && asked.ops)) : {};
    return {
      size: asked.size ?? defaults.size,
      elementSize: asked.elementSize ?? defaults.elementSize,
      integers: asked.integers ?? defaults.integers,
      ttl: { ...defaults.ttl, ...(asked.template && !asked.ttl ? { share: 0 } : asked.ttl) },
      ops: serve(entry.name, entry.ops, ops ?? weightsOf(entry.ops), ops ?? weightsOf(usual.ops)),
      txOps: serve(entry.name, entry.ops, txOps ?? entry.txOps ?? {}, {}),
      ...Object.fromEntries(OPTIONAL.flatMap((name) => (asked[name] === undefined ? [] : [[name, asked[name]]]))),
    };
  }

  const types: Record<string, TypeConfig> = {};
  const entries: TypeEntry[] = [];
  for (const [name, asked] of Object.entries(request.types ?? defaultTypes(registry, dialect))) {
    const entry = asked.template ? templateEntry(name, asked.template) : findEntry(registry, name, dialect);
    if (entry === undefined) leftOut.add(`type ${name}`);
    else if (lackedTypes.has(name)) leftOut.add(`type ${name} (${lackedTypes.get(name)})`);
    else {
      types[name] = serveType(entry, asked);
      entries.push(entry);
    }
  }
  const [meta, general] = [serveKeyspace('meta'), serveKeyspace('general')];
  const isServed: Record<Category, boolean> = {
    type: Object.values(types).some((type) => hasAny(type.ops)),
    transaction: Object.values(types).some((type) => hasAny(type.txOps)),
    meta: hasAny(meta) && entries.some((entry) => entry.create),
    general: hasAny(general),
  };
  const lackedByName = [...leftOut];
  const mix = { ...request.mix };
  for (const category of CATEGORIES.filter((name) => mix[name] > 0 && !isServed[name])) {
    mix[category] = 0;
    if (!request.readOnly) leftOut.add(`the ${category} category`);
  }
  const hasLostItsTypes = request.mix.type > 0 && mix.type === 0;
  if (entries.length === 0 || hasLostItsTypes || CATEGORIES.every((name) => mix[name] === 0)) {
    if (request.readOnly && entries.length > 0)
      throw new InputError('nothing is left to send: --read-only leaves out all that this workload does');
    const lacked = lackedByName.length > 0 ? lackedByName : [...leftOut];
    throw new InputError(`nothing is left to send: this ${dialect} target lacks ${lacked.join(', ')}`);
  }
  const config = { ...request, dialect, mix, types, meta, general, leftOut: [...leftOut] };
  checkFit(entries, config);
  return config;
}

function defaultTypes(registry: Registry, dialect: Dialect): Record<string, TypeRequest> {
  const available = registry.types.filter((entry) => entry.dialects.includes(dialect)).map((entry) => entry.name);
  const names = DEFAULT_TYPES.some((name) => available.includes(name)) ? DEFAULT_TYPES : available;
  return Object.fromEntries(names.map((name) => [name, {}]));
}

function checkFit(entries: readonly TypeEntry[], config: WorkloadConfig): void {
  const { types, keyPrefix, dialect, verify, cacheAside, keySpace } = config;
  const namesOf = ({ name, prefix }: TypeEntry): string =>
    types[name].keyName?.replaceAll('{type}', prefix) ?? `${prefix}_N`;
  for (const entry of entries) {
    const { keyName, values = 'letters' } = types[entry.name];
    const twin = entries.find(
      (other) => other !== entry && (other.prefix === entry.prefix || namesOf(other) === namesOf(entry)),
    );
    const hint = keyName
      ? '; put {type} in the name, as in {type}:{n}, or choose one type with --types or --reads'
      : '';
    if (twin)
      throw new InputError(`the types ${entry.name} and ${twin.name} both name their keys ${namesOf(entry)}${hint}`);
    if (cacheAside && !entry.create)
      throw new InputError(
        `--cache-aside needs to know how to write a key, and the type ${entry.name} has no "create"`,
      );
    if (verify && dialect !== 'redis' && !['letters', 'json'].includes(values)) {
      throw new InputError(
        `--verify cannot follow ${values} values on the ${dialect} dialect, which counts characters`,
      );
    }
    const { isBinarySafe, keyRule } = PROTOCOLS[dialect];
    if (!isBinarySafe && values !== 'letters')
      throw new InputError(`the ${dialect} dialect cannot carry ${values} values`);
    const longest = new KeyNames(keyPrefix, entry.prefix, false, keyName).nameOf(
      keySpace === 'fixed' ? keyNumbersOf(config).max : Number.MAX_SAFE_INTEGER,
    );
    if (keyRule && !keyRule.pattern.test(longest)) {
      throw new InputError(`${keyName ? '--key-name' : '--key-prefix'} ${keyRule.text} in the ${dialect} dialect`);
    }
  }
}

function weightsOf(operations: Operations): Weights {
  return Object.fromEntries(Object.entries(operations).map(([id, { weight }]) => [id, weight]));
}

function hasAny(weights: Weights): boolean {
  return Object.keys(weights).length > 0;
}
