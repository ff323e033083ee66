import { MixTraffic } from './mix-traffic.js';
import type { Traffic, TrafficSetup } from './traffic.js';

/** The traffic that a workload calls for. What most runs do without is loaded only when needed. */
export async function trafficFor(setup: TrafficSetup): Promise<Traffic> {
  if (setup.workload.config.verify) return (await import('./verified-traffic.js')).verifiedTraffic(setup);
  return new MixTraffic(setup);
}
