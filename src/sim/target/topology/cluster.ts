import type { Endpoint } from '../endpoint.js';
import { ClusterChannel } from './cluster-channel.js';
import { SlotMap } from './slot-map.js';
import type { Topology } from './topology.js';

/** The seed may be any node, a replica too. */
export async function discoverCluster(seed: Endpoint): Promise<Topology> {
  const slots = await SlotMap.discover(seed);
  return {
    get primaries() {
      return slots.primaries.map((node) => node.endpoint);
    },
    newChannel: (out, keepValues) => new ClusterChannel(slots, out, keepValues),
    takeRouting() {
      const { redirects } = slots;
      const nodes = new Map([...slots.nodes.values()].map((node) => [node.name, node.ops]));
      slots.redirects = 0;
      for (const node of slots.nodes.values()) node.ops = 0;
      return { nodes, redirects };
    },
  };
}
