import { InputError } from '../../input/input-error.js';
import {
  addCount,
  type Counts,
  type Interval,
  type KeyCensus,
  type Measurement,
  mergeCensuses,
  mergeMeasurements,
  sum,
} from '../metrics/measurement.js';
import type { LoadReport, TimelinePoint, VerifyReport } from '../metrics/report-schema.js';
import { mergeVerifyReports, toLoadReport } from '../metrics/run-report.js';
import { Timeline } from '../metrics/timeline.js';
import type { Claim } from '../ownership/claim.js';
import { addressOf, type Endpoint, withoutPassword } from '../target/endpoint.js';
import { ServerSampler } from '../target/server-sampler.js';
import type { Topology } from '../target/topology/topology.js';
import { entryOf } from '../workload/compile.js';
import { countIn, keyNumbersOf, type Pace, WHOLE, type WorkloadConfig } from '../workload/config.js';
import type { Registry } from '../workload/contract.js';
import type { Leftovers } from '../workload/sources/loader.js';
import type { DriverCalls } from './driver.js';
import { Driver, type DriverEvents, type DriverResult, type RunTiming } from './driver.js';
import { IntervalJoiner } from './interval-joiner.js';
import { startWorkerDriver } from './worker-driver.js';

/** Time for a start signal to reach every worker thread. */
const THREAD_START_MS = 20;

export interface Progress {
  /** `check` comes only where finding out whose keys the target holds takes a while. */
  readonly phase: 'check' | 'load' | 'warm-up' | 'run';
  /** Keys looked at, keys loaded or operations finished. */
  readonly done: number;
  /** From 0 to 1; null when the phase has no set end. */
  readonly fraction: number | null;
  readonly seconds: number;
  readonly errors: number;
  /** The last whole second; undefined before the first. */
  readonly latest: TimelinePoint | undefined;
}

interface SessionSetup {
  readonly claim: Claim;
  readonly assumesKeys: boolean;
  readonly endpoint: Endpoint;
  /** For sampling the nodes. Each thread has its own to route by. */
  readonly topology: Topology;
  readonly canList: boolean;
  readonly config: WorkloadConfig;
  readonly registry: Registry;
  readonly registryFile: string | undefined;
  onProgress?(progress: Progress): void;
  /** Each second of a run. */
  onPoint?(point: TimelinePoint): void;
}

export interface PhaseOutcome {
  readonly measurement: Measurement;
  /** Of the operations that were sent; `withOverdue` adds the rest. */
  readonly timeline: TimelinePoint[];
  /** Says how the target was lost, if it was lost for good. */
  readonly abortReason: string | null;
}

/** Where the events of the phase under way go. */
interface PhaseListener {
  onInterval(thread: number, interval: Interval): void;
  onProgress(thread: number, ops: number): void;
}

/** The connected clients of one target, over all threads. It loads once and may then run any number of times. */
export class Session {
  private readonly setup: SessionSetup;
  private readonly drivers: DriverCalls[];
  private readonly sampler: ServerSampler;
  private listener: PhaseListener | undefined;

  constructor(setup: SessionSetup) {
    const { endpoint, config, claim, assumesKeys, canList, registry, registryFile } = setup;
    this.setup = setup;
    this.sampler = new ServerSampler(setup.topology);
    this.drivers = Array.from({ length: config.threads }, (_, thread) => {
      const events: DriverEvents = {
        onInterval: (interval) => this.listener?.onInterval(thread, interval),
        onProgress: (ops) => this.listener?.onProgress(thread, ops),
        onStop: () => this.stop(),
      };
      // This thread has little else to do, so it takes the first share and saves starting a worker.
      if (thread === 0) return new Driver({ endpoint, config, claim, assumesKeys, canList, thread }, registry, events);
      return startWorkerDriver({ endpoint, config, claim, assumesKeys, canList, thread, registryFile }, events);
    });
  }

  async connect(): Promise<void> {
    await this.onEach((driver) => driver.connect());
  }

  async load(toDelete: Leftovers): Promise<{ report: LoadReport; abortReason: string | null }> {
    const { config, registry } = this.setup;
    const leftovers = sum(toDelete.values(), (numbers) => numbers.length);
    const storedTypes = Object.keys(config.types).filter((name) => entryOf(registry, config, name).create);
    const { min, max } = keyNumbersOf(config);
    const total = leftovers + storedTypes.length * countIn(config.shard ?? WHOLE, min, max);
    const startAt = performance.now();
    const { measurement, abortReason } = await this.onEachTogether(
      (driver) => driver.load(toDelete),
      (done) => ({ phase: 'load', fraction: total ? done / total : 1, seconds: (performance.now() - startAt) / 1000 }),
    );
    return { report: toLoadReport(measurement, leftovers), abortReason };
  }

  /** Throws InputError if there is no key to work on. */
  async prepare(): Promise<void> {
    const { config, endpoint, registry } = this.setup;
    await this.onEach((driver) => driver.prepare());
    if (sum((await this.findings()).census.keys.values(), Number) > 0) return;
    const names = Object.keys(config.types).map(
      (name) => config.keyPrefix + (config.types[name].keyName ?? `${entryOf(registry, config, name).prefix}_N`),
    );
    if (config.allKeys) {
      const where = config.keyPrefix ? ` under ${config.keyPrefix}` : '';
      throw new InputError(
        `${addressOf(endpoint.target)} has no keys${where} of the types ${Object.keys(config.types).join(', ')}; choose others with --types`,
      );
    }
    throw new InputError(
      `${addressOf(endpoint.target)} has no keys named ${names.join(' or ')}; run "radish-sim load" first, or use loadrun`,
    );
  }

  async run(pace: Pace, { startAt, resumeAtSeconds }: RunTiming = {}): Promise<PhaseOutcome> {
    const { config, onPoint } = this.setup;
    const clock = (): number => performance.timeOrigin + performance.now();
    const delayMs = Math.max((startAt ?? 0) - Date.now(), this.drivers.length > 1 ? THREAD_START_MS : 0);
    const beginsAt = clock() + delayMs;
    const totalOps = pace.ops && pace.ops * countIn(config.shard ?? WHOLE, 0, config.clients - 1);
    this.sampler.start();
    return this.onEachTogether(
      (driver) => driver.run(pace, { startAt: delayMs > 0 ? beginsAt : undefined, resumeAtSeconds }),
      (done) => {
        const seconds = (clock() - beginsAt) / 1000 - pace.warmupSeconds;
        const warmed = pace.warmupSeconds + seconds;
        if (seconds < 0 && pace.warmupSeconds > 0) {
          return { phase: 'warm-up', fraction: Math.max(0, warmed) / pace.warmupSeconds, seconds: Math.max(0, warmed) };
        }
        const fraction = totalOps ? done / totalOps : pace.durationSeconds && seconds / pace.durationSeconds;
        return {
          phase: 'run',
          fraction: fraction && Math.min(1, Math.max(0, fraction)),
          seconds: Math.max(0, seconds),
        };
      },
      onPoint,
    );
  }

  /** A last look at the target, when every reply is in. */
  async inspect(): Promise<void> {
    await this.onEach((driver) => driver.inspect());
  }

  async findings(): Promise<{ census: KeyCensus; verify: VerifyReport | null }> {
    const parts = await this.onEach((driver) => driver.findings());
    return {
      census: mergeCensuses(parts.map((part) => part.census)),
      verify: mergeVerifyReports(parts.flatMap((part) => part.verify ?? [])),
    };
  }

  /** Ends the phase under way, and makes every later one empty. */
  stop(): void {
    // A worker that has crashed has said so already.
    for (const driver of this.drivers) driver.stop().catch(() => {});
  }

  async close(): Promise<void> {
    this.sampler.stop();
    await this.onEach((driver) => driver.close());
  }

  private onEach<Result>(job: (driver: DriverCalls, thread: number) => Promise<Result>): Promise<Result[]> {
    return Promise.all(this.drivers.map(job));
  }

  private async onEachTogether(
    job: (driver: DriverCalls) => Promise<DriverResult>,
    place: (done: number) => Pick<Progress, 'phase' | 'fraction' | 'seconds'>,
    onPoint?: (point: TimelinePoint) => void,
  ): Promise<PhaseOutcome> {
    const timeline = new Timeline();
    const doneByThread: number[] = this.drivers.map(() => 0);
    const finished = new Set<number>();
    let errors = 0;
    let latest: TimelinePoint | undefined;
    const tell = (done: number): void => this.setup.onProgress?.({ ...place(done), done, errors, latest });
    const joiner = new IntervalJoiner(this.drivers.length, (interval) => {
      const point = timeline.add(interval.index, interval.seconds, interval, this.sampler.gauges);
      onPoint?.(point);
      errors += point.errors;
      if (interval.seconds >= 1 || !latest) latest = point;
    });
    this.listener = {
      onInterval: (thread, interval) => joiner.add(thread, interval),
      onProgress: (thread, ops) => {
        doneByThread[thread] = ops;
        if (thread === doneByThread.findIndex((_, index) => !finished.has(index))) tell(sum(doneByThread, Number));
      },
    };
    const results = await this.onEach(async (driver, thread) => {
      const result = await job(driver);
      finished.add(thread);
      joiner.finishThread(thread);
      doneByThread[thread] = sum(result.measurement.operations.values(), (row) => row.count);
      if (result.lostBecause !== null) this.stop();
      return result;
    });
    tell(sum(doneByThread, Number));
    const measurement = mergeMeasurements(results.map((result) => result.measurement));
    const errorCauses: Counts = new Map();
    for (const [cause, count] of measurement.errorCauses) {
      addCount(errorCauses, withoutPassword(cause, this.setup.endpoint.target), count);
    }
    const lostBecause = results.find((result) => result.lostBecause !== null)?.lostBecause;
    return {
      measurement: { ...measurement, errorCauses },
      timeline: timeline.points,
      abortReason: lostBecause
        ? `lost ${this.setup.topology.failovers === undefined ? '' : 'a node of '}${addressOf(this.setup.endpoint.target)}: ${lostBecause}`
        : null,
    };
  }
}
