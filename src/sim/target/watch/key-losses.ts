import type { ServerInfo } from '../../protocols/protocol.js';
import { withControl } from '../connections/control-connection.js';
import type { Topology } from '../topology/topology.js';
import { impatient } from './node-watch.js';
/** Keys that the target itself took away; null where it does not say. */
export interface KeyLosses {
  readonly expired: number | null;
  readonly evicted: number | null;
}

/** Reads the nodes' counters, and gives a function that tells what they have lost since. */
export async function watchKeyLosses(topology: Topology): Promise<() => Promise<KeyLosses>> {
  const nodes = topology.primaries.filter(({ lacksInfo }) => !lacksInfo);
  const read = (): Promise<(ServerInfo | undefined)[]> =>
    Promise.all(
      nodes.map((endpoint) =>
        withControl(impatient(endpoint), (connection) => connection.readInfo()).catch(() => undefined),
      ),
    );
  const before = await read();
  return async () => {
    const after = await read();
    const since = (counter: 'expiredKeys' | 'evictedKeys'): number | null => {
      const changes = after.flatMap((info, node) => {
        const [first, last] = [before[node]?.[counter] ?? null, info?.[counter] ?? null];
        // A counter that fell has started again from 0.
        return first === null || last === null ? [] : last >= first ? last - first : last;
      });
      return changes.length > 0 ? changes.reduce((a, b) => a + b) : null;
    };
    return { expired: since('expiredKeys'), evicted: since('evictedKeys') };
  };
}
