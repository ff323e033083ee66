import { cpus } from 'node:os';
import { sum } from '../../metrics/measurement.js';
import type { ServerReport } from '../../metrics/report-schema.js';
import { type Gauges, round } from '../../metrics/timeline.js';
import type { ServerInfo } from '../../protocols/protocol.js';
import type { Endpoint } from '../endpoint.js';
import type { Topology } from '../topology/topology.js';
import { NodeWatch } from './node-watch.js';

const SAMPLE_EVERY_MS = 1000;
/** So that a second's figures are in when its point of the timeline is made. */
const HEAD_START_MS = 40;
const MAX_SLOWEST = 10;
/** What we send beside the workload. */
const OUR_OWN = /^(INFO|SLOWLOG|CONFIG|ECHO|AUTH|HELLO|SELECT|CLUSTER|READONLY|REPLCONF)\b/;

/** Asks the target, or each primary of a cluster, how it is doing, once a second. */
export class ServerWatch {
  private readonly topology: Topology;
  private readonly nodes = new Map<Endpoint, NodeWatch>();
  private current: NodeWatch[] = [];
  private zeroAt = 0;
  private machineBefore = [0, 0];
  private timer: NodeJS.Timeout | undefined;
  private sampling: Promise<void> | undefined;
  private isOn = false;

  constructor(topology: Topology) {
    this.topology = topology;
  }

  get gauges(): Gauges {
    const total = (of: (info: ServerInfo) => number | null): number | null => {
      const values = this.current.map(({ latest }) => (latest ? of(latest) : null));
      return values.length === 0 || values.includes(null) ? null : sum(values, Number);
    };
    const shares = this.current.flatMap(({ busy }) => busy ?? []);
    return {
      serverMemoryBytes: total((info) => info.memoryBytes),
      serverKeys: total((info) => info.keys),
      serverBusy: shares.length > 0 ? round(Math.max(...shares), 3) : null,
      generatorMemoryBytes: process.memoryUsage.rss(),
    };
  }

  /** Of all nodes, from the start until now; NaN where they do not say. */
  async readCpuSeconds(): Promise<number> {
    if (this.current.length === 0 || this.current.some(({ latest }) => latest?.cpuSeconds == null)) return Number.NaN;
    await this.sample();
    return this.totalOf('cpuSeconds') ?? Number.NaN;
  }

  /** The run is measured from `inMs` from now. If that is at once, the first figures are in when this resolves. */
  async start(inMs: number): Promise<void> {
    if (this.isOn) return;
    this.isOn = true;
    this.nodes.clear();
    this.current = [];
    this.machineBefore = machineTimes();
    this.zeroAt = 0;
    if (inMs <= HEAD_START_MS) await this.sample();
    this.zeroAt = performance.now() + inMs;
    this.sampleAt(inMs <= HEAD_START_MS ? 1 : 0);
  }

  /** Takes one more sample, after any that is under way. */
  async sample(): Promise<void> {
    await this.sampling;
    this.sampling = this.sampleAll().finally(() => {
      this.sampling = undefined;
    });
    return this.sampling;
  }

  /** Ends the watch. `sent` has the workload's commands. Null if the target tells nothing. */
  async finish(seconds: number, sent: Record<string, number>): Promise<ServerReport | null> {
    if (this.isOn) await this.sample();
    this.stop();
    const nodes = [...this.nodes.values()].filter(({ last }) => last);
    if (nodes.length === 0) return null;
    const [{ last, config }] = nodes;
    const cpuSeconds = this.totalOf('cpuSeconds');
    const names = new Set(
      nodes.flatMap(({ commands }) => [...commands.keys()]).filter((name) => name in sent || !OUR_OWN.test(name)),
    );
    const commands = [...names].flatMap((name) => {
      const [calls, microseconds] = (['calls', 'microseconds'] as const).map((field) =>
        sum(nodes, ({ commands }) => commands.get(name)?.[field] ?? 0),
      );
      return calls > 0 ? [[name, { calls, microsecondsPerCall: round(microseconds / calls, 2) }] as const] : [];
    });
    const shares = nodes.flatMap(({ name, totals: { workSeconds }, commands }) => {
      // Commands are timed by the clock, so their time also has in it any wait for a core.
      const longest = Math.max(0, ...[...commands.values()].map(({ microseconds }) => microseconds / 1e6));
      const worked = Math.max(workSeconds ?? Number.NaN, longest);
      return Number.isNaN(worked) ? [] : [[name, round(Math.min(1, worked / seconds || 0), 3)] as const];
    });
    const [idle, all] = machineTimes().map((time, index) => time - this.machineBefore[index]);
    const isLocal = this.topology.primaries.every(
      ({ target }) => target.socketPath || /^(localhost|127\.[\d.]+|::1)$/.test(target.host),
    );
    return {
      name: last?.info.name ?? null,
      version: last?.info.version ?? null,
      config: { ...last?.info.config, ...config },
      cpuSeconds: cpuSeconds && round(cpuSeconds, 3),
      busy: Object.fromEntries(shares),
      machineBusy: isLocal && all > 0 ? round(1 - idle / all, 3) : null,
      evictedKeys: this.totalOf('evictedKeys'),
      expiredKeys: this.totalOf('expiredKeys'),
      commands: Object.fromEntries(commands),
      slowest: nodes
        .flatMap(({ slowest }) => slowest)
        .sort((a, b) => b.ms - a.ms)
        .slice(0, MAX_SLOWEST),
      events: nodes.flatMap(({ events }) => events).sort((a, b) => a.t - b.t),
    };
  }

  stop(): void {
    this.isOn = false;
    clearTimeout(this.timer);
    for (const node of this.nodes.values()) node.close();
  }

  private readonly clock = (): number => (this.zeroAt === 0 ? 0 : (performance.now() - this.zeroAt) / 1000);

  private sampleAt(second: number): void {
    const next = (): void => {
      if (!this.sampling) void this.sample();
      this.sampleAt(Math.max(second, Math.floor(this.clock())) + 1);
    };
    const earlyMs = second > 0 ? HEAD_START_MS : 0;
    if (this.isOn) this.timer = setTimeout(next, this.zeroAt + second * SAMPLE_EVERY_MS - earlyMs - performance.now());
  }

  private async sampleAll(): Promise<void> {
    const { topology, nodes } = this;
    const before = this.current;
    this.current = topology.primaries
      .filter(({ lacksInfo }) => !lacksInfo)
      .map(
        (endpoint) => nodes.get(endpoint) ?? (nodes.set(endpoint, new NodeWatch(endpoint)).get(endpoint) as NodeWatch),
      );
    if (before.some((node) => !this.current.includes(node)))
      this.current.find((node) => !before.includes(node))?.note('failover', this.clock() - 1);
    await Promise.all(this.current.map((node) => node.sample(this.clock)));
    // A primary may hand over without going away.
    if (this.isOn && this.current.some(({ latest }) => !latest || latest.isReplica)) await topology.refresh();
    if (!this.isOn) this.stop();
  }

  private totalOf(counter: keyof NodeWatch['totals']): number | null {
    const totals = [...this.nodes.values()].flatMap(({ totals }) => totals[counter] ?? []);
    return totals.length > 0 ? sum(totals, Number) : null;
  }
}

/** The idle and the whole time of this machine's cores. */
function machineTimes(): number[] {
  const cores = cpus();
  return [sum(cores, ({ times }) => times.idle), sum(cores, ({ times }) => sum(Object.values(times), Number))];
}
