import { getHeapStatistics } from 'node:v8';
import { packageVersion } from '../../package.js';
import type { CommandStats } from '../activity/activity.js';
import { formatBytes, LIMITS } from '../limits.js';
import type { ServerState } from './command.js';

/** The Redis release whose replies the Redis-named commands follow. Clients choose features by it. */
export const REDIS_VERSION = '7.0.0';

type Fields = Record<string, string | number>;

const SECTIONS: Record<string, (server: ServerState) => Fields> = {
  Server: ({ dialectName, port, runId, startedAt }) => ({
    server_name: 'radish',
    radish_version: packageVersion,
    redis_version: REDIS_VERSION,
    redis_mode: 'standalone',
    dialect: dialectName,
    node_version: process.versions.node,
    process_id: process.pid,
    run_id: runId,
    tcp_port: port,
    uptime_in_seconds: Math.floor((Date.now() - startedAt) / 1000),
  }),
  Clients: ({ clients, counters }) => ({
    connected_clients: clients.size,
    maxclients: LIMITS.connections,
    blocked_clients: counters.blockedClients,
  }),
  Memory: ({ db, counters }) => ({
    used_memory: db.usedBytes,
    used_memory_human: formatBytes(db.usedBytes),
    used_memory_rss: process.memoryUsage.rss(),
    used_memory_heap: getHeapStatistics().used_heap_size,
    mem_clients_normal: counters.clientBytes,
    maxmemory: db.maxBytes,
    maxmemory_policy: 'noeviction',
  }),
  Persistence: (server) => {
    const status = server.disk?.status;
    return {
      loading: 0,
      rdb_changes_since_last_save: status?.writesSinceSnapshot ?? 0,
      rdb_bgsave_in_progress: Number(status?.isSaving ?? false),
      rdb_last_save_time: lastSaveSeconds(server),
      rdb_last_bgsave_status: status?.lastSaveFailed ? 'err' : 'ok',
      rdb_saves: status?.saves ?? 0,
      aof_enabled: Number(status !== undefined),
      // A snapshot is what shortens the log, so there is no rewrite of another kind.
      aof_rewrite_in_progress: 0,
      aof_rewrites: 0,
      aof_last_write_status: status?.lastWriteFailed ? 'err' : 'ok',
      aof_current_size: status?.logBytes ?? 0,
    };
  },
  Stats: ({ db, counters, channels, patterns }) => ({
    total_connections_received: counters.acceptedConnections,
    total_commands_processed: counters.commands,
    total_net_input_bytes: counters.inputBytes,
    total_net_output_bytes: counters.outputBytes,
    rejected_connections: counters.rejectedConnections,
    expired_keys: db.expiredKeys,
    evicted_keys: 0,
    keyspace_hits: db.hits,
    keyspace_misses: db.misses,
    pubsub_channels: channels.parties.size,
    pubsub_patterns: patterns.parties.size,
  }),
  Replication: () => ({ role: 'master', connected_slaves: 0 }),
  CPU: () => {
    const { system, user } = process.cpuUsage();
    return { used_cpu_sys: (system / 1e6).toFixed(6), used_cpu_user: (user / 1e6).toFixed(6) };
  },
  Commandstats: ({ activity }) =>
    Object.fromEntries(
      [...activity.stats.values()]
        .filter(({ calls, rejected }) => calls + rejected > 0)
        .map((stats) => [`cmdstat_${stats.name}`, describeCalls(stats)]),
    ),
  Cluster: () => ({ cluster_enabled: 0 }),
  Keyspace: ({ db }) => {
    const { keys, expiring } = db.count();
    return { db0: `keys=${keys},expires=${expiring},avg_ttl=0` };
  },
};

function describeCalls({ calls, microseconds, rejected, failed }: CommandStats): string {
  const time = `usec=${Math.round(microseconds)},usec_per_call=${(microseconds / (calls || 1)).toFixed(2)}`;
  return `calls=${calls},${time},rejected_calls=${rejected},failed_calls=${failed}`;
}

/** Before the first snapshot it is the start of the server, as in Redis. */
export function lastSaveSeconds({ disk, startedAt }: ServerState): number {
  return Math.floor((disk?.status.lastSnapshotAt ?? startedAt) / 1000);
}

/** `wanted` holds upper-case section names; none means all but the long `commandstats`. */
export function describeServer(server: ServerState, wanted: string[]): string {
  const wantsAll = wanted.includes('ALL') || wanted.includes('EVERYTHING');
  const wantsUsual = wanted.length === 0 || wanted.includes('DEFAULT');
  return Object.entries(SECTIONS)
    .filter(([title]) => wantsAll || (wantsUsual && title !== 'Commandstats') || wanted.includes(title.toUpperCase()))
    .map(([title, read]) => {
      const lines = Object.entries(read(server)).map(([name, value]) => `${name}:${value}\r\n`);
      return `# ${title}\r\n${lines.join('')}`;
    })
    .join('\r\n');
}
