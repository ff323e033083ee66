import { formatCount, plural } from '../../../display/counts.js';
import type { Report } from '../../metrics/report-schema.js';
import type { Topology } from '../../target/topology/topology.js';
import { type KeyLosses, watchKeyLosses } from '../../target/watch/key-losses.js';
import type { WorkloadConfig } from '../../workload/config.js';

/** Call it before the load. What it gives warns of a report in which more keys vanished than TTLs explain. */
export async function watchVanishing(topology: Topology): Promise<(report: Report) => Promise<string[]>> {
  const startedAt = performance.now();
  const lossesSince = await watchKeyLosses(topology);
  return async (report) => {
    if (!report.run?.pool.vanished || report.status === 'aborted') return [];
    return warningOf(report, await lossesSince(), (performance.now() - startedAt) / 1000);
  };
}

function warningOf({ run, load, config }: Report, losses: KeyLosses, seconds: number): string[] {
  const { vanished = 0, keysAtStart = 0 } = run?.pool ?? {};
  // Keys that this run did not load may have had any time left.
  const mayHaveExpired = load === null || seconds >= shortestTtl(config);
  const explained = mayHaveExpired ? (losses.expired ?? Number.POSITIVE_INFINITY) : 0;
  if (vanished <= explained && !losses.evicted) return [];
  const cause = losses.evicted
    ? `The server reports the eviction of ${plural(losses.evicted, 'key')}: the data does not fit its memory limit.`
    : `TTLs explain ${explained > 0 ? formatCount(explained) : 'none'} of them. Was the database flushed or restarted, or is something else deleting keys?`;
  return [`${plural(vanished, 'key')} vanished, of ${formatCount(keysAtStart)} at the start. ${cause}`];
}

/** A template may set any TTL. */
function shortestTtl({ types, meta }: WorkloadConfig): number {
  const ttls = Object.values(types).map(({ ttl, template }) => {
    if (template) return 0;
    return ttl.share > 0 || 'expire' in meta ? ttl.seconds.min : Number.POSITIVE_INFINITY;
  });
  return Math.min(...ttls);
}
