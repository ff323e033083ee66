/** Sets what consumers got against what publishers sent. */
import { formatCount, plural } from '../../display/counts.js';
import type { WorkloadConfig } from '../workload/config.js';
import { latencyFigures } from './histogram.js';
import { decodeHistogram, encodeHistogram } from './histogram-encoding.js';
import { type Messages, mergeMessages, NO_MESSAGES, sum } from './measurement.js';
import type { Delivery, RunReport } from './report-schema.js';

/** Gives the run and each group that publishes or consumes its `delivery`. `messages` has each group's own counts. */
export function withDelivery(
  run: RunReport,
  config: WorkloadConfig,
  messages: ReadonlyMap<string, Messages>,
): RunReport {
  const groups = Object.values(config.groups ?? {}).flatMap(({ group }) =>
    group?.publishes || group?.consumes ? group : [],
  );
  if (groups.length === 0 || !run.groups) return run;
  const countsOf = (name: string): Messages => messages.get(name) ?? NO_MESSAGES;
  const consumers = groups.flatMap(({ name, consumes }) => {
    if (!consumes) return [];
    const own = countsOf(name);
    // A shard knows only its own publishers, which leaves the numbers that were skipped as the evidence of loss.
    const expected = config.shard
      ? own.delivered + own.backlog + own.skipped
      : countsOf(consumes.publisher).published * consumes.fanOut;
    return { name, from: consumes.publisher, own, expected, lost: Math.max(0, expected - own.delivered - own.backlog) };
  });
  function deliveryOf(publishers: readonly string[], only?: string): Delivery {
    const parts = consumers.filter(({ name, from }) => publishers.includes(from) && (only ?? name) === name);
    const { delivered, duplicated, backlog, droppedSubscribers, latency } = mergeMessages(parts.map(({ own }) => own));
    return {
      published: sum(publishers, (name) => countsOf(name).published),
      expected: sum(parts, (part) => part.expected),
      delivered,
      lost: sum(parts, (part) => part.lost),
      ...{ duplicated, backlog, droppedSubscribers },
      latencyMs: latencyFigures(latency),
      histogram: encodeHistogram(latency),
    };
  }
  const all = { ...run.groups };
  for (const { name, consumes } of groups) {
    all[name] = { ...all[name], delivery: consumes ? deliveryOf([consumes.publisher], name) : deliveryOf([name]) };
  }
  return { ...run, groups: all, delivery: deliveryOf(groups.flatMap(({ publishes }) => publishes?.publisher ?? [])) };
}

/** A group's own counts, from its report. */
export function messagesOf(delivery: Delivery | undefined, { group }: WorkloadConfig): Messages {
  if (!delivery) return NO_MESSAGES;
  if (group?.publishes) return { ...NO_MESSAGES, published: delivery.published };
  return { ...delivery, published: 0, skipped: 0, latency: decodeHistogram(delivery.histogram) };
}

export function deliveryWarnings({ delivery }: Pick<RunReport, 'delivery'>, isSharded: boolean): string[] {
  if (!delivery) return [];
  const { backlog, droppedSubscribers } = delivery;
  return [
    backlog > 0 &&
      `The consumers did not keep up: ${plural(backlog, 'message')} still waited at the end, of ${formatCount(delivery.expected)}. They are not lost, and their wait is in the delivery latency.`,
    droppedSubscribers > 0 &&
      `A subscriber was dropped ${plural(droppedSubscribers, 'time')}, and missed what was published until it was back. Unless the server went away, it may have fallen behind by more than client-output-buffer-limit.`,
    isSharded &&
      "Delivery latency across machines depends on their clocks: it is off by as much as a publisher's and a consumer's differ.",
  ].filter((warning) => warning !== false);
}
