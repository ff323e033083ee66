/** Makes and removes the lists and streams that groups publish to. A shard has those that its consumers read. */
import { textToBytes } from '../../../protocol/bytes.js';
import { withControl } from '../../target/connections/control-connection.js';
import type { Topology } from '../../target/topology/topology.js';
import { numbersIn, WHOLE, type WorkloadConfig } from '../../workload/config.js';
import { type Topics, topicName } from '../../workload/groups.js';

export async function removeQueues(topology: Topology, groups: readonly WorkloadConfig[]): Promise<void> {
  for (const config of groups) await onEachQueue(topology, config, config.group?.publishes, (queue) => ['DEL', queue]);
}

export async function makeQueues(topology: Topology, groups: readonly WorkloadConfig[]): Promise<void> {
  await removeQueues(topology, groups);
  for (const config of groups) {
    const { name = '', consumes } = config.group ?? {};
    if (consumes?.kind !== 'stream') continue;
    await onEachQueue(topology, config, consumes, (queue) => ['XGROUP', 'CREATE', queue, name, '0', 'MKSTREAM']);
  }
}

async function onEachQueue(
  topology: Topology,
  { shard, keyPrefix }: WorkloadConfig,
  topics: Topics | undefined,
  commandOn: (queue: string) => string[],
): Promise<void> {
  if (!topics || topics.kind === 'channel') return;
  for (const index of numbersIn(shard ?? WHOLE, 0, topics.count - 1)) {
    const queue = textToBytes(topicName(keyPrefix, topics, index));
    await withControl(topology.primaryFor(queue), ({ ask }) => ask(...commandOn(queue)));
  }
}
