import { type Dealer, DealtLoop } from '../engine/pacing/dealt-loop.js';
import { addCount, type Counts } from '../metrics/measurement.js';
import { Lane, type Track } from '../recording/lane.js';
import { StepWriter } from '../recording/step-writer.js';
import { type Step, StepReader } from '../recording/steps.js';
import type { ReplaySettings } from '../workload/config.js';
import { NO_FINDINGS, type PacerSetup, type Traffic, type TrafficFindings, type TrafficSetup } from './traffic.js';

/** How far reading may get ahead of a client that has fallen behind. */
const MAX_WAITING_STEPS = 50_000;
/** Without times, only enough to keep the pipelines full, so that clients stay roughly in the recorded order. */
const PIPELINES_AHEAD = 3;

/** A recording. Every thread reads all of it, and sends the steps of its own connections. */
export class ReplayTraffic implements Traffic, Dealer, Track {
  readonly sources: Lane[];
  readonly writer: StepWriter;
  readonly timeoutSeconds: number;
  readonly firstDatabase: number | undefined;
  readonly isTimed: boolean;
  speed: number | null;
  nextSeconds = Number.POSITIVE_INFINITY;
  private readonly setup: TrafficSetup;
  private readonly settings: ReplaySettings;
  private readonly reader: StepReader;
  private readonly maxWaiting: number;
  private readonly skipped: Counts = new Map();
  private sent = 0;
  private unsent = 0;
  private waiting = 0;
  /** The next step of the file, whoever's it is, and its place among all. */
  private upcoming: Step | undefined;
  private place = 0;
  private untilStep = Number.POSITIVE_INFINITY;
  private zeroSeconds = 0;

  constructor(setup: TrafficSetup, settings: ReplaySettings) {
    const { workload, clients, bearings } = setup;
    const { readOnly, rate, pipeline, timeoutSeconds } = workload.config;
    this.setup = setup;
    this.settings = settings;
    this.writer = new StepWriter(workload);
    this.speed = settings.speed;
    this.isTimed = settings.speed !== null || rate !== null;
    this.timeoutSeconds = timeoutSeconds;
    this.firstDatabase = settings.keepsDatabases ? 0 : undefined;
    this.sources = clients.map(() => new Lane(this));
    this.maxWaiting = this.isTimed ? MAX_WAITING_STEPS : Math.max(256, PIPELINES_AHEAD * pipeline * clients.length);
    const onSkip = (reason: string, client: number): void => {
      if (this.laneOf(client) !== undefined) addCount(this.skipped, reason, 1);
    };
    this.reader = new StepReader(settings.file, { ...settings, ...bearings, readOnly, onSkip });
    this.upcoming = this.reader.next();
  }

  get isFull(): boolean {
    return this.waiting >= this.maxWaiting;
  }

  get isEmpty(): boolean {
    return this.waiting === 0;
  }

  get isOver(): boolean {
    return this.nextSeconds === Number.POSITIVE_INFINITY;
  }

  makePacer({ times, clients, untilStep }: PacerSetup): DealtLoop {
    this.untilStep = untilStep ?? Number.POSITIVE_INFINITY;
    // A round must not wait long for what belongs to the next.
    if (untilStep !== undefined) this.speed = null;
    this.zeroSeconds = this.upcoming ? this.secondsOf(this.upcoming) : 0;
    this.findNext();
    return new DealtLoop(this, times, clients);
  }

  deal(dueAt: number): number {
    const step = this.upcoming as Step;
    const place = this.laneOf(step.client) as number;
    this.sources[place].steps.push(step);
    this.sources[place].dueTimes.push(dueAt);
    this.waiting++;
    this.advance();
    this.findNext();
    return place;
  }

  dueAtOf(client: number): number | undefined {
    const lane = this.sources[client];
    return lane.mustWait ? undefined : lane.nextDueAt;
  }

  onSent(commands: number): void {
    this.waiting--;
    this.sent += commands;
  }

  giveUp(): number[] {
    this.waiting = 0;
    return this.sources.flatMap(({ steps, dueTimes }) => {
      const times = dueTimes.toArray();
      for (const { before } of steps.toArray()) this.unsent += 1 + (before?.length ?? 0);
      steps.clear();
      dueTimes.clear();
      return times;
    });
  }

  findings(): TrafficFindings {
    return { ...NO_FINDINGS, replay: { sent: this.sent, unsent: this.unsent, skipped: this.skipped } };
  }

  close(): void {
    this.reader.lines.close();
  }

  private findNext(): void {
    while (this.upcoming && this.place < this.untilStep && this.laneOf(this.upcoming.client) === undefined)
      this.advance();
    const step = this.place < this.untilStep ? this.upcoming : undefined;
    this.nextSeconds = step ? this.secondsOf(step) - this.zeroSeconds : Number.POSITIVE_INFINITY;
  }

  private advance(): void {
    this.upcoming = this.reader.next();
    this.place++;
  }

  private secondsOf(step: Step): number {
    const { speed } = this.settings;
    return speed !== null ? step.seconds / speed : this.place / (this.setup.workload.config.rate ?? Number.NaN);
  }

  /** Undefined for a recorded client that another thread or shard has. */
  private laneOf(client: number): number | undefined {
    const { share, workload } = this.setup;
    const connection = client % workload.config.clients;
    return connection % share.count === share.index ? (connection - share.index) / share.count : undefined;
  }
}
