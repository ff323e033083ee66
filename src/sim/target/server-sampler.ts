import type { Gauges } from '../metrics/timeline.js';
import { PROTOCOLS } from '../protocols/index.js';
import type { ServerInfo } from '../protocols/protocol.js';
import { ControlConnection, withControl } from './connections/control-connection.js';
import type { Endpoint } from './endpoint.js';

const SAMPLE_EVERY_MS = 1000;

/** Keys that the target itself took away; null where it does not say. */
export interface KeyLosses {
  readonly expired: number | null;
  readonly evicted: number | null;
}

/** Reads the nodes' counters, and gives a function that tells what they have lost since. */
export async function watchKeyLosses(endpoints: readonly Endpoint[]): Promise<() => Promise<KeyLosses>> {
  const read = (): Promise<(ServerInfo | undefined)[]> =>
    Promise.all(
      telling(endpoints).map((endpoint) =>
        withControl(endpoint, (connection) => connection.readInfo()).catch(() => undefined),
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
  private readonly endpoints: readonly Endpoint[];
  private readonly connections: (ControlConnection | undefined)[] = [];
  private latest: (ServerInfo | undefined)[] = [];
  private timer: NodeJS.Timeout | undefined;
  private isSampling = false;

  constructor(endpoints: readonly Endpoint[]) {
    this.endpoints = telling(endpoints);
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
    for (const connection of this.connections) connection?.close();
  }

  private async sample(): Promise<void> {
    if (this.isSampling) return;
    this.isSampling = true;
    // A target that does not answer leaves a gap in the timeline; the clients report the trouble itself.
    this.latest = await Promise.all(this.endpoints.map((_, index) => this.sampleNode(index).catch(() => undefined)));
    this.isSampling = false;
    if (this.timer === undefined) this.stop();
  }

  private async sampleNode(index: number): Promise<ServerInfo | undefined> {
    const endpoint = this.endpoints[index];
    let connection = this.connections[index];
    if (!connection?.isOpen) connection = await ControlConnection.open(endpoint);
    this.connections[index] = connection;
    return this.timer && connection.readInfo();
  }

  private total(of: (info: ServerInfo) => number | null): number | null {
    const values = this.latest.map((info) => (info ? of(info) : null));
    const known = values.filter((value) => value !== null);
    return known.length > 0 && known.length === values.length ? known.reduce((a, b) => a + b) : null;
  }
}

function telling(endpoints: readonly Endpoint[]): Endpoint[] {
  return endpoints.filter(({ dialect }) => PROTOCOLS[dialect].readInfo);
}
