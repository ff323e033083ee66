import { performance } from 'node:perf_hooks';
import { bucketOf, sampleCount, Tally } from '../metrics/histogram.js';
import type { Interval, PhaseMeasurement } from '../metrics/measurement.js';
import type { Recorder } from '../metrics/recorder.js';
import type { Protocol } from '../protocols/protocol.js';
import type { Incident } from '../target/connections/channel.js';
import type { Flight } from '../workload/operations/flight.js';
import { Outages } from './outages.js';
import type { Backlog, PhaseTimes } from './pacing/pacer.js';

const INTERVAL_MS = 1000;

export interface MeterSetup {
  readonly recorder: Recorder;
  readonly protocol: Protocol;
  nameOfPart(part: number): string;
  /** The warm-up, if any, is over. */
  onMeasuring(): void;
  onInterval(interval: Interval): void;
}

/** The clock and the figures of one phase. */
export class Meter {
  /** As of the last `readClock`. */
  now: number;
  measuredOps = 0;
  intervalEndAt: number;
  lastLandedAt = 0;
  pausedMs = 0;

  private readonly setup: MeterSetup;
  private readonly recorder: Recorder;
  private readonly times: PhaseTimes;
  private readonly idleMs: () => number;
  private readonly outages: Outages;
  private readonly counts = { bytesReceived: 0, reconnects: 0, unaskedReplies: 0 };
  private readonly connectTimes = new Tally();
  private isMeasuring = false;
  private intervalIndex = 0;
  private lastSentAt = 0;
  private workedBeforeMs = 0;

  /** `idleMs` tells how much of the thread's apparent work was only waiting. */
  constructor(setup: MeterSetup, times: PhaseTimes, idleMs: () => number) {
    this.setup = setup;
    this.recorder = setup.recorder;
    this.times = times;
    this.idleMs = idleMs;
    this.now = times.startAt;
    this.intervalEndAt = times.measureAt + INTERVAL_MS;
    this.outages = new Outages(times.measureAt, setup.protocol);
  }

  readClock(): void {
    this.now = performance.now();
    if (!this.isMeasuring && this.now >= this.times.measureAt) {
      this.isMeasuring = true;
      this.workedBeforeMs = this.workedMs();
      this.setup.onMeasuring();
    }
    while (this.now >= this.intervalEndAt) this.closeInterval(INTERVAL_MS);
  }

  onRead(bytes: number): void {
    this.readClock();
    if (this.isMeasuring) this.counts.bytesReceived += bytes;
  }

  onLanded(flight: Flight): void {
    const { now } = this;
    this.lastLandedAt = now;
    if (flight.sentAt > this.lastSentAt) this.lastSentAt = flight.sentAt;
    this.outages.onLanded(flight, now);
    if (!flight.isMeasured) return;
    this.measuredOps += flight.count;
    this.recorder.record(flight, now);
  }

  onIncident(incident: Incident): void {
    if (incident.kind === 'down') this.outages.onDown(incident.part, this.now);
    else if (incident.kind === 'up') {
      this.readClock();
      this.outages.onUp(incident.part, this.now);
      if (this.isMeasuring) this.counts.reconnects++;
    } else if (!this.isMeasuring) return;
    else if (incident.kind === 'recycled') this.connectTimes.add(bucketOf(incident.connectMs), 1);
    else this.counts.unaskedReplies++;
  }

  /** The phase lasted until its last reply, or until `plannedEndAt` if that is later. */
  finish(plannedEndAt: number, backlog: Backlog | undefined): PhaseMeasurement {
    const { measureAt } = this.times;
    const { recorder } = this;
    const secondsTo = (time: number): number => Math.max(0, time - measureAt) / 1000;
    const lastAt = Math.max(measureAt, this.lastLandedAt, Number.isFinite(plannedEndAt) ? plannedEndAt : 0);
    const restMs = lastAt - (this.intervalEndAt - INTERVAL_MS);
    if (restMs > 0 || recorder.interval.count > 0) this.closeInterval(Math.max(0, restMs));
    const busy = this.isMeasuring ? (this.workedMs() - this.workedBeforeMs) / Math.max(1, this.now - measureAt) : 0;
    return {
      ...recorder.take(),
      ...this.counts,
      startedAt: performance.timeOrigin + measureAt,
      seconds: secondsTo(lastAt),
      unsent: backlog ? sampleCount(backlog.overdue) : 0,
      ...this.outages.finish(this.now, this.setup.nameOfPart),
      connectTimes: this.connectTimes.take(),
      generatorBusy: Math.min(1, Math.max(0, busy)),
      pausedSeconds: this.pausedMs / 1000,
      schedule: backlog
        ? {
            serviceTime: recorder.serviceTime.take(),
            lateness: recorder.lateness.take(),
            overdue: backlog.overdue,
            plannedSeconds: secondsTo(Math.min(plannedEndAt, lastAt)),
            sendingSeconds: secondsTo(this.lastSentAt),
          }
        : null,
    };
  }

  private workedMs(): number {
    return performance.eventLoopUtilization().active - this.idleMs();
  }

  private closeInterval(lengthMs: number): void {
    this.intervalEndAt += INTERVAL_MS;
    this.setup.onInterval({ ...this.recorder.interval.take(), index: this.intervalIndex++, seconds: lengthMs / 1000 });
  }
}
