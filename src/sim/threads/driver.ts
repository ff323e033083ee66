import { ClosedLoop } from '../engine/pacing/closed-loop.js';
import { OpenLoop } from '../engine/pacing/open-loop.js';
import { RateSchedule, type Schedule, stagesOf } from '../engine/pacing/schedule.js';
import { Phase } from '../engine/phase.js';
import { makeClient } from '../engine/shortcuts/index.js';
import type { Interval, Measurement } from '../metrics/measurement.js';
import { Recorder } from '../metrics/recorder.js';
import { PROTOCOLS } from '../protocols/index.js';
import type { Channel } from '../target/connections/channel.js';
import { RecyclingChannel } from '../target/connections/recycling-channel.js';
import type { Endpoint } from '../target/endpoint.js';
import { discoverTopology } from '../target/topology/index.js';
import type { Topology } from '../target/topology/topology.js';
import { trafficFor } from '../traffic/index.js';
import type { Traffic, TrafficFindings, TrafficSetup } from '../traffic/traffic.js';
import { NO_FINDINGS } from '../traffic/traffic.js';
import { Random, Stream } from '../workload/chance/random.js';
import { type CompiledWorkload, compileWorkload } from '../workload/compile.js';
import { numbersIn, type Pace, type Share, subdivide, WHOLE, type WorkloadConfig } from '../workload/config.js';
import type { Registry } from '../workload/contract.js';
import type { OperationSource } from '../workload/operations/flight.js';
import { type Leftovers, Loader, stepsToLoad } from '../workload/sources/loader.js';

/** Fewer than a listen backlog, so that no connection waits for a SYN to be sent again. */
const CONNECTING_AT_ONCE = 128;
/** Keys in flight during a load, over all threads and shards. Many more would keep a busy server from accepting the last shard. */
const LOADING_AT_ONCE = 256;
const UNTIL_DONE = { ops: null, durationSeconds: null, warmupSeconds: 0 };

/** One group's workload, and what it may do with the target's keys. */
export interface GroupSetup extends Pick<TrafficSetup, 'claim' | 'assumesKeys' | 'hasRivals' | 'bearings' | 'ranges'> {
  readonly config: WorkloadConfig;
  readonly leftovers: Leftovers;
  /** Types whose keys another group loads. */
  readonly borrowed: readonly string[];
}

export interface DriverSetup extends GroupSetup {
  readonly endpoint: Endpoint;
  readonly canList: boolean;
  readonly thread: number;
}

export interface DriverEvents {
  onInterval(interval: Interval): void;
  onProgress(ops: number): void;
  /** The run need not go on, on any thread. */
  onStop(): void;
}

export interface RunTiming {
  /** In milliseconds since the epoch. Without it the run starts at once. */
  readonly startAt?: number;
  /** Goes on with the last run's schedule and its backlog, from this time on the schedule's own clock. */
  readonly resumeAtSeconds?: number;
  /** Ends before this step of a recording. The next run goes on from there. */
  readonly untilStep?: number;
}

export interface DriverResult {
  readonly measurement: Measurement;
  readonly lostBecause: string | null;
}

/** What a driver is asked. Arguments and results are plain data, so that it may live in a worker. */
export type DriverCalls = Pick<
  Driver,
  'connect' | 'load' | 'prepare' | 'run' | 'inspect' | 'findings' | 'endPhase' | 'stop' | 'close'
>;

/** One thread's share of one group: it hands the engine its channels, sources and schedule. */
export class Driver {
  private readonly setup: DriverSetup;
  private readonly events: DriverEvents;
  private readonly workload: CompiledWorkload;
  private readonly share: Share;
  private readonly clientNumbers: number[];
  private readonly recorder: Recorder;
  private readonly arrivals: Random;
  private channels: readonly Channel[] = [];
  private topology!: Topology;
  private loadTime: TrafficSetup['loadTime'];
  private traffic: Traffic | undefined;
  private schedule: Schedule | undefined;
  private phase: Phase | undefined;
  private isStopped = false;

  constructor(setup: DriverSetup, registry: Registry, events: DriverEvents) {
    const { config, thread } = setup;
    this.setup = setup;
    this.events = events;
    this.workload = compileWorkload(config, registry);
    this.share = subdivide(config.shard ?? WHOLE, { index: thread, count: config.threads });
    this.clientNumbers = [...numbersIn(this.share, 0, config.clients - 1)];
    this.recorder = new Recorder(this.workload.table);
    this.arrivals = new Random(config.seed, Stream.arrivals, this.share.index);
  }

  async connect(): Promise<void> {
    this.topology = await discoverTopology(this.setup.endpoint, this.workload.config);
    await this.open(this.clientNumbers.map(() => this.newChannel()));
  }

  async load(): Promise<DriverResult> {
    const { workload, share, setup } = this;
    const loader = new Loader(workload, share, stepsToLoad(workload, share, setup.leftovers, setup.borrowed));
    const pipeline = Math.max(2, Math.ceil(LOADING_AT_ONCE / workload.config.clients));
    const from = performance.now();
    const result = await this.drive(Array(this.channels.length).fill(loader), UNTIL_DONE, pipeline, {});
    this.loadTime = { from, to: performance.now() };
    return result;
  }

  /** Gets the traffic ready, which mostly means finding the keys. */
  async prepare(): Promise<void> {
    const { workload, share, topology, loadTime } = this;
    const { seed, sameSeed } = workload.config;
    const clients = this.clientNumbers.map((number) => ({
      number,
      random: new Random(seed, Stream.client, sameSeed ? 0 : number),
    }));
    this.traffic = await trafficFor({
      ...this.setup,
      ...{ workload, share, topology, clients, loadTime, recorder: this.recorder },
      wake: (index) => this.phase?.wake(index),
      stopRun: () => this.events.onStop(),
    });
    if (this.traffic.channels) await this.open(this.traffic.channels);
    await this.traffic.prepare?.();
    const { reconnectEvery } = workload.config;
    if (!reconnectEvery) return;
    this.channels = this.channels.map(
      (channel) => new RecyclingChannel(channel, () => this.newChannel(), reconnectEvery),
    );
  }

  run(pace: Pace, timing: RunTiming): Promise<DriverResult> {
    const { share, arrivals, workload } = this;
    const stages = stagesOf(pace);
    const part = { fraction: this.channels.length / workload.config.clients, offset: share.index / share.count };
    if (!timing.resumeAtSeconds) this.schedule = stages && new RateSchedule(stages, pace.arrival, part, arrivals);
    return this.drive(this.traffic?.sources ?? [], pace, workload.config.pipeline, timing);
  }

  async inspect(): Promise<void> {
    await this.traffic?.inspect?.();
  }

  async findings(): Promise<TrafficFindings> {
    return this.traffic?.findings() ?? NO_FINDINGS;
  }

  async endPhase(): Promise<void> {
    this.phase?.stop();
  }

  /** Ends the phase under way, and makes every later one empty. */
  async stop(): Promise<void> {
    this.isStopped = true;
    this.phase?.stop();
  }

  async close(): Promise<void> {
    await this.stop();
    this.traffic?.close?.();
    for (const channel of this.channels) channel.close();
  }

  private newChannel(): Channel {
    const { out, config } = this.workload;
    return this.topology.newChannel(out, config.verify || config.group?.consumes !== undefined);
  }

  /** They take the place of any that the clients had. */
  private async open(channels: readonly Channel[]): Promise<void> {
    for (const channel of this.channels) channel.close();
    this.channels = channels;
    for (let first = 0; first < channels.length && !this.isStopped; first += CONNECTING_AT_ONCE) {
      await Promise.all(channels.slice(first, first + CONNECTING_AT_ONCE).map((channel) => channel.open()));
    }
  }

  private async drive(
    sources: readonly OperationSource[],
    pace: Pick<Pace, 'ops' | 'durationSeconds' | 'warmupSeconds'>,
    pipeline: number,
    { startAt, resumeAtSeconds = 0, untilStep }: RunTiming,
  ): Promise<DriverResult> {
    const { schedule, traffic, events, recorder } = this;
    const { out, config } = this.workload;
    const ops = pace.ops ?? Number.POSITIVE_INFINITY;
    // Operations that are drawn together depend on how replies are split, as a lone client's must not.
    const drawsInRuns = !schedule && config.clients > 1;
    let before = (traffic?.findings() ?? NO_FINDINGS).upkeep;
    this.phase = new Phase({
      pace,
      recorder,
      offsetSeconds: traffic ? (config.group?.startAfterSeconds ?? 0) : 0,
      nameOfPart: (part) => this.topology.nameOfPart(part),
      protocol: PROTOCOLS[config.dialect],
      startAt: startAt === undefined ? performance.now() : startAt - performance.timeOrigin,
      timeoutMs: this.setup.endpoint.timeoutMs,
      upkeep: traffic?.upkeep,
      makeClients: (host) =>
        this.channels.map((channel, index) =>
          makeClient({ channel, source: sources[index], out, pipeline, ops }, host, drawsInRuns),
        ),
      makePacer: (times, isQuiet, clients) =>
        traffic?.makePacer?.({ times, clients, untilStep }) ??
        (schedule ? new OpenLoop(schedule, resumeAtSeconds, times, isQuiet) : new ClosedLoop(times)),
      onMeasuring: () => {
        before = (traffic?.findings() ?? NO_FINDINGS).upkeep;
      },
      onInterval: (interval) => events.onInterval(interval),
      onProgress: (done) => events.onProgress(done),
    });
    if (this.isStopped) this.phase.stop();
    const { measurement, lostBecause } = await this.phase.run();
    const { census, upkeep } = await this.findings();
    const since = {
      pruned: upkeep.pruned - before.pruned,
      refreshes: upkeep.refreshes - before.refreshes,
      refreshesPutOff: upkeep.refreshesPutOff - before.refreshesPutOff,
    };
    return { lostBecause, measurement: { ...measurement, ...census, ...since, ...this.topology.takeRouting() } };
  }
}
