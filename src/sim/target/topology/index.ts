import type { RunSettings } from '../../workload/config.js';
import { Connection } from '../connections/connection.js';
import type { Endpoint } from '../endpoint.js';
import type { Topology } from './topology.js';

/** Throws TargetError. */
export async function discoverTopology(
  endpoint: Endpoint,
  { cluster }: Pick<RunSettings, 'cluster'>,
): Promise<Topology> {
  if (cluster) return (await import('./cluster.js')).discoverCluster(endpoint);
  return {
    primaries: [endpoint],
    newChannel: (out, keepValues) => new Connection(endpoint, out, keepValues),
    takeRouting: () => ({ nodes: new Map(), redirects: 0 }),
  };
}
