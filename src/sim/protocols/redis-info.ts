/** What Redis, and the servers like it, say of themselves. */
import type { Link, Login, ServerActivity, ServerInfo } from './protocol.js';

/** The settings that bear on speed. */
const SETTINGS = [
  'maxmemory',
  'maxmemory-policy',
  'appendonly',
  'appendfsync',
  'save',
  'io-threads',
  'hz',
  'activedefrag',
  'slowlog-log-slower-than',
];
const SLOW_ENTRIES_READ = 16;
const MAX_TEXT_LENGTH = 80;

export async function readInfo(link: Link, { database = 0 }: Login): Promise<ServerInfo | undefined> {
  const info = await link.request('INFO');
  if (typeof info !== 'string') return undefined;
  const fields = new Map(
    info.split('\r\n').map((line) => [line.slice(0, line.indexOf(':')), line.slice(line.indexOf(':') + 1)]),
  );
  const text = (name: string): string | undefined => fields.get(name)?.slice(0, MAX_TEXT_LENGTH);
  const figure = (...names: string[]): number | null => {
    const total = names.reduce((sum, name) => sum + Number.parseFloat(fields.get(name) ?? ''), 0);
    return total >= 0 ? total : null;
  };
  const name =
    text('server_name') ?? ['valkey', 'dragonfly', 'garnet', 'redis'].find((known) => fields.has(`${known}_version`));
  const keys = /keys=(\d+)/.exec(fields.get(`db${database}`) ?? '')?.[1];
  const cpuSeconds = figure('used_cpu_sys', 'used_cpu_user');
  const threads = figure('thread_count') || 1;
  return {
    name,
    version: text(`${name}_version`),
    runId: text('run_id'),
    uptimeSeconds: figure('uptime_in_seconds'),
    clockSeconds: (figure('server_time_usec') ?? 0) / 1e6 || null,
    memoryBytes: figure('used_memory'),
    expiredKeys: figure('expired_keys'),
    evictedKeys: figure('evicted_keys'),
    keys: keys ? Number(keys) : info.includes('# Keyspace') ? 0 : null,
    mode: /^\w+_mode:sentinel/m.test(info) ? 'sentinel' : figure('cluster_enabled') === 1 ? 'cluster' : 'standalone',
    isReplica: text('role') === 'slave',
    cpuSeconds,
    workSeconds:
      figure('used_cpu_sys_main_thread', 'used_cpu_user_main_thread') ?? (cpuSeconds && cpuSeconds / threads),
    isSaving: figure('rdb_bgsave_in_progress') === 1,
    isRewriting: figure('aof_rewrite_in_progress') === 1,
    saves: figure('rdb_saves') ?? figure('rdb_last_save_time'),
    rewrites: figure('aof_rewrites'),
    forkMicroseconds: figure('latest_fork_usec'),
  };
}

export async function readConfig(link: Link): Promise<Record<string, string>> {
  const replies = await Promise.all(SETTINGS.map((name) => link.request('CONFIG', 'GET', name)));
  return Object.fromEntries(
    replies.flatMap((reply, index) =>
      Array.isArray(reply) && typeof reply[1] === 'string'
        ? [[SETTINGS[index], reply[1].slice(0, MAX_TEXT_LENGTH)]]
        : [],
    ),
  );
}

/** Of the slow log only the commands' names are kept, as their arguments are somebody's data. */
export async function readActivity(link: Link): Promise<ServerActivity | undefined> {
  const [stats, log] = await Promise.all([
    link.request('INFO', 'commandstats'),
    link.request('SLOWLOG', 'GET', `${SLOW_ENTRIES_READ}`),
  ]);
  const rows =
    typeof stats === 'string' ? [...stats.matchAll(/^cmdstat_([\w.|-]{1,80}):calls=(\d+),usec=(\d+)/gm)] : [];
  if (rows.length === 0 && !Array.isArray(log)) return undefined;
  return {
    commands: new Map(
      rows.map(([, name, calls, usec]) => [
        name.toUpperCase().replace('|', ' '),
        { calls: Number(calls), microseconds: Number(usec) },
      ]),
    ),
    slowLog: (Array.isArray(log) ? log : []).flatMap((entry) => {
      const [id, endedAtSeconds, microseconds, words] = Array.isArray(entry) ? entry : [];
      if (
        typeof id !== 'number' ||
        typeof endedAtSeconds !== 'number' ||
        typeof microseconds !== 'number' ||
        !Array.isArray(words)
      )
        return [];
      return {
        id,
        endedAtSeconds,
        microseconds: Math.max(0, microseconds),
        command: String(words[0]).slice(0, MAX_TEXT_LENGTH).toUpperCase(),
      };
    }),
  };
}
