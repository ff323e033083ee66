import { withControl } from '../connections/control-connection.js';
import type { Address, Endpoint } from '../endpoint.js';
import { type Directory, firstOf, listOf, type SlotRange } from './directory.js';

/** Any node of a Redis Cluster will say, a replica too. */
export const directory: Directory = {
  isSharded: true,
  read: (seed, known, withReplicas) =>
    firstOf((known.length > 0 ? known : [seed]).map((node) => readFrom(node, withReplicas))),
};

function readFrom(node: Endpoint, withReplicas: boolean): Promise<SlotRange[]> {
  // A node gives an empty host for itself when it does not know its own address.
  const addressAt = (host: unknown, port: unknown): Address => ({
    host: (typeof host === 'string' && host) || node.target.host,
    port: Number(port),
  });
  return withControl(node, async ({ ask }) => {
    // CLUSTER SLOTS leaves out a replica that has had nothing to copy yet.
    const lines = withReplicas ? String(await ask('CLUSTER', 'NODES')) : '';
    const followers = [...lines.matchAll(/^\S+ (\S*):(\d+)@\S+ (?:myself,)?slave(?:,nofailover)? (\S+)/gm)];
    return listOf(await ask('CLUSTER', 'SLOTS')).map((range) => {
      const [first, last, primary, ...listed] = listOf(range);
      const [host, port, id] = listOf(primary);
      const replicas = withReplicas
        ? followers.filter((follower) => follower[3] === id).map((follower) => addressAt(follower[1], follower[2]))
        : listed.map((replica) => addressAt(listOf(replica)[0], listOf(replica)[1]));
      return { first: Number(first), last: Number(last), primary: addressAt(host, port), replicas };
    });
  });
}
