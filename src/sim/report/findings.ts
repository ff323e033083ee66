/** Says why a run went as it did. Each finding is a sentence with its evidence, and there is none without. */
import { formatCount, plural } from '../../display/counts.js';
import { sum } from '../metrics/measurement.js';
import type { Finding, Report } from '../metrics/report-schema.js';
import { formatBytes, formatChange, formatLatency, formatRate, formatShare } from './format.js';
import { type Evidence, stallsOf } from './stalls.js';

const BUSY = 0.85;
const IDLE = 0.7;
const MIN_SECONDS = 0.9;
const MIN_OPS_TO_JUDGE_NODES = 1000;

const percent = (share: number): string => `${Math.round(100 * share)}%`;

/** The busiest node and its share of the time, if the run was long enough to tell. */
function busiest({ run, server }: Evidence): [node: string, share: number] | undefined {
  return run.seconds < MIN_SECONDS ? undefined : Object.entries(server?.busy ?? {}).sort(([, a], [, b]) => b - a)[0];
}

/** It sent as fast as it could, by choice or for being behind. */
function wasFlatOut({ run }: Evidence): boolean {
  return !run.schedule?.met;
}

const FINDERS: Record<Finding['kind'], (evidence: Evidence) => string | string[] | false> = {
  'server-cpu'(evidence) {
    const [node, share = 0] = busiest(evidence) ?? [];
    const who = Object.keys(evidence.server?.busy ?? {}).length > 1 ? `The node ${node}` : 'The server';
    const meaning = wasFlatOut(evidence)
      ? 'More clients would add latency, and little throughput unless they pipeline.'
      : 'It has little room above this rate.';
    return (
      share >= BUSY &&
      `${who} was busy ${percent(share)} of the run, at ${formatRate(evidence.run.opsPerSecond)} operations a second. ${meaning}`
    );
  },

  generator(evidence) {
    const { generator } = evidence.run;
    const [, share] = busiest(evidence) ?? [];
    const server = share === undefined ? '' : `, and the server ${percent(share)}`;
    return (
      generator.wasLimit &&
      `The generator was busy ${percent(generator.busy)} of the run${server}, so the server may take more. Raise --threads if cores are free, or shard the run.`
    );
  },

  'too-few-clients'(evidence) {
    const { run, config } = evidence;
    const [, share = 1] = busiest(evidence) ?? [];
    // On a machine that has no core to spare, both sides may be waiting for one.
    if ((evidence.server?.machineBusy ?? 0) > BUSY) return false;
    const isCalm =
      run.longestOutageSeconds === 0 &&
      run.errors === 0 &&
      !run.groups &&
      run.pool.pausedSeconds === 0 &&
      stallsOf(evidence).length === 0;
    return (
      isCalm &&
      wasFlatOut(evidence) &&
      Math.max(share, run.generator.busy) < IDLE &&
      `Neither side was busy: the server ${percent(share)} of the run, and the generator ${percent(run.generator.busy)}. With ${plural(config.clients * config.pipeline, 'operation')} in flight, the time goes to waiting for replies. Raise --num-clients or --pipeline.`
    );
  },

  stall: stallsOf,

  'costly-command'({ run, server }) {
    // The time of EXEC is that of its commands over again.
    const rows = Object.entries(server?.commands ?? {}).filter(([name]) => name !== 'EXEC');
    const timeOf = ([, { calls, microsecondsPerCall }]: (typeof rows)[number]): number => calls * microsecondsPerCall;
    const [top, ...others] = rows.sort((a, b) => timeOf(b) - timeOf(a));
    if (others.length === 0 || top[1].calls < run.seconds) return false;
    const [name, { calls, microsecondsPerCall }] = top;
    const otherCalls = sum(others, ([, row]) => row.calls);
    const usual = sum(others, timeOf) / otherCalls;
    return (
      timeOf(top) >= 0.4 * sum(rows, timeOf) &&
      timeOf(top) >= 0.05 * 1e6 * run.seconds &&
      microsecondsPerCall >= 5 * usual &&
      `${name} took ${formatShare(timeOf(top), sum(rows, timeOf))} of the server's time on commands with ${formatShare(calls, calls + otherCalls)} of the calls: ${formatRate(microsecondsPerCall)} µs each, against ${formatRate(usual)} µs for the rest.`
    );
  },

  eviction({ run, server }) {
    if (!server?.evictedKeys) return false;
    const from = server.events.find(({ kind }) => kind === 'eviction')?.t ?? 0;
    const { maxmemory, 'maxmemory-policy': policy } = server.config;
    const limit = Number(maxmemory) > 0 ? ` of ${formatBytes(Number(maxmemory))}${policy ? ` (${policy})` : ''}` : '';
    const hits = run.lookups ? ` The hit ratio was ${formatShare(run.hits ?? 0, run.lookups)}.` : '';
    return `The server evicted ${plural(server.evictedKeys, 'key')}, from ${from < 0.5 ? 'the start of' : `about ${Math.round(from)} s into`} the run: the data does not fit its memory limit${limit}.${hits}`;
  },

  'uneven-nodes'({ run, server, config }) {
    const nodes = Object.entries(run.nodes).sort(([, a], [, b]) => b - a);
    const total = sum(nodes, ([, ops]) => ops);
    const hasStandIns =
      (config.readFrom ?? 'primary') !== 'primary' ||
      run.longestOutageSeconds > 0 ||
      server?.events.some(({ kind }) => kind === 'failover');
    if (!config.cluster || hasStandIns || nodes.length < 2 || total < MIN_OPS_TO_JUDGE_NODES) return false;
    const [[node, ops]] = nodes;
    const busy = server?.busy[node] === undefined ? '' : `, and was busy ${percent(server.busy[node])} of the run`;
    return (
      ops >= (1.5 * total) / nodes.length &&
      `The node ${node} got ${formatShare(ops, total)} of the operations, where an even share is ${formatShare(1, nodes.length)}${busy}. Look for a hot key or hash tag, or uneven slots.`
    );
  },

  drift({ run: { drift, groups }, config }) {
    if (!drift || groups || config.stages || config.replay) return false;
    const { throughput, p99, serverMemory: memory } = drift;
    const changes = [
      (throughput.change ?? 0) <= -0.25 &&
        `throughput went from ${formatCount(throughput.first ?? 0)} to ${formatCount(throughput.last ?? 0)} a second (${formatChange(throughput.change)})`,
      (p99.change ?? 0) >= 1 && `p99 went from ${formatLatency(p99.first)} to ${formatLatency(p99.last)}`,
      (memory.change ?? 0) >= 0.25 &&
        `the server's memory went from ${formatBytes(memory.first)} to ${formatBytes(memory.last)}`,
    ].filter(Boolean);
    return changes.length > 0 && `From the first fifth of the run to the last, ${changes.join(', and ')}.`;
  },
};

/** The report with its findings. In a comparison of two live servers, each says which side it is about. */
export function explain(report: Report): Report {
  const { run, server, config, comparison } = report;
  const find = (evidence: Evidence, lead = ''): Finding[] =>
    Object.entries(FINDERS).flatMap(([kind, finder]) =>
      [finder(evidence) || []].flat().map((text) => ({ kind: kind as Finding['kind'], text: lead + text })),
    );
  if (!run || run.ops === 0) return { ...report, findings: [] };
  if (comparison?.method !== 'interleaved') return { ...report, findings: find({ run, server, config }) };
  // A side's timeline has its rounds end to end, so the server's events have no place on it.
  const sides = [
    find({ run: comparison.base.run, server: comparison.base.server, config }, 'Base: '),
    find({ run, server, config }, 'Candidate: '),
  ];
  return { ...report, findings: sides.flat().filter(({ kind }) => kind !== 'stall' && kind !== 'drift') };
}
