/** What a scenario and the workload flags ask to be sent. */
import { createHash } from 'node:crypto';
import { InputError } from '../../input/input-error.js';
import { suggestName } from '../../input/nearest-name.js';
import type { Given } from '../settings/index.js';
import type { OperationTemplate, Weights } from '../workload/config.js';
import type { Operations, Registry } from '../workload/contract.js';
import { DEFAULT_MIX, DEFAULT_TYPES } from '../workload/defaults.js';
import { idsByName } from '../workload/registry/load.js';
import type { TypeRequest, WorkloadRequest } from '../workload/resolve.js';
import { parseCommandTemplate, quoteWord } from '../workload/templates/template.js';
import type { OperationScenario, Scenario, TypeScenario } from './scenario/schema.js';

const ONLY_TYPES = { type: 100, transaction: 0, meta: 0, general: 0 };
/** For traffic that has no types of keys. */
export const NO_MIX = { mix: ONLY_TYPES, types: {}, meta: undefined, general: undefined };
const NOTHING_UNASKED: TypeScenario = { integers: 0, ttl: { share: 0 } };

/** The scenario with the workload that `--reads` or `--command` stands for in place of its own. */
export function withWorkloadFlags(scenario: Scenario, { reads, commands }: Given): Scenario {
  if (reads === undefined && commands === undefined) return scenario;
  const { mix: _, meta: __, general: ___, types, ...rest } = scenario;
  const name = scenario.name === 'default' ? (commands ? 'commands' : 'reads') : scenario.name;
  const base = { keySpace: 'fixed', ...rest, name, extends: 'none' } as const;
  if (reads !== undefined) {
    const { txOps: _, ...string } = types?.string ?? {};
    const share = (value: number): OperationScenario => ({ weight: Number((100 * value).toPrecision(12)) });
    return { ...base, types: { string: { ...string, ops: { get: share(reads), set: share(1 - reads) } } } };
  }
  const ops = (commands ?? []).map(({ weight, command }, index) => {
    try {
      parseCommandTemplate(command);
    } catch (error) {
      throw error instanceof InputError ? new InputError(`--command: ${error.message}`) : error;
    }
    return [`${index + 1}`, { weight, command }];
  });
  return { ...base, types: { command: { prefix: 'key', ops: Object.fromEntries(ops) } } };
}

/** Throws InputError. */
export function requestOf(
  scenario: Scenario,
  flags: Given,
  registry: Registry,
): Pick<WorkloadRequest, 'mix' | 'types' | 'meta' | 'general'> {
  const isBare = scenario.extends === 'none';
  const { mix = isBare ? ONLY_TYPES : DEFAULT_MIX } = scenario;
  const defined = scenario.types ?? {};
  const shapesData = [flags, scenario].some(({ size, ttl, values, keyName }) => size ?? ttl ?? values ?? keyName);
  const names =
    flags.types ?? (Object.keys(defined).length === 0 && shapesData && !isBare ? DEFAULT_TYPES : Object.keys(defined));
  const known = [...Object.keys(defined), ...registry.types.map((entry) => entry.name)];
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new InputError(`--types: unknown type "${unknown}"${suggestName(unknown, known)}`);
  if (isBare && names.length === 0)
    throw new InputError('with "extends: none" a scenario needs types, such as "types: { string: {} }"');

  const types = names.map((name): [string, TypeRequest] => {
    const own = defined[name] ?? {};
    const isTemplate = Object.values(own.ops ?? {}).some(templateOf);
    const shapeOf = ({ size, ttl, values, keyName }: Given | Scenario): TypeScenario =>
      definedIn({ [name === 'string' || isTemplate ? 'size' : 'elementSize']: size, ttl, values, keyName });
    const asked = { ...shapeOf(scenario), ...own, ...shapeOf(flags) };
    const tables = registry.types.filter((entry) => entry.name === name && !isTemplate).map((entry) => entry.ops);
    const unasked = isBare && !isTemplate ? NOTHING_UNASKED : {};
    // A TTL's seconds with no share are meant for every key.
    const ttl = isBare && asked.ttl ? { ttl: { share: 1, ...asked.ttl } } : {};
    return [name, typeRequest(name, { ...unasked, ...asked, ...ttl }, tables)];
  });
  const [meta, general] = (['meta', 'general'] as const).map((table) => {
    const weights = scenario[table];
    return (
      weights &&
      byId(
        weights,
        registry.keyspaces.map((keyspace) => keyspace[table]),
      )
    );
  });
  return {
    mix: { ...ONLY_TYPES, type: 0, ...mix },
    types: types.length > 0 ? Object.fromEntries(types) : undefined,
    meta,
    general,
  };
}

function typeRequest(name: string, type: TypeScenario, tables: readonly Operations[]): TypeRequest {
  const { prefix = name, create = [], setup = [], ops, txOps, ...settings } = type;
  const ids = idsByName(tables);
  const each = <Value>(of: (operation: OperationScenario) => Value | undefined): Record<string, Value> | undefined => {
    const values = definedIn(
      Object.fromEntries(Object.entries(ops ?? {}).map(([id, operation]) => [ids.get(id) ?? id, of(operation)])),
    );
    return Object.keys(values).length > 0 ? (values as Record<string, Value>) : undefined;
  };
  const commands = each(templateOf);
  return {
    ...settings,
    ops: ops && byId(Object.fromEntries(Object.entries(ops).map(([id, { weight = 1 }]) => [id, weight])), tables),
    txOps: txOps && byId(txOps, tables),
    keyCounts: each(({ keys }) => (Array.isArray(keys) ? undefined : keys)),
    distributions: each(({ distribution }) => distribution),
    template: commands && { prefix, setup, create, commands },
  };
}

function templateOf({
  command,
  pipeline,
  transaction,
  lua,
  keys,
  args = [],
}: OperationScenario): OperationTemplate | undefined {
  if (transaction) return { commands: transaction, isTransaction: true };
  if (pipeline) return { commands: pipeline };
  if (lua === undefined) return command;
  const names = Array.isArray(keys) ? keys : [];
  const words = [createHash('sha1').update(lua).digest('hex'), `${names.length}`, ...names, ...args];
  return { commands: [`EVALSHA ${words.map(quoteWord).join(' ')}`], lua };
}

/** An operation may be called by its command. */
function byId(weights: Weights, tables: readonly Operations[]): Weights {
  const ids = idsByName(tables);
  const summed: Weights = {};
  for (const [name, weight] of Object.entries(weights)) {
    const id = ids.get(name) ?? name;
    summed[id] = (summed[id] ?? 0) + weight;
  }
  return summed;
}

function definedIn<Fields extends object>(fields: Fields): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as Fields;
}

/** What a user should hear about a scenario of their own before it runs. */
export function noticesAbout(scenario: Scenario, { types, mix }: Pick<WorkloadRequest, 'types' | 'mix'>): string[] {
  const builtIn = Object.entries(types ?? {}).filter(([, type]) => !type.template);
  const inherited = [
    !types && `the types ${DEFAULT_TYPES.join(' and ')}`,
    !scenario.mix && `${100 - mix.type}% transactions, key commands and general commands`,
    (!types || builtIn.some(([name, type]) => name === 'string' && type.integers === undefined)) &&
      'integers in 30% of strings',
    (!types || builtIn.some(([, type]) => type.ttl?.share === undefined)) && 'TTLs on half the keys',
  ].filter(Boolean);
  const foreign = /__(key|rand_int|data)__/.exec(
    JSON.stringify(Object.values(types ?? {}).map((type) => type.template)),
  );
  return [
    ...(scenario.extends === undefined && inherited.length > 0
      ? [
          `The scenario inherits ${inherited.join('; ')}. Add "extends: none" to send only what it says, or "extends: default" to keep this.`,
        ]
      : []),
    ...(foreign
      ? [`${foreign[0]} is sent as it stands. Here a key is {key}, its number {n}, and a value {value}.`]
      : []),
  ];
}
