/** Finds the moments at which operations waited far longer than usual, and what the server was doing then. */
import type { RunReport, ServerEvent, ServerReport, TimelinePoint } from '../metrics/report-schema.js';
import type { WorkloadConfig } from '../workload/config.js';
import { formatLatency, formatSeconds } from './format.js';

const MAX_STALLS = 3;
/** Against the worst wait of a usual second. With no cause to point at, it takes more to be worth a word. */
const UNEXPLAINED = { ms: 100, times: 10 };
const EXPLAINED = { ms: 2, times: 1.5 };
/** How far the server's times may be from ours. */
const SLACK_SECONDS = 1.2;
const GENERATOR_FULL = 0.95;

interface Stall {
  readonly t: number;
  readonly ms: number;
  readonly text: string;
}

const EVENTS: Record<ServerEvent['kind'], string> = {
  save: 'began a background save',
  rewrite: 'began rewriting its log',
  eviction: 'began evicting keys',
  restart: 'restarted',
  failover: 'took over as a primary',
};

export interface Evidence {
  readonly run: RunReport;
  readonly server: ServerReport | null | undefined;
  readonly config: WorkloadConfig;
}

export function stallsOf({ run, server, config }: Evidence): string[] {
  const { events = [], slowest = [], busy = {} } = server ?? {};
  const who = (node: string | undefined): string =>
    node && Object.keys(busy).length > 1 ? `the node ${node}` : 'the server';
  const when = (t: number): string =>
    `At ${t.toFixed(Number.isInteger(t) ? 0 : 1)} s (${new Date(Date.parse(run.startedAt) + 1000 * t).toISOString().slice(11, 19)} UTC)`;

  /** Only what can account for a good part of the wait. */
  function causeOf(from: number, until: number, ms: number): { text: string; ms: number } | undefined {
    const isNear = ({ t }: { t: number }): boolean => t >= from - SLACK_SECONDS && t <= until + SLACK_SECONDS;
    const away = events.find(
      (event) =>
        /restart|failover/.test(event.kind) &&
        isNear({ t: Math.min(until, event.t) }) &&
        event.t <= until + 2 * SLACK_SECONDS,
    );
    if (away) return { text: `${who(away.node)} ${EVENTS[away.kind]}`, ms };
    const fork = events.find((event) => isNear(event) && (event.forkMs ?? 0) >= ms / 5);
    if (fork)
      return {
        text: `${who(fork.node)} ${EVENTS[fork.kind]}, and its fork took ${formatLatency(fork.forkMs ?? 0)}`,
        ms: fork.forkMs ?? 0,
      };
    const slow = slowest.find((entry) => isNear(entry) && entry.ms >= ms / 3);
    if (slow) return { text: `the slow log has ${slow.command} taking ${formatLatency(slow.ms)}`, ms: slow.ms };
    // A fork that is known to have been short is no cause.
    const other = events.find((event) => event.kind !== 'eviction' && event.forkMs === undefined && isNear(event));
    return other && { text: `${who(other.node)} ${EVENTS[other.kind]} about then`, ms: 0 };
  }

  function guessAbout({ t, generatorBusy }: TimelinePoint): string {
    if (t === 0 && !config.warmupSeconds && (generatorBusy ?? 0) >= GENERATOR_FULL)
      return 'the generator had just started and was fully busy, so the wait may be its own. Add --warmup 3';
    return server
      ? "the server's own figures show no cause, so it may be the machine or the network"
      : 'the server tells nothing that would explain it';
  }

  const outages = (run.outages ?? []).map(({ node, t, seconds }): Stall => {
    const what = Object.keys(run.nodes).length > 1 ? `the keys of ${node} were` : 'the server was';
    const cause = causeOf(t, t + seconds, 1000 * seconds);
    return {
      t,
      ms: 1000 * seconds,
      text: `${when(t)} ${what} away for ${formatSeconds(seconds)}${cause ? `: ${cause.text}` : ''}.`,
    };
  });
  const worstOf = ({ latencyMs }: TimelinePoint): number => latencyMs.max ?? 0;
  const usual = run.timeline.map(worstOf).sort((a, b) => a - b)[(run.timeline.length - 1) >> 1];
  // Under a rate that is not met every wait is longer than the last, and that is no stall.
  const points = run.timeline.length > 1 && !(run.unsent > run.ops / 100) ? run.timeline : [];
  const waits = points.flatMap((point): Stall | [] => {
    const ms = worstOf(point);
    const cause = causeOf(point.t - ms / 1000 + SLACK_SECONDS / 2, point.t + point.seconds - SLACK_SECONDS / 2, ms);
    const bar = cause?.ms ? EXPLAINED : UNEXPLAINED;
    if (ms < bar.ms || ms < bar.times * usual) return [];
    const why = cause?.text ?? guessAbout(point);
    return {
      t: point.t,
      ms,
      text: `${when(point.t)} operations waited up to ${formatLatency(ms)}, against ${formatLatency(usual)} in a usual second: ${why}.`,
    };
  });
  // The seconds after a stall hold its backlog.
  const kept: Stall[] = [];
  for (const stall of [...outages.sort((a, b) => b.ms - a.ms), ...waits.sort((a, b) => b.ms - a.ms)]) {
    if (!kept.some(({ t, ms }) => stall.t >= t - 1 - stall.ms / 1000 && stall.t <= t + 1 + (2 * ms) / 1000))
      kept.push(stall);
  }
  return kept
    .slice(0, MAX_STALLS)
    .sort((a, b) => a.t - b.t)
    .map(({ text }) => text);
}
