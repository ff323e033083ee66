/** Learns what a target is and offers, and fits the workload to that. It creates no key. */

import { InputError } from '../../../input/input-error.js';
import { textToBytes } from '../../../protocol/bytes.js';
import type { Dialect } from '../../../protocol/dialect.js';
import type { Site } from '../../ownership/inventory.js';
import type { Plan } from '../../plan/plan.js';
import { NO_MIX } from '../../plan/workload-request.js';
import { PROTOCOLS } from '../../protocols/index.js';
import { Trial, withoutLackedRoutine } from '../../target/abilities.js';
import { addressOf, type Endpoint, TargetError } from '../../target/endpoint.js';
import { detectDialect, settleCredentials, whyHungUp } from '../../target/first-contact.js';
import { discoverTopology, locatePrimary } from '../../target/topology/index.js';
import type { Topology } from '../../target/topology/topology.js';
import { findKeyspace } from '../../workload/compile.js';
import type { WorkloadConfig } from '../../workload/config.js';
import { hasMix } from '../../workload/config.js';
import { messagingCommands } from '../../workload/groups.js';
import { isRead, mayRemoveKey } from '../../workload/operations/command-facts.js';
import { rehearsals, rehearse } from '../../workload/rehearsal.js';
import { resolveWorkload } from '../../workload/resolve.js';

const KEYLESS_TRIALS: Record<string, string[]> = { PING: [], DBSIZE: [], SCAN: ['0', 'COUNT', '1'] };

export interface Survey extends Site {
  readonly endpoint: Endpoint;
  readonly topology: Topology;
}

/** Throws InputError if the plan does not fit the target. With `onlyReads`, not even a harmless write is tried. */
export async function survey(plan: Plan, onlyReads = plan.workload.readOnly): Promise<Survey> {
  const { workload, registry } = plan;
  const timeoutMs = 1000 * workload.timeoutSeconds;
  const target = await settleCredentials(await locatePrimary(plan.target, timeoutMs), timeoutMs);
  const probeKey = textToBytes(`${workload.keyPrefix}str_0`);
  const dialect = plan.dialect === 'auto' ? await detectDialect(target, timeoutMs, probeKey) : plan.dialect;
  const trial = new Trial({ target, dialect, timeoutMs });
  try {
    const { endpoint, info } = await withoutLackedRoutine({ target, dialect, timeoutMs }, trial);
    if (endpoint.target.lacksGreeting && (await trial.reply('GET', probeKey)) === undefined) {
      throw await whyHungUp(target, new TargetError(`lost ${addressOf(target)}: closed by the server`));
    }
    if (info?.mode === 'sentinel') {
      throw new InputError(
        `${addressOf(target)} is a Sentinel; use --url redis+sentinel://${addressOf(target)}/NAME with its primary's name`,
      );
    }
    if (info?.mode === 'cluster' && !workload.cluster) throw clusterNodeError(endpoint);
    if (workload.cluster && (dialect !== 'redis' || info?.mode === 'standalone')) {
      throw new InputError(`${addressOf(target)} is not a cluster node; leave out --cluster`);
    }
    if (workload.cluster && !info && !(await trial.has('CLUSTER', 'SLOTS'))) {
      throw new InputError(`${addressOf(target)} refuses CLUSTER SLOTS; if it is a proxy, leave out --cluster`);
    }
    const { hasTransactions, listKeys } = findKeyspace(registry, dialect);
    if (workload.verify && !hasTransactions) {
      throw new InputError(`--verify works on the radish, radish-original and redis dialects, not on ${dialect}`);
    }
    const canList =
      listKeys !== undefined && (dialect !== 'redis' || (await trial.has('SCAN', ...KEYLESS_TRIALS.SCAN)));
    if (workload.allKeys && !canList)
      throw new InputError(`--all-keys needs a listing, which ${addressOf(target)} does not give`);
    const config = await fitWorkload(plan, dialect, (hoped, commands) =>
      findLacked(plan, hoped, commands, trial, onlyReads),
    );
    const needed = messagingCommands(workload.group);
    const lacked =
      needed.length > 0 && PROTOCOLS[dialect] === PROTOCOLS.redis
        ? await lackedForMessages(needed, trial, probeKey)
        : needed;
    if (lacked?.length)
      throw new InputError(
        `the group ${workload.group?.name} needs ${lacked.join(' and ')}, which ${addressOf(target)} lacks`,
      );
    if (!canList && listKeys && hasMix(workload)) config.leftOut.push('key listings (SCAN)');
    const topology = await discoverTopology(endpoint, config);
    return { endpoint, topology, config, registry, canList };
  } finally {
    trial.close();
  }
}

/** The target's nodes, for a job that sends no workload. */
export async function reach(plan: Plan): Promise<Topology> {
  const types = { string: { ops: { get: 1 } } };
  return (await survey({ ...plan, workload: { ...plan.workload, ...NO_MIX, types } }, true)).topology;
}

/** Without `lackedOf`, the target is taken to have all that its dialect may. */
export async function fitWorkload(
  { workload, registry }: Plan,
  dialect: Dialect,
  lackedOf?: (hoped: WorkloadConfig, commands: string[]) => Promise<string[]>,
): Promise<WorkloadConfig> {
  const hoped = resolveWorkload(workload, registry, { dialect, lackedCommands: new Set(), lackedTypes: new Map() });
  if (!hasMix(workload)) return hoped;
  const { commands, creation, writes } = rehearse(hoped, registry);
  const lacked =
    (await lackedOf?.(
      hoped,
      commands.filter((name) => !['MULTI', 'EXEC', 'DISCARD'].includes(name)),
    )) ?? [];
  const lackedTypes = [...creation].flatMap(([type, needed]): [string, string][] => {
    const missing = needed.filter((name) => lacked.includes(name));
    return missing.length > 0 ? [[type, missing.join(', ')]] : [];
  });
  return resolveWorkload(workload, registry, {
    dialect,
    lackedCommands: new Set(lacked),
    lackedTypes: new Map(lackedTypes),
    writes,
  });
}

/** Only Redis comes in versions and behind proxies. Elsewhere the built-in entries fit, and only templates are in doubt. */
async function findLacked(
  { registry, target }: Plan,
  hoped: WorkloadConfig,
  commands: string[],
  trial: Trial,
  onlyReads = false,
): Promise<string[]> {
  const hasTemplates = Object.values(hoped.types).some((type) => type.template);
  const isRedis = hoped.dialect === 'redis';
  if (!isRedis && !(hasTemplates && findKeyspace(registry, hoped.dialect).hasTransactions)) return [];
  const unlisted = await trial.unlisted(commands);
  const lacked = unlisted ?? (hasTemplates && !onlyReads ? await trial.unqueueable(commands) : []);
  if (!isRedis) return lacked;

  const trials = Object.entries(KEYLESS_TRIALS).flatMap(([name, args]) =>
    commands.includes(name) ? [[name, ...args]] : [],
  );
  // A proxy has no list of its commands, and an ACL may forbid some that are on the list.
  if (unlisted === undefined || target.user !== undefined) {
    const harmless = [...harmlessCommands(hoped, registry), ...commandsOnAnyKey(hoped.keyPrefix)];
    trials.push(...harmless.filter(([name]) => commands.includes(name) && (!onlyReads || isRead(name))));
  }
  for (const command of trials)
    if (!lacked.includes(command[0]) && !(await trial.has(...command))) lacked.push(command[0]);
  if ((hoped.mix.transaction > 0 || hoped.verify) && !(await trial.hasTransactions())) {
    if (hoped.verify) throw new InputError('--verify needs transactions, and this target has no MULTI');
    lacked.push('MULTI');
  }
  return lacked;
}

/** One of each built-in command that creates nothing, on new names that no key has. */
function harmlessCommands(config: WorkloadConfig, registry: Plan['registry']): string[][] {
  const byName = new Map<string, string[]>();
  for (const { type, id, names, commands } of rehearsals(
    { ...config, readOnly: false, seed: Math.floor(Math.random() * 2 ** 31) },
    registry,
    1,
  )) {
    const [name] = names;
    const isHarmless = isRead(name) || mayRemoveKey(name);
    if (
      id !== undefined &&
      isHarmless &&
      registry.types.some((entry) => entry.name === type && entry.hasModel) &&
      !config.types[type].template
    ) {
      byName.set(name, commands()[0]);
    }
  }
  return [...byName.values()];
}

/** A proxy has no list of its commands, so one of the same kind that changes nothing is tried. */
async function lackedForMessages(needed: string[], trial: Trial, probeKey: string): Promise<string[]> {
  const key = `${probeKey}:none`;
  const [name] = needed;
  const like = /^X/.test(name) ? ['XLEN', key] : /PUSH|POP/.test(name) ? ['BLPOP', key, '0.001'] : ['PUBLISH', key, ''];
  return (await trial.unlisted(needed)) ?? (name === 'RPUSH' || (await trial.has(...like)) ? [] : needed);
}

/** They do nothing to a key that does not exist. */
function commandsOnAnyKey(keyPrefix: string): string[][] {
  const key = textToBytes(`${keyPrefix}str_${Math.random()}`);
  const plain = ['TYPE', 'TTL', 'EXISTS', 'PERSIST', 'DEL'].map((name) => [name, key]);
  return [...plain, ['EXPIRE', key, '1'], ['RENAME', key, key]];
}

export function clusterNodeError({ target }: Endpoint): InputError {
  return new InputError(`${addressOf(target)} is a node of a Redis Cluster; add --cluster`);
}
