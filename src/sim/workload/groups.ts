/** What a group adds to a workload: when it starts, and the messages that it publishes or consumes. */
import type { Range } from './contract.js';

export const TOPIC_KINDS = ['channel', 'list', 'stream'] as const;
/** What a message needs for its sender, its number and its time. */
export const MIN_MESSAGE_BYTES = 40;

/** Where one group's messages go: `count` channels, lists or streams, named after the group. */
export interface Topics {
  readonly kind: (typeof TOPIC_KINDS)[number];
  readonly publisher: string;
  readonly count: number;
}

export interface Publishing extends Topics {
  readonly size: Range;
  readonly values: string;
  /** About how many entries a stream keeps. */
  readonly maxLength: number;
}

export interface Consuming extends Topics {
  /** How many of the group's clients get each message. */
  readonly fanOut: number;
  readonly isPattern: boolean;
  /** The most entries that one read of a stream takes. */
  readonly batch: number;
  /** The most messages a second that the whole group can handle; null for no limit. */
  readonly perSecond: number | null;
}

export interface GroupSettings {
  readonly name: string;
  readonly startAfterSeconds: number;
  readonly publishes?: Publishing;
  readonly consumes?: Consuming;
}

/** The start of every topic's name, after the key prefix. No application would choose it. */
const TOPIC_STEM = 'radish-sim:';

/** `index` counts from 0, and `*` gives the pattern of them all. */
export function topicName(keyPrefix: string, { publisher }: Topics, index: number | '*'): string {
  const prefix = index === '*' ? keyPrefix.replace(/[\\*?[\]]/g, '\\$&') : keyPrefix;
  return `${prefix}${TOPIC_STEM}${publisher}:${index === '*' ? index : index + 1}`;
}

export function isTopicName(name: string, keyPrefix: string): boolean {
  const stem = keyPrefix + TOPIC_STEM;
  return name.startsWith(stem) && /^[\w-]+:\d+$/.test(name.slice(stem.length));
}

/** What a target must have for a group's messaging. */
export function messagingCommands(group: GroupSettings | undefined): string[] {
  const { publishes, consumes } = group ?? {};
  if (publishes) return [{ channel: 'PUBLISH', list: 'RPUSH', stream: 'XADD' }[publishes.kind]];
  if (!consumes) return [];
  const subscribe = consumes.isPattern ? 'PSUBSCRIBE' : 'SUBSCRIBE';
  return { channel: [subscribe], list: ['BLPOP'], stream: ['XREADGROUP', 'XACK'] }[consumes.kind];
}
