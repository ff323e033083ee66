/** Follows one node's own figures over a run. Nothing on it is reset: what counts is the difference from sample to sample. */
import type { ServerEvent, SlowCommand } from '../../metrics/report-schema.js';
import { round } from '../../metrics/timeline.js';
import { PROTOCOLS } from '../../protocols/index.js';
import type { CommandCost, ServerActivity, ServerInfo } from '../../protocols/protocol.js';
import { ControlConnection } from '../connections/control-connection.js';
import { addressOf, type Endpoint } from '../endpoint.js';

/** A frozen node must not keep the others' figures waiting. */
const PATIENCE_MS = 2000;
const MAX_EVENTS = 50;
const MAX_SLOW_COMMANDS = 200;
const COUNTERS = ['cpuSeconds', 'workSeconds', 'evictedKeys', 'expiredKeys'] as const;

export function impatient(endpoint: Endpoint): Endpoint {
  return { ...endpoint, timeoutMs: Math.min(endpoint.timeoutMs, PATIENCE_MS) };
}

interface Sample {
  /** Seconds into the run. */
  readonly t: number;
  readonly info: ServerInfo;
  readonly activity: ServerActivity | undefined;
}

export class NodeWatch {
  readonly name: string;
  /** Undefined while it does not answer. */
  latest: ServerInfo | undefined;
  /** The share of the time between the last two samples that it was working. */
  busy: number | null = null;
  config: Record<string, string> = {};
  readonly totals: Partial<Record<(typeof COUNTERS)[number], number>> = {};
  readonly commands = new Map<string, CommandCost>();
  readonly events: ServerEvent[] = [];
  slowest: SlowCommand[] = [];
  last: Sample | undefined;
  private readonly endpoint: Endpoint;
  private connection: ControlConnection | undefined;
  private tellsActivity = true;
  private wasEvicting = false;

  constructor(endpoint: Endpoint) {
    this.endpoint = impatient(endpoint);
    this.name = addressOf(endpoint.target);
  }

  /** A node that does not answer leaves a gap; the clients report the trouble itself. `clock` gives seconds into the run. */
  async sample(clock: () => number): Promise<void> {
    const { readActivity, readConfig } = PROTOCOLS[this.endpoint.dialect];
    const isFirst = this.last === undefined;
    // A proxy may hang up on what it lacks.
    const optional = async <Result>(
      read: ((link: ControlConnection) => Promise<Result>) | undefined,
    ): Promise<Result | undefined> => read?.(await this.connect()).catch(() => undefined);
    try {
      if (isFirst) this.config = (await optional(readConfig)) ?? {};
      const activity = this.tellsActivity ? await optional(readActivity) : undefined;
      if (isFirst) this.tellsActivity = activity !== undefined;
      this.latest = await (await this.connect()).readInfo();
      if (!this.latest) return;
      const sample = { t: clock(), info: this.latest, activity: activity ?? this.last?.activity };
      if (this.last) this.compare(this.last, sample);
      this.last = sample;
    } catch {
      this.latest = undefined;
      this.busy = null;
    }
  }

  close(): void {
    this.connection?.close();
  }

  private async connect(): Promise<ControlConnection> {
    if (!this.connection?.isOpen) this.connection = await ControlConnection.open(this.endpoint);
    return this.connection;
  }

  private compare(before: Sample, now: Sample): void {
    const hasRestarted =
      before.info.runId !== now.info.runId || (now.info.uptimeSeconds ?? 0) < (before.info.uptimeSeconds ?? 0);
    // A counter that fell has started again from 0.
    const growth = (from: number | null | undefined, to: number): number =>
      hasRestarted || to < (from ?? 0) ? to : to - (from ?? 0);
    const since = (name: (typeof COUNTERS)[number] | 'saves' | 'rewrites'): number =>
      growth(before.info[name], now.info[name] ?? 0);
    for (const name of COUNTERS) if (now.info[name] != null) this.totals[name] = (this.totals[name] ?? 0) + since(name);
    this.busy = now.info.workSeconds == null ? null : Math.min(1, since('workSeconds') / (now.t - before.t));
    for (const [name, cost] of now.activity?.commands ?? []) {
      const [was, total] = [before.activity?.commands.get(name), this.commands.get(name)];
      this.commands.set(name, {
        calls: (total?.calls ?? 0) + growth(was?.calls, cost.calls),
        microseconds: (total?.microseconds ?? 0) + growth(was?.microseconds, cost.microseconds),
      });
    }

    const middle = (before.t + now.t) / 2;
    const forkMs = (now.info.forkMicroseconds ?? 0) / 1000;
    if (hasRestarted) this.note('restart', Math.max(before.t, now.t - (now.info.uptimeSeconds ?? 0) - 0.5));
    for (const [kind, flag, counter] of [
      ['save', 'isSaving', 'saves'],
      ['rewrite', 'isRewriting', 'rewrites'],
    ] as const) {
      if (!before.info[flag] && (now.info[flag] || (!hasRestarted && since(counter) > 0)))
        this.note(kind, middle, forkMs > 0 ? { forkMs } : {});
    }
    if (since('evictedKeys') > 0 && !this.wasEvicting) this.note('eviction', before.t);
    this.wasEvicting = since('evictedKeys') > 0;

    const lastSeen = hasRestarted ? -1 : Math.max(-1, ...(before.activity?.slowLog.map(({ id }) => id) ?? []));
    for (const { id, command, microseconds, endedAtSeconds } of now.activity?.slowLog ?? []) {
      if (id <= lastSeen) continue;
      // The log has whole seconds, by the server's clock.
      const endedAt = now.t - ((now.info.clockSeconds ?? Date.now() / 1000) - endedAtSeconds - 0.5);
      const t = Math.min(now.t, Math.max(before.t, endedAt)) - microseconds / 1e6;
      this.slowest.push({ command, ms: microseconds / 1000, t: round(Math.max(0, t), 1) });
    }
    this.slowest = this.slowest.sort((a, b) => b.ms - a.ms).slice(0, MAX_SLOW_COMMANDS);
  }

  note(kind: ServerEvent['kind'], t: number, details: { forkMs?: number } = {}): void {
    if (this.events.length < MAX_EVENTS)
      this.events.push({ t: round(Math.max(0, t), 1), kind, node: this.name, ...details });
  }
}
