/** A scenario's groups, each as the scenario and flags that it would be on its own. */
import { InputError } from '../../input/input-error.js';
import { suggestName } from '../../input/nearest-name.js';
import { sum } from '../metrics/measurement.js';
import type { Given } from '../settings/index.js';
import type { RunSettings } from '../workload/config.js';
import { type Consuming, type GroupSettings, MIN_MESSAGE_BYTES, type Publishing } from '../workload/groups.js';
import type { GroupScenario, Scenario } from './scenario/schema.js';

const MESSAGE_SIZE = { min: 100, max: 100 };
const STREAM_LENGTH = 1_000_000;
const STREAM_BATCH = 10;

interface Part {
  readonly scenario: Scenario;
  readonly flags: Given;
  /** Fits the settings that those give into the whole run. */
  fitIntoRun(own: RunSettings): RunSettings;
}

/** `whole` has the settings of the scenario's top level. Throws InputError. */
export function partsOf(scenario: Scenario, flags: Given, whole: RunSettings): Part[] {
  const { groups, thresholds: _, ...defaults } = scenario;
  if (!groups) return [{ scenario, flags, fitIntoRun: () => whole }];
  const senders = Object.keys(groups).filter((name) => !groups[name].consume);
  checkFlags(flags, senders);
  if (senders.every((name) => groups[name].startAfter))
    throw new InputError('groups: one that sends must start at once, with no startAfter');
  const { ops, duration, forever, stages, clients, rate, ...shared } = defaults;
  const { ops: __, duration: ___, forever: ____, clients: clientsFlag, rate: rateFlag, ...sharedFlags } = flags;
  return Object.entries(groups).map(([name, group], index) => {
    const { startAfter: _, publish, consume, thresholds: __, ...own } = group;
    const pace = consume || own.rate || own.stages ? {} : { rate, stages };
    return {
      scenario: { ...shared, clients, ...pace, ...own, name },
      flags: consume ? sharedFlags : { ...sharedFlags, clients: clientsFlag, rate: rateFlag },
      fitIntoRun(settings) {
        const messaging = {
          ...(publish && { publishes: publishingOf(name, { ...shared, ...group }, flags) }),
          ...(consume && { consumes: consumingOf(name, groups, settings) }),
        };
        const fitted = {
          ...settings,
          seed: whole.seed + index,
          group: { name, startAfterSeconds: group.startAfter ?? 0, ...messaging },
        };
        return withinRun(fitted, group, whole);
      },
    };
  });
}

function checkFlags(flags: Given, senders: readonly string[]): void {
  const whole = (['reads', 'commands', 'types', 'verify'] as const).find(
    (name) => flags[name] !== undefined && flags[name] !== false,
  );
  if (whole)
    throw new InputError(`--${whole === 'commands' ? 'command' : whole} cannot be used with a scenario of groups`);
  for (const [name, flag] of [
    ['clients', '--num-clients'],
    ['rate', '--rate'],
  ] as const) {
    if (flags[name] === undefined || senders.length < 2) continue;
    throw new InputError(
      `${flag}: say which of the groups ${senders.join(', ')} it is for, as in --set groups.${senders[0]}.${name}=${flags[name]}`,
    );
  }
}

/** A group ends by its own length or with the run. Consumers go on for as long as there are messages. */
function withinRun(
  settings: RunSettings & { group: GroupSettings },
  own: GroupScenario,
  whole: RunSettings,
): RunSettings {
  const { name, startAfterSeconds, consumes } = settings.group;
  const left = (whole.durationSeconds ?? Number.POSITIVE_INFINITY) - startAfterSeconds;
  if (left <= 0)
    throw new InputError(`groups.${name}: startAfter leaves it no time in a run of ${whole.durationSeconds} s`);
  const ownSeconds = own.duration ?? (own.stages && sum(own.stages, (stage) => stage.duration));
  const seconds = Math.min(ownSeconds ?? Number.POSITIVE_INFINITY, consumes ? Number.POSITIVE_INFINITY : left);
  // Each thread needs a client, and a queue's consumers must share a thread.
  const units = Math.min(settings.clients, consumes && consumes.kind !== 'channel' ? consumes.count : settings.clients);
  const shards = whole.shard?.count ?? 1;
  if (units < shards) {
    const what = units < settings.clients ? `groups.${consumes?.publisher}.publish.count` : `groups.${name}.clients`;
    throw new InputError(`${what} must be at least ${shards}, so that each shard has a part of the group ${name}`);
  }
  return {
    ...settings,
    threads: Math.min(settings.threads, Math.floor(units / shards)),
    ops: own.ops ?? (ownSeconds || consumes ? null : whole.ops),
    durationSeconds: Number.isFinite(seconds) ? seconds : null,
    warmupSeconds: startAfterSeconds > 0 ? 0 : whole.warmupSeconds,
    ...(consumes && { rate: null, pipeline: 1, reconnectEvery: undefined }),
  };
}

function publishingOf(name: string, group: GroupScenario, flags: Given): Publishing {
  const { to: kind = 'channel', count = 1, maxLength = STREAM_LENGTH } = group.publish ?? {};
  const size = flags.size ?? group.size ?? MESSAGE_SIZE;
  if (size.min < MIN_MESSAGE_BYTES) {
    throw new InputError(
      `groups.${name}: a message needs a size of ${MIN_MESSAGE_BYTES} bytes or more, for its number and time`,
    );
  }
  return { kind, publisher: name, count, size, values: flags.values ?? group.values ?? 'letters', maxLength };
}

function consumingOf(name: string, groups: Record<string, GroupScenario>, { clients, rate }: RunSettings): Consuming {
  const group = groups[name];
  const { from = '', fanOut, pattern = false, batch } = group.consume ?? {};
  const publishers = Object.keys(groups).filter((other) => groups[other].publish);
  const mistake = (text: string): InputError => new InputError(`groups.${name}: ${text}`);
  if (!publishers.includes(from)) throw mistake(`no group named "${from}" publishes${suggestName(from, publishers)}`);
  const { to: kind = 'channel', count = 1 } = groups[from].publish ?? {};
  const isChannel = kind === 'channel';
  const copies = fanOut ?? (isChannel ? clients : 1);
  const rival = Object.keys(groups).find((other) => other !== name && groups[other].consume?.from === from);
  const refusals: [unknown, string][] = [
    [group.publish, 'a group either publishes or consumes'],
    [
      group.ops || group.stages || group.pipeline,
      'consumers take messages as they come, so ops, stages and pipeline do not apply',
    ],
    [!isChannel && (fanOut || pattern), 'fanOut and pattern are for channels'],
    [kind !== 'stream' && batch, 'batch is for streams'],
    [
      kind === 'list' && rival,
      `${rival} consumes the same lists; only a channel or a stream can have several consuming groups`,
    ],
    [!isChannel && clients < count, `${count} queues need at least as many clients`],
    [
      isChannel && (group.startAfter || group.duration),
      'subscribers stay for the whole run; give startAfter and duration to the publishers',
    ],
    [pattern && copies < clients, 'with pattern, every subscriber gets every message, so leave out fanOut'],
    [
      isChannel && (copies > clients || copies * count < clients),
      `with ${clients} clients and ${count} channels, fanOut must be from ${Math.ceil(clients / count)} to ${clients}`,
    ],
  ];
  const refusal = refusals.find(([applies]) => applies);
  if (refusal) throw mistake(refusal[1]);
  return {
    kind,
    publisher: from,
    count,
    fanOut: copies,
    isPattern: pattern,
    batch: batch ?? STREAM_BATCH,
    perSecond: rate,
  };
}
