import { Schedule, stagesOf } from '../engine/pacing/schedule.js';
import { type Countdown, Phase } from '../engine/phase.js';
import { addCount, type Counts, type Interval, type KeyCensus, type Measurement, sum } from '../metrics/measurement.js';
import { Recorder } from '../metrics/recorder.js';
import type { VerifyReport } from '../metrics/report-schema.js';
import type { Claim } from '../ownership/claim.js';
import type { Channel } from '../target/connections/channel.js';
import { Connection } from '../target/connections/connection.js';
import { withControl } from '../target/connections/control-connection.js';
import type { Endpoint } from '../target/endpoint.js';
import { ClusterTopology } from '../target/topology/cluster.js';
import { ClusterChannel } from '../target/topology/cluster-channel.js';
import { Discovery } from '../traffic/key-lister.js';
import { ListingBudget } from '../traffic/listing-budget.js';
import type { Verification } from '../verify/verification.js';
import { Random, Stream } from '../workload/chance/random.js';
import { type CompiledWorkload, compileWorkload } from '../workload/compile.js';
import { numbersIn, type Pace, type Share, subdivide, WHOLE, type WorkloadConfig } from '../workload/config.js';
import type { Registry } from '../workload/contract.js';
import type { OperationSource } from '../workload/operations/flight.js';
import { keysToLoad, Loader, type LoadStep } from '../workload/sources/loader.js';
import { Mix, MixSource } from '../workload/sources/mix.js';

/** Fewer than a listen backlog, so that no connection waits for a SYN to be sent again. */
const CONNECTING_AT_ONCE = 128;
/** Keys in flight during a load, over all threads and shards. Many more would keep a busy server from accepting the last shard. */
const LOADING_AT_ONCE = 256;
const UNTIL_DONE: Pace = {
  ops: null,
  durationSeconds: null,
  warmupSeconds: 0,
  rate: null,
  stages: null,
  arrival: 'even',
};

export interface DriverSetup {
  readonly endpoint: Endpoint;
  readonly config: WorkloadConfig;
  readonly claim: Claim;
  readonly thread: number;
}

/** By type prefix, the numbers of keys that an earlier load or run left, and that a load deletes. */
export type Leftovers = ReadonlyMap<string, readonly number[]>;

export interface DriverEvents {
  onInterval(interval: Interval): void;
  onProgress(ops: number): void;
  /** A violation was found, so the run need not go on. */
  onViolation(): void;
}

export interface RunTiming {
  /** In milliseconds since the epoch. Without it the run starts at once. */
  readonly startAt?: number;
  /** Goes on with the last run's schedule and its backlog, from this time on the schedule's own clock. */
  readonly resumeAtSeconds?: number;
}

export interface DriverResult {
  readonly measurement: Measurement;
  readonly lostBecause: string | null;
}

/** One thread's share of a simulation. Arguments and results are plain data, so that it may live in a worker. */
export interface Driver {
  connect(): Promise<void>;
  load(leftovers: Leftovers): Promise<DriverResult>;
  /** Fills the pools, and says how many keys they hold. */
  discover(): Promise<number>;
  run(pace: Pace, timing: RunTiming): Promise<DriverResult>;
  /** Lists the keys once more, to find those that vanished unnoticed. */
  takeCensus(): Promise<KeyCensus>;
  /** After a run with `--verify`, compares what the target holds with the model. */
  checkContents(): Promise<void>;
  verifyReport(): Promise<VerifyReport | null>;
  stop(): void;
  close(): Promise<void>;
}

export class LocalDriver implements Driver {
  private readonly endpoint: Endpoint;
  private readonly events: DriverEvents;
  private readonly workload: CompiledWorkload;
  private readonly share: Share;
  private readonly clientNumbers: number[];
  private readonly mix: Mix;
  private readonly recorder: Recorder;
  private readonly discovery: Discovery;
  private readonly arrivals: Random;
  private readonly channels: Channel[] = [];
  /** To the next refresh. It starts when the pools are filled, and only for a mix that needs refreshing. */
  private readonly countdown: Countdown = { opsLeft: Number.POSITIVE_INFINITY, onZero: () => void this.refresh() };
  private sources: OperationSource[] = [];
  private readonly listingBudget: ListingBudget;
  private loadTime: { from: number; to: number } | undefined;
  private schedule: Schedule | undefined;
  private discoveredAt = 0;
  private keysAtStart = 0;
  private topology: ClusterTopology | undefined;
  private verification: Verification | undefined;
  private phase: Phase | undefined;
  private isStopped = false;
  private isRefreshing = false;
  private listing: Promise<void> | undefined;
  private refreshes = 0;
  private refreshesPutOff = 0;

  constructor({ endpoint, config, claim, thread }: DriverSetup, registry: Registry, events: DriverEvents) {
    this.endpoint = endpoint;
    this.events = events;
    this.workload = compileWorkload(config, registry);
    this.share = subdivide(config.shard ?? WHOLE, { index: thread, count: config.threads });
    this.clientNumbers = [...numbersIn(this.share, 0, config.clients - 1)];
    this.mix = new Mix(this.workload, this.share);
    this.recorder = new Recorder(this.workload.table);
    this.arrivals = new Random(config.seed, Stream.arrivals, this.share.index);
    this.listingBudget = new ListingBudget(this.share.count, config.clients === 1);
    this.discovery = new Discovery(this.workload, this.share, claim, () => {
      return this.topology?.primaries.map((node) => node.endpoint) ?? [endpoint];
    });
  }

  async connect(): Promise<void> {
    const { out, config } = this.workload;
    const topology = config.cluster ? await ClusterTopology.discover(this.endpoint) : undefined;
    this.topology = topology;
    while (this.channels.length < this.clientNumbers.length && !this.isStopped) {
      const length = Math.min(CONNECTING_AT_ONCE, this.clientNumbers.length - this.channels.length);
      const batch = Array.from({ length }, () =>
        topology ? new ClusterChannel(topology, out) : new Connection(this.endpoint, out, config.verify),
      );
      this.channels.push(...batch);
      await Promise.all(batch.map((channel) => channel.open()));
    }
  }

  async load(leftovers: Leftovers): Promise<DriverResult> {
    const { workload, share } = this;
    function* steps(): Generator<LoadStep> {
      for (const type of workload.types) {
        for (const number of leftovers.get(type.entry.prefix) ?? []) {
          if (number % share.count === share.index) yield { type, number, isLeftover: true };
        }
      }
      yield* keysToLoad(workload, share);
    }
    const loader = new Loader(workload, share, steps());
    const pipeline = Math.max(2, Math.ceil(LOADING_AT_ONCE / workload.config.clients));
    const from = performance.now();
    const result = await this.runPhase(Array(this.channels.length).fill(loader), UNTIL_DONE, pipeline, {});
    this.loadTime = { from, to: performance.now() };
    return result;
  }

  async discover(): Promise<number> {
    const { workload, mix, clientNumbers } = this;
    const randoms = clientNumbers.map((number) => new Random(workload.config.seed, Stream.client, number));
    if (workload.config.verify) {
      const { Verification } = await import('../verify/verification.js');
      const verification = new Verification(workload, this.share, randoms, () => this.events.onViolation());
      this.verification = verification;
      await verification.recallLoad(this.loadTime ?? { from: 0, to: 0 });
      await withControl(this.endpoint, (connection) => verification.setUp(connection));
      this.sources = verification.sources;
    } else {
      await this.list();
      for (const stock of mix.stocks) {
        if (stock.type.entry.create && this.loadTime) {
          stock.population.pool.expect(numbersIn(this.share, 1, workload.config.keys));
        }
        if (stock.type.entry.create) stock.population.target = stock.population.pool.size;
        else mix.assumeLoaded(stock);
      }
      this.sources = randoms.map((random) => new MixSource(mix, random));
      this.restartCountdown();
    }
    const { keys, vanished } = this.census();
    const found = sum(keys.values(), Number);
    this.keysAtStart = found + vanished;
    this.discoveredAt = performance.now();
    return found;
  }

  run(pace: Pace, timing: RunTiming): Promise<DriverResult> {
    return this.runPhase(this.sources, pace, this.workload.config.pipeline, timing);
  }

  async takeCensus(): Promise<KeyCensus> {
    await this.listing;
    if (!this.verification) await this.list();
    return this.census();
  }

  async checkContents(): Promise<void> {
    const listed: string[] = [];
    await this.discovery.list(false, ({ entry, names }, number) => {
      if (entry.hasModel) listed.push(names.nameOf(number as number));
    });
    await withControl(this.endpoint, async (connection) => this.verification?.checkContents(connection, listed));
  }

  async verifyReport(): Promise<VerifyReport | null> {
    return this.verification?.report() ?? null;
  }

  stop(): void {
    this.isStopped = true;
    this.phase?.stop();
  }

  async close(): Promise<void> {
    this.stop();
    this.discovery.close();
    for (const channel of this.channels) channel.close();
  }

  private async runPhase(
    sources: readonly OperationSource[],
    pace: Pace,
    pipeline: number,
    { startAt, resumeAtSeconds = 0 }: RunTiming,
  ): Promise<DriverResult> {
    const { workload, share, channels, topology } = this;
    const totals = () => ({
      pruned: sum(this.stocks(), ({ population }) => population.pool.pruned),
      refreshes: this.refreshes,
      refreshesPutOff: this.refreshesPutOff,
      redirects: topology?.redirects ?? 0,
    });
    let before = totals();
    if (resumeAtSeconds === 0) {
      const stages = stagesOf(pace);
      const fraction = channels.length / workload.config.clients;
      const rateShare = { fraction, offset: share.index / share.count, random: this.arrivals };
      this.schedule = stages && new Schedule(stages, pace.arrival, rateShare);
    }
    for (const node of topology?.nodes.values() ?? []) node.ops = 0;
    const phase = new Phase({
      channels,
      sources,
      out: workload.out,
      recorder: this.recorder,
      pace,
      schedule: this.schedule,
      scheduleSeconds: resumeAtSeconds,
      pipeline,
      isLoneClient: workload.config.clients === 1,
      timeoutMs: this.endpoint.timeoutMs,
      startAt: startAt === undefined ? performance.now() : startAt - performance.timeOrigin,
      countdown: this.countdown,
      onMeasuring: () => {
        before = totals();
      },
      onInterval: (interval) => this.events.onInterval(interval),
      onProgress: (ops) => this.events.onProgress(ops),
    });
    this.phase = phase;
    if (this.isStopped) phase.stop();
    const { measurement, lostBecause } = await phase.run();
    const { pruned, refreshes, refreshesPutOff, redirects } = totals();
    return {
      lostBecause,
      measurement: {
        ...measurement,
        ...this.census(),
        refreshesPutOff: refreshesPutOff - before.refreshesPutOff,
        pruned: pruned - before.pruned,
        refreshes: refreshes - before.refreshes,
        redirects: redirects - before.redirects,
        nodes: new Map([...(topology?.nodes.values() ?? [])].map((node) => [node.name, node.ops])),
      },
    };
  }

  private restartCountdown(): void {
    this.countdown.opsLeft = this.workload.config.refreshEvery * this.channels.length || Number.POSITIVE_INFINITY;
  }

  /** A lone client waits for the listing, so that its commands do not depend on when the listing arrives. */
  private async refresh(): Promise<void> {
    this.restartCountdown();
    if (this.isRefreshing) return;
    if (!this.listingBudget.trySpend(performance.now() - this.discoveredAt)) {
      this.refreshesPutOff++;
      return;
    }
    this.isRefreshing = true;
    const list = async (): Promise<void> => {
      try {
        await this.list();
        this.refreshes++;
      } catch {
        // The clients meet the same trouble and report it. The pools serve as they are until the next refresh.
      }
    };
    this.listing = this.workload.config.clients === 1 ? this.phase?.whilePaused(list) : list();
    await this.listing;
    this.isRefreshing = false;
  }

  private async list(): Promise<void> {
    await this.discovery.refresh(this.mix);
    this.listingBudget.noteCost(this.discovery.costMs);
  }

  private stocks(): Mix['stocks'] {
    return (this.verification?.mixes ?? [this.mix]).flatMap((mix) => mix.stocks);
  }

  private census(): KeyCensus {
    const keys: Counts = new Map();
    for (const { type, population } of this.stocks()) addCount(keys, type.entry.name, population.pool.size);
    const vanished = sum(this.stocks(), ({ type, population }) => (type.entry.create ? population.pool.vanished : 0));
    return { keys, vanished, keysAtStart: this.keysAtStart };
  }
}
