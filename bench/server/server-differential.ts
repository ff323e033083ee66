import { compareServers } from '../../test/server/support/differential.js';
import { judge, runParts, startRadish, startRedis } from '../harness.js';

const COMMANDS = 1_000_000;

async function compare(protocol: number): Promise<void> {
  const seed = Number(process.env.SEED ?? 1) + protocol;
  const servers = [await startRedis(['--hz', '500']), await startRadish(['--in-memory', '--dialect', 'redis'])];
  const ports = servers.map(({ port }) => port);
  const { differences, answered } = await compareServers({ ports, protocol, seed, count: COMMANDS });
  for (const difference of differences) console.log(JSON.stringify(difference));
  const figure = `${differences.length} differences in ${COMMANDS} commands of ${answered.size} kinds`;
  judge(`RESP${protocol}: ${figure}`, 'none', differences.length === 0);
  for (const server of servers) await server.stop();
}

await runParts({ resp2: () => compare(2), resp3: () => compare(3) });
