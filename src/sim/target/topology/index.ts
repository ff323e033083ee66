import { InputError } from '../../../input/input-error.js';
import type { RunSettings } from '../../workload/config.js';
import { Connection } from '../connections/connection.js';
import { addressOf, type Endpoint, type Target } from '../endpoint.js';
import type { Topology } from './topology.js';

/** Throws TargetError, or InputError if there is no replica to read from. */
export async function discoverTopology(
  endpoint: Endpoint,
  settings: Pick<RunSettings, 'cluster' | 'readFrom'>,
): Promise<Topology> {
  const { cluster, readFrom = 'primary' } = settings;
  if (cluster || endpoint.target.sentinel) {
    const { directory } = await (cluster ? import('./cluster.js') : import('./sentinel.js'));
    return (await import('./slot-map.js')).SlotMap.discover(endpoint, directory, readFrom);
  }
  if (readFrom !== 'primary')
    throw new InputError('--read-from needs --cluster or a redis+sentinel:// URL; otherwise name the replica itself');
  return {
    primaries: [endpoint],
    primaryFor: () => endpoint,
    nameOfPart: () => addressOf(endpoint.target),
    refresh: async () => {},
    newChannel: (out, isVerified) => new Connection(endpoint, out, isVerified),
    takeRouting: () => ({ nodes: new Map(), redirects: 0 }),
  };
}

/** The target at the address of its primary, if Sentinels must be asked for that. */
export async function locatePrimary(target: Target, timeoutMs: number): Promise<Target> {
  if (!target.sentinel) return target;
  const [{ primary }] = await (await import('./sentinel.js')).directory.read(
    { target, dialect: 'redis', timeoutMs },
    [],
    false,
  );
  return { ...target, ...primary };
}
