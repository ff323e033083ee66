/**
 * The JSON report. Fields may be added, never renamed or removed, and a field added later is optional here so that
 * older reports still open. Import only the types where start-up time matters.
 */

import { z } from 'zod';
import { DIALECTS } from '../../protocol/dialect.js';
import { ROWS } from '../settings/index.js';
import type { Setting } from '../settings/setting.js';
import type { WorkloadConfig } from '../workload/config.js';

const count = z.number().nonnegative();
const figure = z.number().nullable();
const counts = z.record(z.string(), count);
const histogram = z.string().describe('HdrHistogram of microseconds, compressed, in base64');
const range = z.object({ min: z.number(), max: z.number() });
const categories = z.object({ type: count, transaction: count, meta: count, general: count });

const latency = z
  .object({ min: figure, mean: figure, p50: figure, p90: figure, p99: figure, p999: figure, max: figure })
  .meta({ id: 'latency', description: 'Milliseconds; null without samples' });

const typeConfig = z.object({
  size: range,
  elementSize: range,
  integers: count,
  ttl: z.object({ share: count, seconds: range }),
  ops: counts,
  txOps: counts,
  values: z.string().optional(),
  keyName: z.string().optional(),
  keyShare: count.optional(),
  weight: count.optional(),
  keyCounts: z.record(z.string(), range).optional(),
  distributions: z.record(z.string(), z.string()).optional(),
  template: z
    .object({
      prefix: z.string(),
      setup: z.array(z.string()),
      create: z.array(z.string()),
      commands: z.record(
        z.string(),
        z.union([
          z.string(),
          z.object({
            commands: z.array(z.string()),
            isTransaction: z.boolean().optional(),
            lua: z.string().optional(),
          }),
        ]),
      ),
    })
    .optional(),
});

/** A setting without an initial value is absent unless it was given. */
function fieldSchema({ initial, parse }: Setting): z.ZodType {
  if (initial === undefined) return (parse ? z.unknown() : z.boolean()).optional();
  if (initial === null) return figure;
  return typeof initial === 'number' ? count : typeof initial === 'string' ? z.string() : z.boolean();
}

const groupConfig = z
  .object({
    scenario: z.string(),
    dialect: z.enum(DIALECTS),
    ...Object.fromEntries(
      ROWS.flatMap(([, setting]) => (setting.field ? [[setting.field, fieldSchema(setting)]] : [])),
    ),
    arrival: z.enum(['even', 'poisson']),
    stages: z.array(z.object({ seconds: count, from: count, to: count })).nullable(),
    shard: z.object({ index: count, count }).nullable(),
    mix: categories,
    types: z.record(z.string(), typeConfig),
    meta: counts,
    general: counts,
    leftOut: z.array(z.string()).describe('What was asked for and the target lacks'),
    replay: z.looseObject({ file: z.string(), format: z.string(), speed: figure }).optional(),
    group: z.looseObject({ name: z.string(), startAfterSeconds: count }).optional(),
  })
  .meta({ id: 'config' });

const config = groupConfig.extend({
  groups: z.record(z.string(), groupConfig).optional(),
}) as unknown as z.ZodType<WorkloadConfig>;

const errorCauses = z.array(z.object({ cause: z.string(), count }));

const timelinePoint = z.object({
  t: count.describe('Seconds from the start of the run to the start of this point'),
  seconds: count,
  ops: count,
  errors: count,
  misses: count,
  opsPerSecond: count,
  latencyMs: latency,
  histogram,
  delivery: z.object({ delivered: count, latencyMs: latency, histogram }).optional(),
  serverMemoryBytes: figure,
  serverKeys: figure,
  generatorMemoryBytes: figure,
  serverBusy: figure.optional().describe('The share of the time that the busiest node was working'),
  generatorBusy: figure.optional(),
});

const driftLine = z.object({ first: figure, last: figure, change: figure.describe('0.1 is 10% more') });
const drift = z.object({ throughput: driftLine, p99: driftLine, serverMemory: driftLine });

const schedule = z.object({
  offeredPerSecond: count,
  met: z
    .boolean()
    .describe('Whether at least 99% of the operations due were sent within the planned time, and succeeded'),
  plannedSeconds: count,
  sendingSeconds: count,
  latenessMs: latency.describe('How long after it could have been sent each operation was'),
  latenessHistogram: histogram,
  serviceTimeHistogram: histogram,
  unsentHistogram: histogram.optional().describe('How long each unsent operation had been due by the end'),
});

const delivery = z.object({
  published: count.describe('Messages that the target acknowledged'),
  expected: count.describe('Those, times the consumers that should get each'),
  delivered: count,
  lost: count.describe("Neither delivered nor waiting. In one shard's report, only what gaps in the numbers show"),
  duplicated: count,
  backlog: count.describe('Still waiting for a consumer at the end'),
  droppedSubscribers: count,
  latencyMs: latency.describe('From when a message was due to when a consumer had it, or to the end'),
  histogram,
});

const group = z
  .object({
    startedAt: z
      .string()
      .refine((text) => /^\d{4}-.*(Z|[+-]\d\d:?\d\d)$/.test(text) && Date.parse(text) >= 0, 'expected an ISO 8601 time')
      .meta({ format: 'date-time' }),
    seconds: count,
    ops: count.describe('Failed operations included'),
    commands: count,
    opsPerSecond: count.describe('Failed operations left out'),
    errors: count,
    misses: count,
    hitRatio: figure.optional().describe('hits over lookups, from 0 to 1; null without lookups'),
    lookups: count.optional().describe('Keys that reads looked up, where the reply shows whether they were found'),
    hits: count.optional(),
    unsent: count,
    reconnects: count,
    unaskedReplies: count.optional().describe('Replies or garbage on a connection with nothing in flight'),
    redirects: count,
    bytesSent: count,
    bytesReceived: count,
    latencyMs: latency,
    serviceTimeMs: latency,
    histogram,
    categories,
    operations: z.record(z.string(), z.object({ count, errors: count, misses: count, latencyMs: latency, histogram })),
    commandCounts: counts.describe('Commands that the server was to run, those inside transactions included'),
    discardedCommands: count,
    errorCauses,
    longestOutageSeconds: count,
    outages: z
      .array(z.object({ node: z.string(), t: count, seconds: count }))
      .optional()
      .describe('Of 0.1 s or more, by the node that first had the keys'),
    connectMs: latency
      .optional()
      .describe('Under --reconnect-every: from closing a connection to its successor being served'),
    connectHistogram: histogram.optional(),
    pool: z.object({
      pruned: count,
      vanished: count.optional().describe('Keys that went without the simulator deleting them'),
      keysAtStart: count.optional(),
      refreshes: count,
      refreshesPutOff: count.optional().describe('Listings that were due, and would have cost the target too much'),
      pausedSeconds: count.describe('How long a lone client waited for refreshes'),
      keys: counts,
    }),
    nodes: counts.describe('Operations by cluster node'),
    generator: z.object({ busy: count, wasLimit: z.boolean() }),
    schedule: schedule.nullable().describe('Null in a closed loop'),
    drift: drift.nullable().describe('The last fifth against the first; null under a minute'),
    timeline: z.array(timelinePoint),
    delivery: delivery.optional(),
  })
  .meta({ id: 'group' });

const replay = z.object({
  read: count.describe('Commands of the recording that the run got to'),
  sent: count,
  skipped: counts.describe('By reason'),
});

const run = group.extend({
  replay: replay.optional(),
  groups: z.record(z.string(), group).optional().describe("Their timelines are on the run's clock"),
});

const thresholdResult = z.object({
  expression: z.string(),
  actual: figure,
  unit: z.enum(['ms', 'ops/s', '%', '']),
  passed: z.boolean(),
});

const violation = z.object({
  key: z.string(),
  message: z.string(),
  command: z.string(),
  expected: z.string(),
  actual: z.string(),
  history: z.array(z.string()).describe('The last commands on the key, oldest first'),
  seed: count,
});

const verify = z.object({
  checked: count.describe('Replies compared with the model or an invariant'),
  unchecked: z.array(z.string()).describe('Types that have no model, then the count of uncheckedKeys in words'),
  uncheckedKeys: count.optional().describe('Keys that the model could no longer follow, as after a timeout'),
  lostWrites: count.optional().describe('Acknowledged writes that a failover lost; at least this many'),
  violations: z.array(violation),
});

const serverEvent = z.object({
  t: count,
  kind: z.enum(['save', 'rewrite', 'eviction', 'restart', 'failover']),
  node: z.string(),
  forkMs: count.optional(),
});

const slowCommand = z.object({ command: z.string(), ms: count, t: count });

const server = z
  .object({
    name: z.string().nullable(),
    version: z.string().nullable(),
    config: z.record(z.string(), z.string()),
    cpuSeconds: figure,
    busy: counts.describe('By node, the share of the run that it was working'),
    machineBusy: figure.describe(
      "Where it shares the generator's machine, the share of all cores' time that was in use",
    ),
    evictedKeys: figure,
    expiredKeys: figure,
    commands: z.record(z.string(), z.object({ calls: count, microsecondsPerCall: count })),
    slowest: z.array(slowCommand),
    events: z.array(serverEvent),
  })
  .meta({
    id: 'server',
    description: "The server's own figures, as differences over the run. Other clients' work is in them too",
  });

const limit = z.enum(['server-cpu', 'generator', 'too-few-clients']);
const finding = z.object({
  kind: z.enum([...limit.options, 'stall', 'costly-command', 'eviction', 'uneven-nodes', 'drift']),
  text: z.string(),
});
const extremes = z.tuple([z.number(), z.number()]).nullable();

const sweepCell = z.object({
  target: z.string().describe('Its label'),
  url: z.string(),
  server: z.string().nullable(),
  settings: z.record(z.string(), z.string()),
  status: z.enum(['passed', 'failed', 'aborted']),
  reasons: z.array(z.string()),
  runs: count.describe('That went to their end'),
  opsPerSecond: figure.describe('The median of the runs'),
  latencyMs: latency.describe('Of all the runs together'),
  histogram,
  spread: z.object({ opsPerSecond: extremes, p50: extremes, p99: extremes }).describe('The lowest and the highest run'),
  errors: count,
  hitRatio: figure,
  serverMicrosecondsPerOp: figure,
  isRateMet: z.boolean(),
  limitedBy: z.array(limit),
});

const sweep = z.object({ repeat: count, cells: z.array(sweepCell).min(1) });

const verdict = z.enum(['ok', 'regression', 'inconclusive']);

const metricComparison = z.object({
  metric: z.enum(['throughput', 'p50', 'p99', 'serverCpu']).describe('serverCpu is microseconds for each operation'),
  isOfTypicalRound: z
    .boolean()
    .optional()
    .describe('The whole run was too noisy to tell, so the change is that of the middle rounds'),
  base: figure,
  candidate: figure,
  change: figure.describe('0.1 is 10% more'),
  interval: z.tuple([z.number(), z.number()]).nullable(),
  verdict,
});

const comparison = z.object({
  method: z.enum(['saved', 'interleaved']),
  verdict,
  passed: z.boolean(),
  maxRegression: count,
  strict: z.boolean(),
  metrics: z.array(metricComparison),
  base: z
    .object({ url: z.string(), run, server: server.nullable().optional() })
    .describe('The other side; the report itself is the candidate'),
});

const capacityStep = z.object({
  rate: count,
  seconds: count,
  opsPerSecond: count,
  errors: count,
  unsent: count,
  latencyMs: latency,
  passed: z.boolean(),
  confirming: z.boolean(),
  reasons: z.array(z.string()),
  generatorWasLimit: z.boolean(),
});

const capacity = z.object({
  opsPerSecond: figure.describe('The highest rate that passed; null if none did'),
  limitedBy: z.enum(['target', 'generator', 'ceiling']),
  steps: z.array(capacityStep),
});

export const reportSchema = z
  .object({
    schemaVersion: z.literal(1),
    version: z.string().describe('Of radish-sim'),
    command: z.string().nullable().describe('Repeats the run; holds no password'),
    status: z.enum(['passed', 'failed', 'interrupted', 'aborted']),
    reasons: z.array(z.string()).describe('Why the status is not passed'),
    target: z.object({ url: z.string(), dialect: z.enum(DIALECTS), embedded: z.boolean() }),
    config,
    load: z.object({ keys: count, commands: count, seconds: count, errors: count, errorCauses }).nullable(),
    run: run.nullable(),
    thresholds: z.array(thresholdResult),
    verify: verify.nullable(),
    comparison: comparison.nullable(),
    capacity: capacity.nullable(),
    warnings: z.array(z.string()),
    label: z.string().optional(),
    server: server.nullable().optional(),
    findings: z.array(finding).optional(),
    sweep: sweep.optional(),
  })
  .meta({ title: 'radish-sim report' });

export type Report = z.infer<typeof reportSchema>;
export type LoadReport = NonNullable<Report['load']>;
export type RunReport = z.infer<typeof run>;
export type GroupReport = z.infer<typeof group>;
export type Delivery = z.infer<typeof delivery>;
export type TimelinePoint = z.infer<typeof timelinePoint>;
export type Drift = z.infer<typeof drift>;
export type ThresholdResult = z.infer<typeof thresholdResult>;
export type Violation = z.infer<typeof violation>;
export type VerifyReport = z.infer<typeof verify>;
export type Verdict = z.infer<typeof verdict>;
export type MetricComparison = z.infer<typeof metricComparison>;
export type Comparison = z.infer<typeof comparison>;
export type CapacityStep = z.infer<typeof capacityStep>;
export type Capacity = z.infer<typeof capacity>;
export type ServerReport = z.infer<typeof server>;
export type ServerEvent = z.infer<typeof serverEvent>;
export type SlowCommand = z.infer<typeof slowCommand>;
export type Finding = z.infer<typeof finding>;
export type Sweep = z.infer<typeof sweep>;
export type SweepCell = z.infer<typeof sweepCell>;
