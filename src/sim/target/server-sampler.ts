import type { Gauges } from '../metrics/timeline.js';
import type { ServerInfo } from '../protocols/protocol.js';
import { ControlConnection, withControl } from './connections/control-connection.js';
import type { Endpoint } from './endpoint.js';
import type { Topology } from './topology/topology.js';

const SAMPLE_EVERY_MS = 1000;

/** Keys that the target itself took away; null where it does not say. */
export interface KeyLosses {
  readonly expired: number | null;
  readonly evicted: number | null;
}

/** Reads the nodes' counters, and gives a function that tells what they have lost since. */
export async function watchKeyLosses(topology: Topology): Promise<() => Promise<KeyLosses>> {
  const nodes = telling(topology);
  const read = (): Promise<(ServerInfo | undefined)[]> =>
    Promise.all(
      nodes.map((endpoint) =>
        withControl(impatient(endpoint), (connection) => connection.readInfo()).catch(() => undefined),
      ),
    );
  const before = await read();
  return async () => {
    const after = await read();
    const since = (counter: 'expiredKeys' | 'evictedKeys'): number | null => {
      const changes = after.flatMap((info, node) => {
        const [first, last] = [before[node]?.[counter] ?? null, info?.[counter] ?? null];
        // A counter that fell has started again from 0.
        return first === null || last === null ? [] : last >= first ? last - first : last;
      });
      return changes.length > 0 ? changes.reduce((a, b) => a + b) : null;
    };
    return { expired: since('expiredKeys'), evicted: since('evictedKeys') };
  };
}

/** Asks the target, or each primary of a cluster, for its memory and key count once a second. */
export class ServerSampler {
  private readonly topology: Topology;
  private readonly connections = new Map<Endpoint, ControlConnection>();
  private latest: (ServerInfo | undefined)[] = [];
  private timer: NodeJS.Timeout | undefined;
  private isSampling = false;

  constructor(topology: Topology) {
    this.topology = topology;
  }

  get gauges(): Gauges {
    return {
      serverMemoryBytes: this.total((info) => info.memoryBytes),
      serverKeys: this.total((info) => info.keys),
      generatorMemoryBytes: process.memoryUsage.rss(),
    };
  }

  start(): void {
    if (this.timer) return;
    this.timer = setInterval(() => void this.sample(), SAMPLE_EVERY_MS);
    void this.sample();
  }

  stop(): void {
    clearInterval(this.timer);
    this.timer = undefined;
    for (const connection of this.connections.values()) connection.close();
  }

  private async sample(): Promise<void> {
    if (this.isSampling) return;
    this.isSampling = true;
    // A target that does not answer leaves a gap in the timeline; the clients report the trouble itself.
    this.latest = await Promise.all(telling(this.topology).map((node) => this.sampleNode(node).catch(() => undefined)));
    if (this.timer && this.latest.includes(undefined)) await this.topology.refresh();
    this.isSampling = false;
    if (this.timer === undefined) this.stop();
  }

  private async sampleNode(endpoint: Endpoint): Promise<ServerInfo | undefined> {
    let connection = this.connections.get(endpoint);
    if (!connection?.isOpen) connection = await ControlConnection.open(impatient(endpoint));
    this.connections.set(endpoint, connection);
    return this.timer && connection.readInfo();
  }

  private total(of: (info: ServerInfo) => number | null): number | null {
    const values = this.latest.map((info) => (info ? of(info) : null));
    const known = values.filter((value) => value !== null);
    return known.length > 0 && known.length === values.length ? known.reduce((a, b) => a + b) : null;
  }
}

function telling({ primaries }: Topology): Endpoint[] {
  return primaries.filter(({ lacksInfo }) => !lacksInfo);
}

/** A frozen node must not keep the others' figures waiting. */
function impatient(endpoint: Endpoint): Endpoint {
  return { ...endpoint, timeoutMs: Math.min(endpoint.timeoutMs, 2 * SAMPLE_EVERY_MS) };
}
