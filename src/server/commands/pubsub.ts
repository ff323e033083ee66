import { aggregate, type ReplyValue } from '../../protocol/reply-value.js';
import { CommandError } from '../command-error.js';
import { assertPatternSize, Glob } from '../strings/glob.js';
import type { Subcommands, Subscriber } from './command.js';
import { type Client, type CommandSpec, type CommandSpecs, MANY, type ServerState } from './command.js';
import { dispatchTo } from './subcommands.js';

/** A command that joins or leaves channels or patterns, and confirms each with a reply of its own. */
function subscription(kind: 'channels' | 'patterns', action: 'add' | 'delete', help: string): CommandSpec {
  const noun = kind.slice(0, -1);
  const run = (_db: unknown, [command, ...given]: string[], client: Client): ReplyValue => {
    const event = command.toLowerCase();
    // Several replies would not fit one place in the array that EXEC answers.
    if (client.transaction !== undefined) throw new CommandError(`ERR ${event.toUpperCase()} is not allowed in MULTI`);
    const confirm = (name: string | null): ReplyValue => {
      if (name !== null) client[kind][action](name);
      return aggregate('push', [event, name, client.channels.names.size + client.patterns.names.size]);
    };
    if (kind === 'patterns' && action === 'add') given.forEach(assertPatternSize);
    const names = given.length > 0 ? given : [...client[kind].names];
    return names.length === 0 ? confirm(null) : aggregate('sequence', names.map(confirm));
  };
  const usage = action === 'add' ? `${noun} [${noun} ...]` : `[${noun} ...]`;
  return { usage, arity: [action === 'add' ? 1 : 0, MANY], access: 'none', isImmediate: true, help, run };
}

/** Each pattern as it has been read, for as long as it has subscribers. */
const globs = new WeakMap<Set<Subscriber>, Glob>();
/** A long one can take hundreds of times its length once it is read. */
const KEPT_PATTERN_BYTES = 128;

function publish({ channels, patterns }: ServerState, channel: string, message: string): number {
  let receivers = 0;
  for (const subscriber of channels.parties.get(channel) ?? []) {
    subscriber.deliver(aggregate('push', ['message', channel, message]));
    receivers++;
  }
  for (const [pattern, subscribers] of patterns.parties) {
    const glob = globs.get(subscribers) ?? new Glob(pattern);
    if (pattern.length <= KEPT_PATTERN_BYTES) globs.set(subscribers, glob);
    // A pattern that takes too many steps is its subscribers' loss, not the publisher's error.
    if (!glob.tryToMatch(channel)) continue;
    for (const subscriber of subscribers) {
      subscriber.deliver(aggregate('push', ['pmessage', pattern, channel, message]));
      receivers++;
    }
  }
  return receivers;
}

const PUBSUB_SUBCOMMANDS: Subcommands = {
  CHANNELS: {
    arity: [0, 1],
    run([pattern = '*'], { server }) {
      const glob = new Glob(pattern);
      return [...server.channels.parties.keys()].filter((channel) => glob.matches(channel));
    },
  },
  NUMSUB: {
    arity: [0, MANY],
    run: (channels, { server }) =>
      channels.flatMap((channel) => [channel, server.channels.parties.get(channel)?.size ?? 0]),
  },
  NUMPAT: { arity: [0, 0], run: (_args, { server }) => server.patterns.parties.size },
};

export const pubSubCommands = {
  PUBLISH: {
    usage: 'channel message',
    arity: [2, 2],
    access: 'none',
    help: 'Send a message. How many subscriptions received it.',
    run: (_db, args, client) => publish(client.server, args[1], args[2]),
  },
  SUBSCRIBE: subscription('channels', 'add', 'Receive the messages of channels.'),
  UNSUBSCRIBE: subscription('channels', 'delete', 'Leave the named channels, or all.'),
  PSUBSCRIBE: subscription('patterns', 'add', 'Receive the messages of channels that match glob patterns.'),
  PUNSUBSCRIBE: subscription('patterns', 'delete', 'Leave the named patterns, or all.'),
  PUBSUB: {
    usage: 'CHANNELS [pattern]|NUMSUB [channel ...]|NUMPAT',
    arity: [1, MANY],
    access: 'none',
    help: 'The channels that have subscribers, how many each has, or the number of patterns.',
    ...dispatchTo(PUBSUB_SUBCOMMANDS),
  },
} as const satisfies CommandSpecs;
