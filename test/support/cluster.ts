import { freePort } from './free-port.js';
import { launch, until } from './processes.js';
import { launchRedis } from './redis.js';
import { connectTo, scratchFile } from './simulator.js';

export const RANGES = [
  [0, 5460],
  [5461, 10_922],
  [10_923, 16_383],
];

/** Three primaries, then a replica of each of the first `replicas`. */
export async function launchCluster({ replicas = 1, nodeTimeoutMs = 3000, args = [], hasTls = false } = {}) {
  const nodes = [];
  for (let index = 0; index < 3 + replicas; index++) {
    const busPort = `${await freePort()}`;
    const tlsPort = hasTls ? await freePort() : 0;
    const server = await launchRedis([
      ...['--cluster-enabled', 'yes', '--cluster-port', busPort, '--cluster-node-timeout', `${nodeTimeoutMs}`],
      ...['--repl-diskless-sync-delay', '0', '--tls-port', `${tlsPort}`, ...args],
    ]);
    const { port } = server;
    const { ask } = await connectTo(port, 'redis');
    await ask('CLUSTER', 'SET-CONFIG-EPOCH', `${index + 1}`);
    if (index < 3) await ask('CLUSTER', 'ADDSLOTSRANGE', ...RANGES[index].map(String));
    for (const other of nodes)
      await ask('CLUSTER', 'MEET', '127.0.0.1', `${other.tlsPort || other.port}`, other.busPort);
    nodes.push({ server, port, tlsPort, busPort, ask, id: await ask('CLUSTER', 'MYID') });
  }
  const isWhole = new RegExp(`state:ok.*known_nodes:${nodes.length}`, 's');
  for (const { ask } of nodes) await until(async () => isWhole.test(await ask('CLUSTER', 'INFO')));
  for (let index = 0; index < replicas; index++) await nodes[3 + index].ask('CLUSTER', 'REPLICATE', nodes[index].id);
  for (const { ask } of nodes.slice(3)) await until(async () => /master_link_status:up/.test(await ask('INFO')));
  // The other nodes learn a replica's role by gossip, which may come later than its first copy.
  for (const { ask } of nodes)
    await until(async () => (await ask('CLUSTER', 'NODES')).split('slave').length === 1 + replicas);
  return nodes;
}

/** A primary named `main`, its replica, and a Sentinel that fails over after `downAfterMs`. */
export async function launchSentinel({ downAfterMs = 1000 } = {}) {
  const nodes = [];
  for (let index = 0; index < 2; index++) {
    const follows = nodes.flatMap(({ port }) => ['--replicaof', '127.0.0.1', `${port}`]);
    const server = await launchRedis(['--repl-diskless-sync-delay', '0', ...follows]);
    nodes.push({ server, port: server.port, ask: (await connectTo(server.port, 'redis')).ask });
  }
  await until(async () => /state=online/.test(await nodes[0].ask('INFO')));
  const port = await freePort();
  const settings = [`monitor main 127.0.0.1 ${nodes[0].port} 1`, `down-after-milliseconds main ${downAfterMs}`];
  const lines = [`port ${port}`, 'bind 127.0.0.1', ...settings.map((line) => `sentinel ${line}`)];
  const sentinel = launch('redis-sentinel', [scratchFile('sentinel.conf', lines.join('\n'))]);
  await until(() => sentinel.stdout.includes('+slave'));
  const { ask } = await connectTo(port, 'redis');
  await until(async () => (await ask('SENTINEL', 'REPLICAS', 'main'))[0].includes('ok'));
  return { nodes, port, url: `redis+sentinel://127.0.0.1:${port}/main` };
}
