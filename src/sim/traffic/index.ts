import { MixTraffic } from './mix-traffic.js';
import type { Traffic, TrafficSetup } from './traffic.js';

/** The traffic that a workload calls for. What most runs do without is loaded only when needed. */
export async function trafficFor(setup: TrafficSetup): Promise<Traffic> {
  const { verify, group, replay } = setup.workload.config;
  if (replay) return new (await import('./replay-traffic.js')).ReplayTraffic(setup, replay);
  if (group?.publishes) return (await import('./messaging-traffic.js')).publishingTraffic(setup, group.publishes);
  if (group?.consumes) return (await import('./messaging-traffic.js')).consumingTraffic(setup, group.consumes);
  if (verify) return (await import('./verified-traffic.js')).verifiedTraffic(setup);
  return new MixTraffic(setup);
}
