import { freePort } from './free-port.js';
import { until } from './processes.js';
import { launchRedis } from './redis.js';
import { connectTo } from './simulator.js';

export const RANGES = [
  [0, 5460],
  [5461, 10_922],
  [10_923, 16_383],
];

/** Three primaries, then a replica of each of the first `replicas`. */
export async function launchCluster({ replicas = 1, nodeTimeoutMs = 3000, args = [] } = {}) {
  const nodes = [];
  for (let index = 0; index < 3 + replicas; index++) {
    const busPort = `${await freePort()}`;
    const server = await launchRedis([
      ...['--cluster-enabled', 'yes', '--cluster-port', busPort, '--cluster-node-timeout', `${nodeTimeoutMs}`],
      ...['--repl-diskless-sync-delay', '0', ...args],
    ]);
    const { port } = server;
    const { ask } = await connectTo(port, 'redis');
    await ask('CLUSTER', 'SET-CONFIG-EPOCH', `${index + 1}`);
    if (index < 3) await ask('CLUSTER', 'ADDSLOTSRANGE', ...RANGES[index].map(String));
    for (const other of nodes) await ask('CLUSTER', 'MEET', '127.0.0.1', `${other.port}`, other.busPort);
    nodes.push({ server, port, busPort, ask, id: await ask('CLUSTER', 'MYID') });
  }
  const isWhole = new RegExp(`state:ok.*known_nodes:${nodes.length}`, 's');
  for (const { ask } of nodes) await until(async () => isWhole.test(await ask('CLUSTER', 'INFO')));
  for (let index = 0; index < replicas; index++) await nodes[3 + index].ask('CLUSTER', 'REPLICATE', nodes[index].id);
  for (const { ask } of nodes.slice(3)) await until(async () => /master_link_status:up/.test(await ask('INFO')));
  return nodes;
}
