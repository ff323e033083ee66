import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '../../input/input-error.js';
import { addCount, type Counts, type Measurement, mergeMeasurements, sum } from '../metrics/measurement.js';
import type { LoadReport, TimelinePoint } from '../metrics/report-schema.js';
import { toLoadReport } from '../metrics/run-report.js';
import { addressOf, type Endpoint, withoutPassword } from '../target/endpoint.js';
import type { Topology } from '../target/topology/topology.js';
import { ServerWatch } from '../target/watch/server-watch.js';
import { mergeFindings, type TrafficFindings } from '../traffic/traffic.js';
import { entryOf } from '../workload/compile.js';
import { countIn, keyNumbersOf, type Pace, WHOLE, type WorkloadConfig } from '../workload/config.js';
import type { Registry } from '../workload/contract.js';
import {
  Driver,
  type DriverCalls,
  type DriverEvents,
  type DriverResult,
  type GroupSetup,
  type RunTiming,
} from './driver.js';
import { PhaseLog } from './phase-log.js';
import { startWorkerDrivers } from './worker-driver.js';

/** Time for a start signal to reach every driver. */
const THREAD_START_MS = 20;
/** When the publishers have stopped, consumers go on for at most this long. What is left then is their backlog. */
const DRAIN_MS = 1000;
const DRAIN_CHECK_MS = 10;
const SHARD_QUIET_MS = 200;

export interface Progress {
  /** `check` comes only where finding out whose keys the target holds takes a while, and `read` before a replay. */
  readonly phase: 'check' | 'load' | 'warm-up' | 'run' | 'read' | 'record' | 'sweep';
  /** Keys looked at, keys loaded or operations finished. */
  readonly done: number;
  /** From 0 to 1; null when the phase has no set end. */
  readonly fraction: number | null;
  readonly seconds: number;
  readonly errors: number;
  /** The last whole second; undefined before the first. */
  readonly latest: TimelinePoint | undefined;
  /** In a sweep: which run this is, and the time left. */
  readonly note?: string;
}

interface SessionSetup {
  /** A scenario without groups has one. */
  readonly groups: readonly GroupSetup[];
  /** Of the whole run. */
  readonly config: WorkloadConfig;
  readonly endpoint: Endpoint;
  /** For sampling the nodes. Each driver has its own to route by. */
  readonly topology: Topology;
  readonly canList: boolean;
  readonly registry: Registry;
  readonly registryFile: string | undefined;
  onProgress?(progress: Progress): void;
  /** Each second of a run. */
  onPoint?(point: TimelinePoint): void;
}

export interface Measured {
  readonly measurement: Measurement;
  /** Of the operations that were sent; `withOverdue` adds the rest. */
  readonly timeline: TimelinePoint[];
}

export interface PhaseOutcome extends Measured {
  /** Of the groups that have names. */
  readonly groups: ReadonlyMap<string, Measured>;
  /** Says how the target was lost, if it was lost for good. */
  readonly abortReason: string | null;
}

/** One group's clients on one thread. */
interface Member {
  readonly config: WorkloadConfig;
  readonly driver: DriverCalls;
}

/** The connected clients of one target, over all groups and threads. It loads once and may then run any number of times. */
export class Session {
  readonly watch: ServerWatch;
  private readonly setup: SessionSetup;
  private readonly members: Member[] = [];
  private log: PhaseLog | undefined;
  private tellProgress = (): void => {};

  constructor(setup: SessionSetup) {
    const { groups, endpoint, canList, registry, registryFile } = setup;
    this.setup = setup;
    this.watch = new ServerWatch(setup.topology);
    for (let thread = 0; groups.some(({ config }) => thread < config.threads); thread++) {
      const setups = groups.flatMap((group) =>
        thread < group.config.threads ? { ...group, endpoint, canList, thread } : [],
      );
      const events = setups.map((_, index) => this.eventsOf(this.members.length + index));
      // This thread has little else to do, so it takes the first share and saves starting a worker.
      const drivers =
        thread === 0
          ? setups.map((own, index) => new Driver(own, registry, events[index]))
          : startWorkerDrivers({ setups, registryFile }, events);
      this.members.push(...drivers.map((driver, index) => ({ driver, config: setups[index].config })));
    }
  }

  async connect(): Promise<void> {
    await this.onEach(({ driver }) => driver.connect());
  }

  async load(): Promise<{ report: LoadReport; abortReason: string | null }> {
    const { groups, registry } = this.setup;
    const leftovers = sum(groups, (group) => sum(group.leftovers.values(), (numbers) => numbers.length));
    const keys = sum(groups, ({ config, borrowed }) => {
      const stored = Object.keys(config.types).filter(
        (name) => entryOf(registry, config, name).create && !borrowed.includes(name),
      );
      const ranges = stored.map((name) => keyNumbersOf(config, config.types[name]));
      return sum(ranges, ({ min, max }) => countIn(config.shard ?? WHOLE, min, max));
    });
    const startAt = performance.now();
    const { measurement, abortReason } = await this.onEachTogether(
      ({ driver }) => driver.load(),
      (done) => ({
        phase: 'load',
        fraction: keys ? done / (leftovers + keys) : 1,
        seconds: (performance.now() - startAt) / 1000,
      }),
    );
    return { report: toLoadReport(measurement, leftovers), abortReason };
  }

  /** Throws InputError if a group has no key to work on. */
  async prepare(): Promise<void> {
    await this.onEach(({ driver }) => driver.prepare());
    for (const [config, { census }] of await this.findings()) {
      if (Object.keys(config.types).length > 0 && sum(census.keys.values(), Number) === 0)
        throw this.noKeysError(config);
    }
  }

  /** Each group keeps its own pace, but for `changes`. */
  async run(changes: Partial<Pace> = {}, { startAt, ...timing }: RunTiming = {}): Promise<PhaseOutcome> {
    const { config: whole, groups, onPoint } = this.setup;
    const { warmupSeconds, durationSeconds } = { ...whole, ...changes };
    await this.watch.start(Math.max(0, (startAt ?? 0) - Date.now()) + 1000 * warmupSeconds);
    const clock = (): number => performance.timeOrigin + performance.now();
    const delayMs = Math.max((startAt ?? 0) - Date.now(), this.members.length > 1 ? THREAD_START_MS : 0);
    const beginsAt = clock() + delayMs;
    const share = whole.shard ?? WHOLE;
    const totalOps = sum(groups, ({ config }) => {
      const { ops, replay, clients } = { ...config, ...changes };
      return countIn(share, 0, clients - 1) * (replay ? replay.steps / clients : (ops ?? 0));
    });
    const start = ({ driver, config }: Member): Promise<DriverResult> => {
      const after = config.group?.startAfterSeconds ?? 0;
      const lateMs = after > 0 ? 1000 * (warmupSeconds + after) : 0;
      return driver.run({ ...config, ...changes }, { startAt: delayMs > 0 ? beginsAt + lateMs : undefined, ...timing });
    };
    return this.onEachTogether(
      start,
      (done) => {
        const elapsed = Math.max(0, (clock() - beginsAt) / 1000);
        if (elapsed < warmupSeconds) return { phase: 'warm-up', fraction: elapsed / warmupSeconds, seconds: elapsed };
        const seconds = elapsed - warmupSeconds;
        const fraction = durationSeconds ? seconds / durationSeconds : totalOps ? done / totalOps : null;
        return { phase: 'run', fraction: fraction && Math.min(1, fraction), seconds };
      },
      onPoint,
    );
  }

  /** A last look at the target by the groups that `isWorthIt` for, when every reply is in. */
  async inspect(isWorthIt: (config: WorkloadConfig) => boolean): Promise<void> {
    await this.onEach(async ({ driver, config }) => isWorthIt(config) && driver.inspect());
  }

  /** By group. */
  async findings(): Promise<Map<WorkloadConfig, TrafficFindings>> {
    const parts = await this.onEach(({ driver }) => driver.findings());
    return new Map(this.setup.groups.map(({ config }) => [config, mergeFindings(this.partsOf(config, parts))]));
  }

  /** Ends the phase under way, and makes every later one empty. Consumers first get what is on its way to them. */
  stop(): void {
    // A worker that has crashed has said so already.
    for (const { driver, config } of this.members) if (!config.group?.consumes) driver.stop().catch(() => {});
  }

  async close(): Promise<void> {
    this.watch.stop();
    await this.onEach(({ driver }) => driver.close());
  }

  private eventsOf(member: number): DriverEvents {
    return {
      onInterval: (interval) => this.log?.add(member, interval),
      onProgress: (ops) => {
        if (this.log) this.log.done[member] = ops;
        if (this.log?.leads(member)) this.tellProgress();
      },
      onStop: () => this.stop(),
    };
  }

  private onEach<Result>(job: (member: Member, index: number) => Promise<Result>): Promise<Result[]> {
    return Promise.all(this.members.map(job));
  }

  /** Of one result for each member, those of a group. */
  private partsOf<Part>(config: WorkloadConfig, parts: readonly Part[]): Part[] {
    return parts.filter((_, index) => this.members[index].config === config);
  }

  private async onEachTogether(
    job: (member: Member) => Promise<DriverResult>,
    place: (done: number) => Pick<Progress, 'phase' | 'fraction' | 'seconds'>,
    onPoint?: (point: TimelinePoint) => void,
  ): Promise<PhaseOutcome> {
    const { members, watch, setup } = this;
    const log = new PhaseLog(
      members.map(({ config }) => config),
      () => watch.gauges,
      onPoint,
    );
    this.log = log;
    this.tellProgress = (): void => {
      const done = sum(log.done, Number);
      setup.onProgress?.({ ...place(done), done, errors: log.errors, latest: log.latest });
    };
    const running = members.map(async (member, index) => {
      const result = await job(member);
      log.finish(
        index,
        sum(result.measurement.operations.values(), (row) => row.count),
      );
      if (result.lostBecause !== null) this.stop();
      return result;
    });
    const senders = running.filter((_, index) => !members[index].config.group?.consumes);
    const draining = senders.length < members.length && Promise.all(senders).then(() => this.drain());
    const [results] = await Promise.all([Promise.all(running), draining]);
    this.tellProgress();
    const lostBecause = results.find((result) => result.lostBecause !== null)?.lostBecause;
    const where = `${setup.topology.failovers === undefined ? '' : 'a node of '}${addressOf(setup.endpoint.target)}`;
    return {
      measurement: this.join(results),
      timeline: log.timeline.points,
      groups: new Map(
        [...log.timelines].map(([config, { points }]) => [
          config.group?.name ?? '',
          { measurement: this.join(this.partsOf(config, results)), timeline: points },
        ]),
      ),
      abortReason: lostBecause ? `lost ${where}: ${lostBecause}` : null,
    };
  }

  /** Ends the consumers' phases when they have had everything. A shard cannot know what that is, and waits for quiet. */
  private async drain(): Promise<void> {
    const isShard = this.setup.config.shard !== null;
    let before = Number.NaN;
    for (const endAt = performance.now() + DRAIN_MS; performance.now() < endAt; ) {
      const found = [...(await this.findings())];
      const publishedBy = (name: string | undefined): number =>
        sum(found, ([{ group }, { messages }]) => (group?.name === name ? messages.published : 0));
      const expected = sum(
        found,
        ([{ group }]) => (group?.consumes?.fanOut ?? 0) * publishedBy(group?.consumes?.publisher),
      );
      const delivered = sum(found, ([, { messages }]) => messages.delivered);
      if (isShard ? delivered === before : delivered >= expected) break;
      before = delivered;
      await sleep(isShard ? SHARD_QUIET_MS : DRAIN_CHECK_MS);
    }
    await this.onEach(({ driver }) => driver.endPhase());
  }

  private join(results: readonly DriverResult[]): Measurement {
    const measurement = mergeMeasurements(results.map((result) => result.measurement));
    const errorCauses: Counts = new Map();
    for (const [cause, count] of measurement.errorCauses) {
      addCount(errorCauses, withoutPassword(cause, this.setup.endpoint.target), count);
    }
    return { ...measurement, errorCauses };
  }

  private noKeysError(config: WorkloadConfig): InputError {
    const { endpoint, registry } = this.setup;
    const { types, keyPrefix } = config;
    const names = Object.keys(types).map(
      (name) => keyPrefix + (types[name].keyName ?? `${entryOf(registry, config, name).prefix}_N`),
    );
    const what = config.allKeys
      ? `${keyPrefix && `under ${keyPrefix} `}of the types ${Object.keys(types).join(', ')}; choose others with --types`
      : `named ${names.join(' or ')}; run "radish-sim load" first, or use loadrun`;
    return new InputError(`${addressOf(endpoint.target)} has no keys ${what}`);
  }
}
