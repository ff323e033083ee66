import { performance } from 'node:perf_hooks';
import type { CommandBuffer } from '../../protocol/command-buffer.js';
import { bucketOf, type Histogram, sampleCount } from '../metrics/histogram.js';
import type { Interval, KeyCensus, Measurement, ScheduleMeasurement } from '../metrics/measurement.js';
import type { Recorder } from '../metrics/recorder.js';
import { type Channel, NOBODY } from '../target/connections/channel.js';
import { Connection } from '../target/connections/connection.js';
import type { Pace } from '../workload/config.js';
import type { CompiledOperation } from '../workload/operations/command.js';
import type { Flight, OperationSource } from '../workload/operations/flight.js';
import { MixSource } from '../workload/sources/mix.js';
import { Client, type ClientObserver } from './client.js';
import { LossWatch } from './loss-watch.js';
import { Outages } from './outages.js';
import { OpenLoop } from './pacing/open-loop.js';
import { ClosedLoop, type Pacer, type PhaseTimes } from './pacing/pacer.js';
import type { Schedule } from './pacing/schedule.js';
import { ConvoyClient } from './shortcuts/convoy-client.js';

const INTERVAL_MS = 1000;
const WATCH_EVERY_MS = 100;

export interface Countdown {
  opsLeft: number;
  onZero(): void;
}

interface PhaseSetup {
  readonly channels: readonly Channel[];
  /** One for each channel. */
  readonly sources: readonly OperationSource[];
  readonly out: CommandBuffer;
  readonly recorder: Recorder;
  readonly pace: Pace;
  /** Without one the loop is closed. */
  readonly schedule: Schedule | undefined;
  /** What the schedule's clock reads at the start. */
  readonly scheduleSeconds: number;
  readonly pipeline: number;
  readonly isLoneClient: boolean;
  readonly timeoutMs: number;
  /** On the clock of `performance.now()`. */
  readonly startAt: number;
  /** Counts landed operations down, and may go on from one phase to the next. */
  readonly countdown: Countdown;
  /** The warm-up, if any, is over. */
  onMeasuring(): void;
  onInterval(interval: Interval): void;
  /** Several times a second, with the measured operations so far. */
  onProgress(ops: number): void;
}

interface PhaseResult {
  readonly measurement: Omit<
    Measurement,
    keyof KeyCensus | 'nodes' | 'pruned' | 'refreshes' | 'refreshesPutOff' | 'redirects'
  >;
  /** How the target was lost, if it was lost for good. */
  readonly lostBecause: string | null;
}

/** One thread's clients from the first operation of a load or run to the last reply. */
export class Phase implements ClientObserver {
  now: number;

  private readonly setup: PhaseSetup;
  private readonly recorder: Recorder;
  private readonly times: PhaseTimes;
  private readonly clients: Client[];
  private readonly pacer: Pacer;
  private readonly openLoop: OpenLoop | undefined;
  private readonly outages: Outages;
  private readonly lossWatch: LossWatch;

  private intervalIndex = 0;
  private intervalEndAt: number;
  private isMeasuring = false;
  private pausedMs = 0;
  private measuredOps = 0;
  private bytesReceived = 0;
  private reconnects = 0;
  private unaskedReplies = 0;
  private lastSentAt = 0;
  private lastLandedAt = 0;
  private lostBecause: string | null = null;
  private isStarted = false;
  private isInterrupted = false;
  private timer: NodeJS.Timeout | undefined = undefined;
  private workedBeforeMs = 0;
  private afterDraining: (() => void) | undefined = undefined;
  private resolve: ((result: PhaseResult) => void) | undefined = undefined;

  constructor(setup: PhaseSetup) {
    const { pace, startAt, pipeline, schedule } = setup;
    const measureAt = startAt + 1000 * pace.warmupSeconds;
    const limits = { pipeline, ops: pace.ops ?? Number.POSITIVE_INFINITY };
    this.setup = setup;
    this.recorder = setup.recorder;
    this.now = startAt;
    this.times = {
      startAt,
      measureAt,
      endAt: measureAt + 1000 * (pace.durationSeconds ?? Number.POSITIVE_INFINITY),
      warmUpSeconds: pace.warmupSeconds,
      scheduleZeroAt: startAt - 1000 * setup.scheduleSeconds,
    };
    // A convoy's operations are drawn together, so they depend on how replies are split. A lone client's must not.
    const hasConvoys = !schedule && !setup.isLoneClient;
    this.clients = setup.channels.map((channel, index) => {
      const source = setup.sources[index];
      return hasConvoys && channel instanceof Connection && source instanceof MixSource
        ? new ConvoyClient(channel, source, this, limits)
        : new Client(channel, source, setup.out, this, limits);
    });
    this.openLoop = schedule && new OpenLoop(schedule, this.times, () => this.isQuiet());
    this.pacer = this.openLoop ?? new ClosedLoop(this.times);
    this.outages = new Outages(measureAt);
    this.lossWatch = new LossWatch(startAt);
    this.intervalEndAt = measureAt + INTERVAL_MS;
  }

  run(): Promise<PhaseResult> {
    return new Promise((resolve) => {
      this.resolve = resolve;
      this.watch();
    });
  }

  /** Sends nothing more, and ends when what is in flight has landed. */
  stop(): void {
    this.isInterrupted = true;
    this.times.endAt = Math.min(this.times.endAt, performance.now());
  }

  /** Runs a job with nothing in flight. A schedule cannot wait, so under one the job runs alongside. */
  async whilePaused(job: () => Promise<void>): Promise<void> {
    const { pacer } = this;
    if (!(pacer instanceof ClosedLoop)) return job();
    pacer.isPaused = true;
    await new Promise<void>((resolve) => {
      this.afterDraining = resolve;
    });
    const pausedAt = performance.now();
    await job();
    if (pausedAt >= this.times.measureAt) this.pausedMs += performance.now() - pausedAt;
    pacer.isPaused = false;
    if (this.resolve) this.offer(this.clients);
  }

  onBatchBegin(bytesRead: number): void {
    this.readClock();
    if (this.isMeasuring) this.bytesReceived += bytesRead;
  }

  onSent(flight: Flight): void {
    this.lastSentAt = flight.sentAt;
    const couldAt = Math.max(flight.dueAt, this.openLoop?.roomSince ?? 0);
    if (flight.isMeasured) this.recorder.lateness.add(bucketOf(flight.sentAt - couldAt), 1);
  }

  onLanded(client: Client, flight: Flight): void {
    const { now } = this;
    this.lastLandedAt = now;
    this.outages.onLanded(flight, now);
    if (flight.lost) this.lossWatch.onLost(flight);
    else this.lossWatch.onAnswer();
    if (flight.isMeasured) {
      this.measuredOps++;
      this.recorder.record(flight, now);
      if (this.openLoop !== undefined && flight.failure === undefined) {
        this.recorder.serviceTime.add(bucketOf(now - flight.sentAt), 1);
      }
    }
    this.countDown(1);
    // Drawing at once, not after the batch, makes a lone client's commands independent of how replies are split.
    this.pacer.onRoom(client, now);
  }

  onHits(convoy: Flight, operation: CompiledOperation, count: number): void {
    this.lastLandedAt = this.now;
    this.outages.onHits(convoy, operation.command, this.now);
    this.lossWatch.onAnswer();
    if (convoy.isMeasured) {
      this.measuredOps += count;
      this.recorder.recordHits(convoy, operation, count, this.now);
    }
    this.countDown(count);
  }

  onRoom(client: Client): void {
    this.pacer.onRoom(client, this.now);
  }

  onBatchEnd(client: Client): void {
    this.lossWatch.onBatchEnd(this.now);
    this.pacer.onBatchEnd(client);
    if (client.inFlight > 0) return;
    if (this.afterDraining !== undefined || client.opsLeft === 0 || this.now >= this.times.endAt) this.checkDrained();
  }

  onUnasked(): void {
    if (this.isMeasuring) this.unaskedReplies++;
  }

  onDown(cause: string, part: number): void {
    this.outages.onDown(part, this.now);
    if (this.lostBecause === null) this.lossWatch.onDown(cause, this.now);
  }

  onUp(client: Client, part: number): void {
    this.readClock();
    if (this.isMeasuring) this.reconnects++;
    this.outages.onUp(part, this.now);
    this.lossWatch.onUp();
    this.offer([client]);
  }

  private countDown(ops: number): void {
    const { countdown } = this.setup;
    countdown.opsLeft -= ops;
    if (countdown.opsLeft <= 0) countdown.onZero();
  }

  private readClock(): void {
    this.now = performance.now();
    if (!this.isMeasuring && this.now >= this.times.measureAt) this.beginMeasuring();
    while (this.now >= this.intervalEndAt) this.closeInterval(INTERVAL_MS);
  }

  private beginMeasuring(): void {
    this.isMeasuring = true;
    this.workedBeforeMs = this.workedMs();
    this.setup.onMeasuring();
  }

  private workedMs(): number {
    return performance.eventLoopUtilization().active - (this.openLoop?.idlePollingMs ?? 0);
  }

  private closeInterval(lengthMs: number): void {
    this.intervalEndAt += INTERVAL_MS;
    this.setup.onInterval({ ...this.recorder.interval.take(), index: this.intervalIndex++, seconds: lengthMs / 1000 });
  }

  private offer(clients: readonly Client[]): void {
    for (const client of clients) {
      this.pacer.onRoom(client, performance.now());
      this.pacer.onBatchEnd(client);
    }
  }

  /** Does what no reply triggers: the start, the end, empty intervals and timeouts. */
  private readonly watch = (): void => {
    const { startAt, endAt } = this.times;
    this.readClock();
    if (!this.isStarted && (this.now >= startAt - 1 || this.now >= endAt)) this.start();
    if (this.isStarted) {
      this.setup.onProgress(this.measuredOps);
      // Replies that came while this thread was held up are read first, so they are not taken for timeouts.
      setImmediate(this.checkTarget, this.now);
    }
    const next = Math.min(...[startAt - 1, endAt, this.intervalEndAt].filter((time) => time > this.now));
    this.timer = setTimeout(this.watch, Math.min(WATCH_EVERY_MS, this.setup.timeoutMs / 4, next - this.now));
  };

  private start(): void {
    while (performance.now() < Math.min(this.times.startAt, this.times.endAt));
    this.isStarted = true;
    this.readClock();
    for (const client of this.clients) client.channel.listener = client;
    this.offer(this.clients);
  }

  private readonly checkTarget = (checkedAt: number): void => {
    if (!this.resolve) return;
    const { timeoutMs, channels } = this.setup;
    const isWaiting = this.isAnyDown() || !this.isQuiet();
    for (const channel of channels) channel.expire(checkedAt);
    const isAway = channels.some((channel) => checkedAt - channel.downSince >= timeoutMs);
    if (this.resolve !== undefined && (isAway || (isWaiting && this.lossWatch.currentMs(checkedAt) >= timeoutMs))) {
      this.lostBecause = `no answer for ${timeoutMs / 1000} s (${this.lossWatch.lastCause})`;
      this.stop();
      for (const channel of channels) channel.close();
    }
    if (this.now >= this.times.endAt) this.openLoop?.onBatchEnd();
    this.checkDrained();
  };

  private isQuiet(): boolean {
    return this.clients.every((client) => client.inFlight === 0);
  }

  private isAnyDown(): boolean {
    return this.setup.channels.some((channel) => !channel.isOpen || Number.isFinite(channel.downSince));
  }

  private checkDrained(): void {
    if (!this.resolve || !this.isQuiet()) return;
    this.afterDraining?.();
    this.afterDraining = undefined;
    const isOver = performance.now() >= this.times.endAt || this.clients.every((client) => client.opsLeft === 0);
    // A target that is away at the end still gets its time to return: that decides between failed and aborted.
    if (isOver && (this.isInterrupted || !this.isAnyDown())) this.finish(this.resolve);
  }

  private finish(resolve: (result: PhaseResult) => void): void {
    const { measureAt, endAt } = this.times;
    const { openLoop, lossWatch } = this;
    this.resolve = undefined;
    clearTimeout(this.timer);
    this.readClock();
    if (lossWatch.currentMs(this.now) > 0 && this.setup.channels.every((channel) => !channel.isOpen)) {
      this.lostBecause ??= `it was away when the run was stopped (${lossWatch.lastCause})`;
    }
    for (const channel of this.setup.channels) channel.listener = NOBODY;

    const hasSentAll = this.clients.every((client) => client.opsLeft === 0);
    const plannedEndAt = hasSentAll ? Math.min(endAt, openLoop?.nextDueAt ?? 0) : endAt;
    const lastAt = Math.max(measureAt, this.lastLandedAt, Number.isFinite(plannedEndAt) ? plannedEndAt : 0);
    const restMs = lastAt - (this.intervalEndAt - INTERVAL_MS);
    if (restMs > 0 || this.recorder.interval.count > 0) this.closeInterval(Math.max(0, restMs));
    const busy = this.isMeasuring ? (this.workedMs() - this.workedBeforeMs) / Math.max(1, this.now - measureAt) : 0;
    const overdue = openLoop?.takeOverdue(this.opsLeft());
    openLoop?.close();
    resolve({
      lostBecause: this.lostBecause,
      measurement: {
        ...this.recorder.take(),
        startedAt: performance.timeOrigin + measureAt,
        seconds: (lastAt - measureAt) / 1000,
        unsent: overdue ? sampleCount(overdue) : 0,
        reconnects: this.reconnects,
        unaskedReplies: this.unaskedReplies,
        bytesReceived: this.bytesReceived,
        longestOutageSeconds: this.outages.longestSeconds(this.now),
        generatorBusy: Math.min(1, Math.max(0, busy)),
        pausedSeconds: this.pausedMs / 1000,
        schedule: overdue ? this.takeSchedule(Math.min(plannedEndAt, lastAt), overdue) : null,
      },
    });
  }

  private opsLeft(): number {
    return this.clients.reduce((total, client) => total + client.opsLeft, 0);
  }

  private takeSchedule(plannedEndAt: number, overdue: Histogram): ScheduleMeasurement {
    const secondsTo = (time: number): number => Math.max(0, time - this.times.measureAt) / 1000;
    return {
      serviceTime: this.recorder.serviceTime.take(),
      lateness: this.recorder.lateness.take(),
      overdue,
      plannedSeconds: secondsTo(plannedEndAt),
      sendingSeconds: secondsTo(this.lastSentAt),
    };
  }
}
