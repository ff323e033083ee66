import { performance } from 'node:perf_hooks';
import { bucketOf, sampleCount, Tally } from '../metrics/histogram.js';
import type { Interval, PhaseMeasurement } from '../metrics/measurement.js';
import type { Recorder } from '../metrics/recorder.js';
import { round } from '../metrics/timeline.js';
import type { Protocol } from '../protocols/protocol.js';
import type { Incident } from '../target/connections/channel.js';
import type { Flight } from '../workload/operations/flight.js';
import { idleness } from './idleness.js';
import { Outages } from './outages.js';
import type { Backlog, PhaseTimes } from './pacing/pacer.js';

const INTERVAL_MS = 1000;

export interface MeterSetup {
  readonly recorder: Recorder;
  readonly protocol: Protocol;
  /** How far into the whole run this phase starts measuring. Its intervals end with the run's seconds. */
  readonly offsetSeconds: number;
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
  private readonly outages: Outages;
  private readonly counts = { bytesReceived: 0, reconnects: 0, unaskedReplies: 0 };
  private readonly connectTimes = new Tally();
  private isMeasuring = false;
  private intervalStartAt: number;
  private lastSentAt = 0;
  private workedBeforeMs = 0;
  private workedByIntervalMs = 0;

  constructor(setup: MeterSetup, times: PhaseTimes) {
    this.setup = setup;
    this.recorder = setup.recorder;
    this.times = times;
    this.now = times.startAt;
    this.intervalStartAt = times.measureAt;
    this.intervalEndAt = times.measureAt + INTERVAL_MS * (1 - (setup.offsetSeconds % 1));
    this.outages = new Outages(times.measureAt, setup.protocol);
  }

  readClock(): void {
    this.now = performance.now();
    if (!this.isMeasuring && this.now >= this.times.measureAt) {
      this.isMeasuring = true;
      this.workedBeforeMs = this.workedByIntervalMs = this.workedMs();
      this.setup.onMeasuring();
    }
    while (this.now >= this.intervalEndAt) this.closeInterval(this.intervalEndAt);
  }

  onRead(bytes: number): void {
    this.readClock();
    idleness.noteWork();
    if (this.isMeasuring) this.counts.bytesReceived += bytes;
  }

  onLanded(flight: Flight): void {
    const { now } = this;
    this.outages.onLanded(flight, now);
    if (flight.count === 0) return;
    if (flight.isTimed) {
      this.lastLandedAt = now;
      if (flight.sentAt > this.lastSentAt) this.lastSentAt = flight.sentAt;
    }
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
    if (lastAt > this.intervalStartAt || recorder.interval.count > 0)
      this.closeInterval(Math.max(lastAt, this.intervalStartAt));
    const busy = this.isMeasuring ? (this.workedMs() - this.workedBeforeMs) / Math.max(1, this.now - measureAt) : 0;
    return {
      ...recorder.take(),
      ...this.counts,
      startedAt: performance.timeOrigin + Math.min(measureAt, this.now),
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
    return performance.eventLoopUtilization().active - idleness.ms;
  }

  private closeInterval(endAt: number): void {
    const t = round(this.setup.offsetSeconds + (this.intervalStartAt - this.times.measureAt) / 1000, 6);
    const seconds = round((endAt - this.intervalStartAt) / 1000, 6);
    this.intervalStartAt = endAt;
    this.intervalEndAt += INTERVAL_MS;
    const workedMs = this.workedMs() - this.workedByIntervalMs;
    const busy = round(Math.min(1, Math.max(0, workedMs / 1000 / seconds || 0)), 3);
    this.workedByIntervalMs += workedMs;
    const deliveries = this.recorder.deliveries.take();
    this.setup.onInterval({ ...this.recorder.interval.take(), deliveries, index: Math.floor(t), t, seconds, busy });
  }
}
