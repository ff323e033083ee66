/** Flags and a scenario in, one validated plan out. */

import { InputError } from '../../input/input-error.js';
import type { Dialect } from '../../protocol/dialect.js';
import { sum } from '../metrics/measurement.js';
import type { Study } from '../recording/study.js';
import type { Given } from '../settings/index.js';
import { fieldsOf, longFlagOf, ROWS } from '../settings/index.js';
import { MAX_KEY_NUMBER } from '../settings/table.js';
import { checkThresholdNames, overlayThresholds, parseThreshold, type Threshold } from '../settings/threshold.js';
import type { Target } from '../target/endpoint.js';
import type { Pace, RunSettings } from '../workload/config.js';
import { hasMix, keyNumbersOf } from '../workload/config.js';
import type { Registry, TypeEntry } from '../workload/contract.js';
import { DEFAULT_OPS } from '../workload/defaults.js';
import { loadRegistry, operationLabels } from '../workload/registry/load.js';
import type { WorkloadRequest } from '../workload/resolve.js';
import { partsOf } from './groups.js';
import { readScenario } from './scenario/read.js';
import type { Scenario, ScenarioInput } from './scenario/schema.js';
import { type Credentials, resolveTarget, type TargetOptions } from './target-options.js';
import { NO_MIX, noticesAbout, requestOf, withWorkloadFlags } from './workload-request.js';

/** A pool indexes its keys in a Map, which holds no more. */
const MAX_POOLED_KEYS = 15_000_000;

export type Phases = 'load' | 'run' | 'loadrun';

/** The settings that a scenario cannot give, named as their flags are: `allKeys` is `--all-keys`. */
type OptionName =
  'types' | 'embedded' | 'dialect' | 'cluster' | 'allKeys' | 'replace' | 'readOnly' | 'clean' | 'shard' | 'readFrom';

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
  /** Of the whole run, which in a scenario without groups is all there is. */
  readonly workload: WorkloadRequest;
  readonly groups: readonly Pick<Plan, 'workload' | 'notices' | 'given'>[];
  /** What is sent in place of a mix. */
  readonly recording?: Study;
  readonly registry: Registry;
  readonly registryFile: string | undefined;
  readonly thresholds: readonly Threshold[];
  readonly startAt: number | undefined;
  readonly notices: readonly string[];
  readonly replace: boolean;
  readonly clean: boolean;
  readonly failsFast: boolean;
  /** The workload has every setting filled in, so none that goes unused is the user's. */
  readonly isSpelledOut?: boolean;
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
  /** For a command whose runs have another length, unless something says how long. */
  readonly usualLength?: Pick<Scenario, 'duration' | 'warmup'>;
}

/** Throws InputError. Nothing is sent to the target. */
export async function makePlan(options: PlanOptions, context: PlanContext = {}): Promise<Plan> {
  const { phases = 'loadrun', startAt } = options;
  const { flags = {} } = context;
  const registry = await loadRegistry(options.registry);
  const source = options.scenario ?? 'default';
  const read = withWorkloadFlags(await readScenario(source, registry, flags.changes), flags);
  const hasLength = flags.replay ?? flags.ops ?? read.ops ?? read.duration ?? read.forever ?? read.stages;
  const scenario = hasLength ? read : { ...context.usualLength, ...read };
  const settings = runSettings(scenario, flags, options);
  const givenFlags = ROWS.flatMap(([name, row]) => (name in flags ? [name, longFlagOf(row)] : []));
  const groups = partsOf(scenario, flags, settings).map(({ scenario: own, flags: ownFlags, fitIntoRun }) => {
    const fitted = fitIntoRun(runSettings(own, ownFlags, options));
    const workload: WorkloadRequest = {
      ...fitted,
      ...(hasMix(fitted) ? requestOf(own, { types: options.types, ...ownFlags }, registry) : NO_MIX),
    };
    checkCombinations(workload, options, flags);
    return {
      workload,
      notices: hasMix(fitted) ? noticesAbout(own, workload) : [],
      given: [...Object.keys(own), ...givenFlags],
    };
  });
  const ofGroups = Object.entries(scenario.groups ?? {}).flatMap(([name, { thresholds = [] }]) =>
    thresholds.map(({ expression }) => parseThreshold(`${name}.${expression}`)),
  );
  const thresholds =
    phases === 'load' ? [] : overlayThresholds([...(scenario.thresholds ?? []), ...ofGroups], flags.thresholds ?? []);
  const templates = groups.flatMap(({ workload }) =>
    Object.values(workload.types ?? {}).flatMap((type) => type.template ?? []),
  );
  // A recording's commands are known only when it has been read.
  if (flags.replay === undefined)
    checkThresholdNames(thresholds, operationLabels(registry, templates), Object.keys(scenario.groups ?? {}));
  return {
    phases,
    target: await resolveTarget(options, context.credentials),
    embed: embedding(options, thresholds.length > 0 || context.hasBaseline === true),
    dialect: dialectOf(options),
    ...(scenario.groups
      ? { workload: { ...settings, ...NO_MIX }, notices: [], given: givenFlags, groups }
      : { ...groups[0], groups: [] }),
    registry,
    registryFile: typeof options.registry === 'string' ? options.registry : undefined,
    thresholds,
    startAt,
    replace: options.replace ?? false,
    clean: options.clean ?? false,
    failsFast: flags.failFast ?? false,
  };
}

/** A plan for each group. A scenario without groups is one. */
export function groupsOf(plan: Plan): Plan[] {
  return plan.groups.length > 0 ? plan.groups.map((group) => ({ ...plan, ...group })) : [plan];
}

function runSettings(
  scenario: Scenario,
  flags: Given,
  { allKeys, readOnly, cluster, shard, readFrom }: PlanOptions,
): RunSettings {
  const stages = flags.rate === undefined ? scenario.stages : undefined;
  return {
    scenario: scenario.name ?? 'unnamed',
    ...fieldsOf(
      { allKeys, readOnly, cluster, shard, readFrom, ...flags },
      { seed: Math.floor(Math.random() * 2 ** 31), ...scenario },
    ),
    ...lengthOf(flags, scenario),
    ...((flags.cacheAside ?? scenario.cacheAside) && { keySpace: flags.keySpace ?? 'fixed' }),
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

function checkCombinations(workload: WorkloadRequest, options: PlanOptions, flags: Given): void {
  const { clients, keys, threads, verify, cluster, stages } = workload;
  const shards = workload.shard?.count ?? 1;
  const parts = shards > 1 ? `${shards} shards of --threads ${threads}` : `--threads ${threads}`;
  const isFixed = workload.keySpace === 'fixed';
  const types = Object.values(workload.types ?? {});
  const isCycle = workload.order === 'cycle';
  const { transaction, meta, general } = workload.mix;
  const refusals: [unknown, string][] = [
    [
      (!isFixed || verify) && keys > MAX_POOLED_KEYS,
      `--num-keys: a pool holds at most ${MAX_POOLED_KEYS} keys; for more add --key-space fixed`,
    ],
    [
      keyNumbersOf(workload).max > MAX_KEY_NUMBER,
      `--first-key and --num-keys reach past the last number, ${MAX_KEY_NUMBER}`,
    ],
    [workload.firstKey !== undefined && (!isFixed || verify), '--first-key needs --key-space fixed, and no --verify'],
    [
      workload.cacheAside && (!isFixed || verify || options.readOnly),
      '--cache-aside cannot be used with --key-space pool, --verify or --read-only',
    ],
    [
      isCycle && (verify || transaction + meta + general > 0),
      '--order cycle needs "mix: { type: 100 }", and no --verify',
    ],
    [
      !isCycle && types.some((type) => type.distributions),
      'an operation can have a distribution of its own only with "order: cycle"',
    ],
    [
      !!options.readOnly && options.phases !== 'run',
      '--read-only cannot load keys; use "radish-sim run" on keys that exist',
    ],
    [
      !!options.readOnly && !!(options.clean || options.replace),
      '--read-only cannot be used with --clean or --replace',
    ],
    [
      types.some(({ keyShare }) => keyShare !== undefined) && (!isFixed || verify),
      'keyShare needs "keySpace: fixed", and no --verify',
    ],
    [new Set(types.map(({ weight }) => weight === undefined)).size > 1, 'give a weight to every type, or to none'],
    [types.length > 0 && types.every(({ weight }) => weight === 0), 'at least one type needs a weight above 0'],
    [verify && workload.group, '--verify cannot be used with a scenario of groups'],
    [workload.readOnly && !hasMix(workload), '--read-only cannot be used with groups that publish or consume'],
    [
      clients < shards * threads && flags.replay === undefined,
      `--num-clients ${clients} is too few for ${parts}: each needs a client`,
    ],
    [keys < shards * threads && hasMix(workload), `--num-keys ${keys} is too few for ${parts}: each needs a key`],
    [threads > 1 && Array.isArray(options.registry), 'with several threads, give the registry as a module file'],
    [verify && (options.phases ?? 'loadrun') !== 'loadrun', '--verify needs loadrun: it must know what was loaded'],
    [
      verify && (workload.readFrom ?? 'primary') !== 'primary',
      '--verify cannot be used with --read-from: a replica may lag',
    ],
    [cluster && /^\w+\+sentinel:/.test(options.url ?? ''), '--cluster cannot be used with a Sentinel URL'],
    [
      options.resp3 && !/^(auto|redis|radish)$/.test(dialectOf(options)),
      '--resp3 works on the redis and radish dialects',
    ],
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

/** No other scheme chooses the dialect. */
export function dialectOf({ dialect = 'auto', url = '' }: Pick<PlanOptions, 'dialect' | 'url'>): Plan['dialect'] {
  return dialect === 'auto' && /^memcached:/i.test(url) ? 'memcached' : dialect;
}
