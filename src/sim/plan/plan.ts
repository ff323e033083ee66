/** Flags and a scenario in, one validated plan out. */

import { InputError } from '../../input/input-error.js';
import { suggestName } from '../../input/nearest-name.js';
import type { Dialect } from '../../protocol/dialect.js';
import { sum } from '../metrics/measurement.js';
import type { Given } from '../settings/index.js';
import { fieldsOf, longFlagOf, ROWS } from '../settings/index.js';
import { checkThresholdNames, overlayThresholds, type Threshold } from '../settings/threshold.js';
import type { Target } from '../target/endpoint.js';
import type { Pace, RunSettings } from '../workload/config.js';
import type { Registry, TypeEntry } from '../workload/contract.js';
import { DEFAULT_MIX, DEFAULT_OPS } from '../workload/defaults.js';
import { loadRegistry, operationLabels } from '../workload/registry/load.js';
import type { TypeRequest, WorkloadRequest } from '../workload/resolve.js';
import { readScenario } from './scenario/read.js';
import type { Scenario, ScenarioInput, TypeScenario } from './scenario/schema.js';
import { type Credentials, resolveTarget, type TargetOptions } from './target-options.js';

export type Phases = 'load' | 'run' | 'loadrun';

/** The settings that a scenario cannot give, named as their flags are: `allKeys` is `--all-keys`. */
type OptionName = 'types' | 'embedded' | 'dialect' | 'cluster' | 'allKeys' | 'replace' | 'readOnly' | 'clean' | 'shard';

export interface PlanOptions extends TargetOptions, Pick<Given, OptionName> {
  /** The default is `loadrun`. */
  phases?: Phases;
  /** A built-in scenario's name, a YAML file, or the same settings as an object. */
  scenario?: string | ScenarioInput;
  /** More registry entries, or a module that exports them. Only a module works with more than one thread. */
  registry?: string | readonly TypeEntry[];
  /** When the run phase begins, in milliseconds since the epoch. */
  startAt?: number;
}

export interface Plan {
  readonly phases: Phases;
  readonly target: Target;
  /** `ifAbsent`: when nothing listens at the default address. `notUnderGate`: it would, were this not a gate. */
  readonly embed: 'always' | 'ifAbsent' | 'notUnderGate' | 'never';
  readonly dialect: Dialect | 'auto';
  readonly workload: WorkloadRequest;
  readonly registry: Registry;
  readonly registryFile: string | undefined;
  readonly thresholds: readonly Threshold[];
  readonly startAt: number | undefined;
  readonly replace: boolean;
  readonly clean: boolean;
  /** The settings that were given: the scenario's by their names, and flags by their names and as flags. */
  readonly given: readonly string[];
}

/** What the command line adds to the library's options. */
interface PlanContext {
  /** Settings that beat the scenario's. */
  readonly flags?: Given;
  /** For what neither the options nor the URL give. */
  readonly credentials?: Credentials;
  readonly hasBaseline?: boolean;
}

/** Throws InputError. Nothing is sent to the target. */
export async function makePlan(options: PlanOptions, context: PlanContext = {}): Promise<Plan> {
  const { phases = 'loadrun', dialect = 'auto', startAt } = options;
  const { flags = {} } = context;
  const registry = await loadRegistry(options.registry);
  const scenario = await readScenario(options.scenario ?? 'default', registry);
  const types = typeRequests(scenario, options.types, registry);
  const { mix, meta, general } = scenario;
  const workload: WorkloadRequest = {
    ...runSettings(scenario, flags, options),
    mix: mix ? { type: 0, transaction: 0, meta: 0, general: 0, ...mix } : DEFAULT_MIX,
    types,
    meta,
    general,
  };
  const thresholds = phases === 'load' ? [] : overlayThresholds(scenario.thresholds ?? [], flags.thresholds ?? []);
  const templates = Object.values(types ?? {}).flatMap((type) => Object.values(type.template?.commands ?? {}));
  checkThresholdNames(thresholds, operationLabels(registry, templates));
  checkCombinations(workload, options);
  return {
    phases,
    target: await resolveTarget(options, context.credentials),
    embed: embedding(options, thresholds.length > 0 || context.hasBaseline === true),
    dialect,
    workload,
    registry,
    registryFile: typeof options.registry === 'string' ? options.registry : undefined,
    thresholds,
    startAt,
    replace: options.replace ?? false,
    clean: options.clean ?? false,
    given: [...Object.keys(scenario), ...ROWS.flatMap(([name, row]) => (name in flags ? [name, longFlagOf(row)] : []))],
  };
}

function runSettings(
  scenario: Scenario,
  flags: Given,
  { allKeys, readOnly, cluster, shard }: PlanOptions,
): RunSettings {
  const stages = flags.rate === undefined ? scenario.stages : undefined;
  return {
    scenario: scenario.name ?? 'unnamed',
    ...fieldsOf(
      { allKeys, readOnly, cluster, shard, ...flags },
      { seed: Math.floor(Math.random() * 2 ** 31), ...scenario },
    ),
    ...lengthOf(flags, scenario),
    stages: stages?.map(({ duration, rate: [from, to] }) => ({ seconds: duration, from, to })) ?? null,
  };
}

/** The first layer that says anything about the length decides all of it. */
function lengthOf(
  ...layers: Pick<Scenario, 'ops' | 'duration' | 'forever' | 'stages'>[]
): Pick<Pace, 'ops' | 'durationSeconds'> {
  for (const { ops, duration, forever, stages } of layers) {
    if (stages) return { ops: null, durationSeconds: sum(stages, (stage) => stage.duration) };
    if (ops || duration || forever) return { ops: ops ?? null, durationSeconds: duration ?? null };
  }
  return { ops: DEFAULT_OPS, durationSeconds: null };
}

function typeRequests(
  scenario: Scenario,
  chosen: readonly string[] | undefined,
  registry: Registry,
): WorkloadRequest['types'] {
  const defined = scenario.types ?? {};
  const names = chosen ?? Object.keys(defined);
  const known = [...Object.keys(defined), ...registry.types.map((entry) => entry.name)];
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new InputError(`--types: unknown type "${unknown}"${suggestName(unknown, known)}`);
  if (names.length === 0) return undefined;
  return Object.fromEntries(names.map((name) => [name, typeRequest(name, defined[name] ?? {})]));
}

function typeRequest(
  name: string,
  { prefix = name, create = [], setup = [], ops, ...settings }: TypeScenario,
): TypeRequest {
  const entries = Object.entries(ops ?? {});
  const commands = entries.flatMap(([id, { command }]) => (command === undefined ? [] : [[id, command]]));
  return {
    ...settings,
    ops: ops && Object.fromEntries(entries.map(([id, { weight = 1 }]) => [id, weight])),
    template: commands.length > 0 ? { prefix, setup, create, commands: Object.fromEntries(commands) } : undefined,
  };
}

function checkCombinations(workload: WorkloadRequest, options: PlanOptions): void {
  const { clients, keys, threads, verify, cluster, stages } = workload;
  const shards = workload.shard?.count ?? 1;
  const parts = shards > 1 ? `${shards} shards of --threads ${threads}` : `--threads ${threads}`;
  const refusals: [boolean, string][] = [
    [
      !!options.readOnly && options.phases !== 'run',
      '--read-only cannot load keys; use "radish-sim run" on keys that exist',
    ],
    [
      !!options.readOnly && !!(options.clean || options.replace),
      '--read-only cannot be used with --clean or --replace',
    ],
    [clients < shards * threads, `--num-clients ${clients} is too few for ${parts}: each needs a client`],
    [keys < shards * threads, `--num-keys ${keys} is too few for ${parts}: each needs a key`],
    [threads > 1 && Array.isArray(options.registry), 'with several threads, give the registry as a module file'],
    [verify && (options.phases ?? 'loadrun') !== 'loadrun', '--verify needs loadrun: it must know what was loaded'],
    [verify && cluster, '--verify cannot be used with --cluster: redirects reorder the commands of a client'],
    [verify && workload.allKeys, '--verify cannot be used with --all-keys: it knows only keys of its own'],
    [verify && keys < clients, `--verify gives each client keys of its own, so --num-keys must be ${clients} or more`],
    [
      cluster && /[{}]/.test(workload.keyPrefix),
      '--key-prefix cannot hold { or } with --cluster, which adds hash tags',
    ],
    [
      stages?.at(-1)?.to === 0 && workload.ops !== null,
      '--num-ops would never be reached: the last stage ends at rate 0',
    ],
  ];
  const refusal = refusals.find(([applies]) => applies);
  if (refusal) throw new InputError(refusal[1]);
}

function embedding(options: PlanOptions, isGated: boolean): Plan['embed'] {
  const flags = ['url', 'host', 'port', 'user', 'password', 'cacert', 'cert', 'insecure', 'cluster'] as const;
  const naming = flags.find((flag) => options[flag] !== undefined && options[flag] !== false);
  if (options.embedded && naming)
    throw new InputError(`--embedded starts a server of its own, so it cannot be used with --${naming}`);
  if (options.embedded) return 'always';
  if (naming || options.shard || options.embedded === false || (options.phases ?? 'loadrun') !== 'loadrun')
    return 'never';
  return isGated ? 'notUnderGate' : 'ifAbsent';
}
