import { InputError } from '../../../input/input-error.js';
import { textToBytes } from '../../../protocol/bytes.js';
import type { Dialect } from '../../../protocol/dialect.js';
import type { Site } from '../../ownership/inventory.js';
import type { Plan } from '../../plan/plan.js';
import {
  deniedToReaders,
  detectDialect,
  settleCredentials,
  unlistedCommands,
  unqueueableCommands,
} from '../../target/abilities.js';
import { type ControlConnection, withControl } from '../../target/connections/control-connection.js';
import { addressOf, type Endpoint } from '../../target/endpoint.js';
import { discoverTopology } from '../../target/topology/index.js';
import { findKeyspace } from '../../workload/compile.js';
import type { WorkloadConfig } from '../../workload/config.js';
import { rehearse } from '../../workload/rehearsal.js';
import { resolveWorkload } from '../../workload/resolve.js';

export interface Survey extends Site {
  readonly endpoint: Endpoint;
}

/** Throws InputError if the plan does not fit the target. It writes nothing. */
export async function survey(plan: Plan): Promise<Survey> {
  const { workload } = plan;
  const timeoutMs = 1000 * workload.timeoutSeconds;
  const target = await settleCredentials(plan.target, timeoutMs);
  const probeKey = textToBytes(`${workload.keyPrefix}str_0`);
  const dialect = plan.dialect === 'auto' ? await detectDialect(target, timeoutMs, probeKey) : plan.dialect;
  const endpoint = { target, dialect, timeoutMs };
  const config = await withControl(endpoint, async (connection) => {
    const info = await connection.readInfo();
    if (info?.isClusterNode && !workload.cluster) throw clusterNodeError(endpoint);
    if (workload.cluster && (dialect !== 'redis' || info?.isClusterNode === false)) {
      throw new InputError(`${addressOf(target)} is not a cluster node; leave out --cluster`);
    }
    return fitWorkload(plan, dialect, connection);
  });
  if (config.verify && !findKeyspace(plan.registry, dialect).hasTransactions) {
    throw new InputError(`--verify works on the radish, radish-original and redis dialects, not on ${dialect}`);
  }
  const { primaries } = await discoverTopology(endpoint, config);
  return { endpoint, nodes: primaries, config, registry: plan.registry };
}

/** Without a connection, the target is taken to have all that its dialect may. */
export async function fitWorkload(
  { workload, registry }: Plan,
  dialect: Dialect,
  connection: ControlConnection | undefined,
): Promise<WorkloadConfig> {
  const hoped = resolveWorkload(workload, registry, { dialect, lackedCommands: new Set(), lackedTypes: new Map() });
  const { commands, creation, writes } = rehearse(hoped, registry);
  // Only Redis comes in versions; elsewhere the built-in entries are known to fit, and only templates are in doubt.
  const hasTemplates = Object.values(hoped.types).some((type) => type.template);
  const isInDoubt = dialect === 'redis' || (hasTemplates && findKeyspace(registry, dialect).hasTransactions);
  const lacked: string[] = [];
  if (connection && isInDoubt) {
    const doubted = commands.filter((name) => !['MULTI', 'EXEC', 'DISCARD'].includes(name));
    const unlisted = await unlistedCommands(connection, doubted);
    const mayQueue = hasTemplates && !workload.readOnly;
    lacked.push(...(unlisted ?? (mayQueue ? await unqueueableCommands(connection, doubted) : [])));
    if (workload.readOnly) lacked.push(...(await deniedToReaders(connection)));
  }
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

export function clusterNodeError({ target }: Endpoint): InputError {
  return new InputError(`${addressOf(target)} is a node of a Redis Cluster; add --cluster`);
}
