import { performance } from 'node:perf_hooks';
import { type PhaseMeasurement, sum } from '../metrics/measurement.js';
import { type Incident, NOBODY } from '../target/connections/channel.js';
import type { Pace } from '../workload/config.js';
import type { Flight } from '../workload/operations/flight.js';
import type { Client, ClientHost } from './client.js';
import { LossWatch } from './loss-watch.js';
import { Meter, type MeterSetup } from './meter.js';
import type { Pacer, PhaseTimes } from './pacing/pacer.js';

const WATCH_EVERY_MS = 100;

/** A job that comes due after a number of operations. It may go on from one phase to the next. */
export interface Upkeep {
  opsLeft: number;
  onDue(phase: Pick<Phase, 'whilePaused'>): void;
}

interface PhaseSetup extends MeterSetup {
  readonly pace: Pick<Pace, 'warmupSeconds' | 'durationSeconds'>;
  /** On the clock of `performance.now()`. */
  readonly startAt: number;
  readonly timeoutMs: number;
  readonly upkeep: Upkeep | undefined;
  makeClients(host: ClientHost): Client[];
  /** `isQuiet` tells whether nothing is in flight. */
  makePacer(times: PhaseTimes, isQuiet: () => boolean, clients: readonly Client[]): Pacer;
  /** Several times a second, with the measured operations so far. */
  onProgress(ops: number): void;
}

export interface PhaseResult {
  readonly measurement: PhaseMeasurement;
  /** How the target was lost, if it was lost for good. */
  readonly lostBecause: string | null;
}

/** One thread's clients from the first operation of a load or run to the last reply. */
export class Phase implements ClientHost {
  private readonly setup: PhaseSetup;
  private readonly times: PhaseTimes;
  private readonly clients: Client[];
  private readonly pacer: Pacer;
  private readonly meter: Meter;
  private readonly lossWatch: LossWatch;
  private readonly upkeep: Upkeep;

  private isStarted = false;
  private isInterrupted = false;
  private timer: NodeJS.Timeout | undefined = undefined;
  private afterDraining: (() => void) | undefined = undefined;
  /** Set while it runs. */
  private resolve: ((result: PhaseResult) => void) | undefined = undefined;

  constructor(setup: PhaseSetup) {
    const { pace, startAt } = setup;
    const measureAt = startAt + 1000 * pace.warmupSeconds;
    this.setup = setup;
    this.times = { startAt, measureAt, endAt: measureAt + 1000 * (pace.durationSeconds ?? Number.POSITIVE_INFINITY) };
    this.clients = setup.makeClients(this);
    this.pacer = setup.makePacer(this.times, () => this.isQuiet(), this.clients);
    this.meter = new Meter(setup, this.times);
    this.lossWatch = new LossWatch(
      this.clients.map((client) => client.channel),
      setup.timeoutMs,
      startAt,
    );
    this.upkeep = setup.upkeep ?? { opsLeft: Number.POSITIVE_INFINITY, onDue() {} };
  }

  get now(): number {
    return this.meter.now;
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

  /** For a client whose source had to wait. */
  wake(client: number): void {
    if (this.resolve && this.isStarted) this.offer([this.clients[client]]);
  }

  /** Runs a job with nothing in flight. A schedule cannot wait, so under one the job runs alongside. */
  async whilePaused(job: () => Promise<void>): Promise<void> {
    const { pacer } = this;
    if (!pacer.setPaused) return job();
    pacer.setPaused(true);
    await new Promise<void>((resolve) => {
      this.afterDraining = resolve;
    });
    const pausedAt = performance.now();
    await job();
    if (pausedAt >= this.times.measureAt) this.meter.pausedMs += performance.now() - pausedAt;
    pacer.setPaused(false);
    if (this.resolve) this.offer(this.clients);
  }

  onBatchBegin(bytesRead: number): void {
    this.meter.onRead(bytesRead);
  }

  onLanded(flight: Flight): void {
    const { upkeep } = this;
    this.meter.onLanded(flight);
    this.lossWatch.onLanded(flight);
    upkeep.opsLeft -= flight.count;
    if (upkeep.opsLeft <= 0) upkeep.onDue(this);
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

  onIncident(client: Client, incident: Incident): void {
    this.meter.onIncident(incident);
    this.lossWatch.onIncident(incident, this.now);
    if (incident.kind !== 'up' && incident.kind !== 'recycled') return;
    this.offer([client]);
    this.checkDrained();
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
    this.meter.readClock();
    if (!this.isStarted && (this.now >= startAt - 1 || this.now >= endAt)) this.start();
    if (this.isStarted) {
      this.setup.onProgress(this.meter.measuredOps);
      // Replies that came while this thread was held up are read first, so they are not taken for timeouts.
      setImmediate(this.checkTarget, this.now);
    }
    const next = Math.min(...[startAt - 1, endAt, this.meter.intervalEndAt].filter((time) => time > this.now));
    this.timer = setTimeout(this.watch, Math.min(WATCH_EVERY_MS, this.setup.timeoutMs / 4, next - this.now));
  };

  private start(): void {
    while (performance.now() < Math.min(this.times.startAt, this.times.endAt));
    this.isStarted = true;
    this.meter.readClock();
    for (const client of this.clients) client.channel.listener = client;
    this.offer(this.clients);
  }

  private readonly checkTarget = (checkedAt: number): void => {
    if (!this.resolve) return;
    if (this.lossWatch.check(checkedAt, !this.isQuiet(), checkedAt >= this.times.endAt) && this.resolve !== undefined) {
      this.stop();
      for (const { channel } of this.clients) channel.close();
    }
    // Clients that waited for their source have no reply to wake them.
    if (this.isQuiet()) this.offer(this.clients);
    // What fell due just before the end, and had room, is still sent.
    if (this.now >= this.times.endAt) this.pacer.onBatchEnd(this.clients[0]);
    this.checkDrained();
  };

  private isQuiet(): boolean {
    return this.clients.every((client) => client.inFlight === 0);
  }

  private checkDrained(): void {
    if (!this.resolve || !this.isQuiet()) return;
    this.afterDraining?.();
    this.afterDraining = undefined;
    const isOver = performance.now() >= this.times.endAt || this.clients.every((client) => client.opsLeft === 0);
    // A target that is away at the end still gets its time to return: that decides between failed and aborted.
    if (isOver && (this.isInterrupted || !this.lossWatch.isAnyDown())) this.finish(this.resolve);
  }

  private finish(resolve: (result: PhaseResult) => void): void {
    const { endAt } = this.times;
    this.resolve = undefined;
    clearTimeout(this.timer);
    this.meter.readClock();
    for (const { channel } of this.clients) channel.listener = NOBODY;
    const opsLeft = sum(this.clients, (client) => client.opsLeft);
    const backlog = this.pacer.close(opsLeft, this.meter.lastLandedAt);
    const plannedEndAt = opsLeft === 0 ? Math.min(endAt, backlog?.nextDueAt ?? 0) : endAt;
    resolve({ lostBecause: this.lossWatch.verdict(this.now), measurement: this.meter.finish(plannedEndAt, backlog) });
  }
}
