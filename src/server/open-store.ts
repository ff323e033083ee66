import { bytesToText, textToBytes } from '../protocol/bytes.js';
import type { Aggregate, ReplyValue } from '../protocol/reply-value.js';
import { CommandError } from './command-error.js';
import { assertValueSize, keyword } from './commands/arguments.js';
import { openDatabase } from './database.js';
import { radish } from './dialects/radish.js';
import { LIMITS } from './limits.js';
import type { StoreOptions } from './options.js';
import { Session } from './session.js';
import {
  CONNECTION_COMMANDS,
  type CommandMethods,
  type MessageListener,
  type Store,
  type StoreArgument,
  type StoreReply,
} from './store-types.js';

const isForConnections = (name: string): boolean => CONNECTION_COMMANDS.some((other) => other === name);

function toBytes(argument: StoreArgument): string {
  if (argument instanceof Uint8Array) {
    assertValueSize(argument.length);
    return Buffer.from(argument.buffer, argument.byteOffset, argument.length).toString('latin1');
  }
  if (!['string', 'number', 'bigint'].includes(typeof argument)) {
    throw new TypeError(`an argument must be a string, a number, a bigint or bytes, not ${typeof argument}`);
  }
  assertValueSize(Buffer.byteLength(`${argument}`));
  return textToBytes(`${argument}`);
}

function toArguments(command: readonly StoreArgument[]): string[] {
  if (command.length > LIMITS.argumentCount) {
    throw new CommandError(`ERR a command exceeds the limit of ${LIMITS.argumentCount} arguments`);
  }
  const args = command.map(toBytes);
  if (isForConnections(keyword(args[0]))) {
    throw new CommandError(`ERR ${keyword(args[0])} needs a connection; a store has transaction() and subscribe()`);
  }
  return args;
}

function toPlain<Text>(reply: ReplyValue, decode: (bytes: string) => Text): StoreReply<Text> {
  if (typeof reply === 'string') return decode(reply);
  if (typeof reply !== 'object' || reply === null) return reply;
  if (Array.isArray(reply)) return reply.map((item) => toPlain(item, decode));
  if (reply.kind === 'failure') return new CommandError(bytesToText(reply.text));
  if (reply.kind === 'double') return reply.value;
  if (reply.kind === 'nil-array') return null;
  if ('text' in reply) return reply.text;
  const { kind, items } = reply;
  if (kind !== 'map') return toPlain(items, decode);
  const field = (index: number): [string, StoreReply<Text>] => [
    bytesToText(items[2 * index] as string),
    toPlain(items[2 * index + 1], decode),
  ];
  return Object.fromEntries(Array.from({ length: items.length / 2 }, (_, index) => field(index)));
}

/** Opens the data in `options.dir`, or an empty store in memory. Rejects with an error meant for the user. */
export async function openStore(options: StoreOptions = {}): Promise<Store> {
  const database = await openDatabase(options);
  const session = new Session(database, radish, () => {});
  let closing: Promise<void> | undefined;

  function assertOpen(): void {
    if (closing !== undefined) throw new Error('the store is closed');
  }

  function execute<Text>(args: string[], decode: (bytes: string) => Text): StoreReply<Text> {
    assertOpen();
    database.db.now = Date.now();
    database.activity.readClock();
    let reply = session.execute(args);
    session.finish();
    database.disk?.commit(() => {
      reply = session.answerAgain?.() ?? reply;
    });
    const plain = toPlain(reply, decode);
    if (plain instanceof CommandError) throw plain;
    return plain;
  }

  function listen(command: string, name: string, listener: MessageListener): () => void {
    assertOpen();
    const subscriber = new Session(database, radish, (push) => {
      const [channel, message] = (push as Aggregate<'push', string>).items.slice(-2).map(bytesToText);
      // A listener may use the store, which must not happen in the middle of the command that published.
      queueMicrotask(() => listener(message, channel));
    });
    subscriber.execute([command, toBytes(name)]);
    return () => subscriber.leaveAll();
  }

  const call: Store['call'] = (...command) => execute(toArguments(command), bytesToText);
  const names = [...radish.commands.keys()].filter((name) => !isForConnections(name));
  const methods = Object.fromEntries(names.map((name) => [name, (...args: StoreArgument[]) => call(name, ...args)]));

  return {
    ...(methods as unknown as CommandMethods),
    call,
    callBuffer: (...command) => execute(toArguments(command), (bytes) => Buffer.from(bytes, 'latin1')),
    transaction(commands) {
      const queue = commands.map(toArguments);
      execute(['MULTI'], bytesToText);
      try {
        for (const args of queue) execute(args, bytesToText);
      } catch (error) {
        execute(['DISCARD'], bytesToText);
        throw error;
      }
      return execute(['EXEC'], bytesToText) as StoreReply[] | null;
    },
    subscribe: (channel, listener) => listen('SUBSCRIBE', channel, listener),
    psubscribe: (pattern, listener) => listen('PSUBSCRIBE', pattern, listener),
    async save() {
      assertOpen();
      const problem = database.disk === undefined ? 'the store is in memory' : await database.disk.save();
      if (problem !== undefined) throw new Error(`cannot write a snapshot: ${problem}`);
    },
    close: () => (closing ??= database.close()),
  };
}
