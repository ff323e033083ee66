import { failure, NIL_ARRAY, OK, type ReplyValue, replySize } from '../../protocol/reply-value.js';
import { CommandError, replyTooLarge } from '../command-error.js';
import { formatBytes, LIMITS } from '../limits.js';
import type { Keyspace } from '../store/keyspace.js';
import { type Access, type Client, type Command, type CommandSpecs, MANY, type Transaction } from './command.js';

export const REPLY_TOO_LARGE = failure(replyTooLarge().message);
const LOG_TOO_LARGE = failure(
  `ERR the transaction's changes exceed the limit of ${formatBytes(LIMITS.transactionLogBytes)}`,
);

/** From the one that asks most of memory and disk to the one that asks least. */
const ACCESS_ORDER: Access[] = ['write', 'delete', 'read'];

function forgetWatches(client: Client): void {
  client.watched.clear();
  client.sawChange = false;
}

export function endTransaction(client: Client): void {
  client.transaction = undefined;
  if (client.watched.names.size > 0) forgetWatches(client);
}

function runQueue({ queue }: Transaction, client: Client): ReplyValue[] {
  let size = 0;
  return queue.map(({ command, args }) => {
    const isLogFull = (client.server.disk?.pendingBytes ?? 0) > LIMITS.transactionLogBytes;
    const reply = isLogFull && command.access === 'write' ? LOG_TOO_LARGE : client.runQueued(command, args);
    const bytes = replySize(reply);
    // Half the limit leaves room for the errors that stand in for the replies that do not fit.
    if (size + bytes > LIMITS.replyBytes / 2) return REPLY_TOO_LARGE;
    size += bytes;
    return reply;
  });
}

function exec(db: Keyspace, _args: string[], client: Client): ReplyValue {
  const { transaction } = client;
  if (transaction === undefined) throw new CommandError('ERR EXEC without MULTI');
  // Looking a key up expires it if it is due, which counts as a change.
  for (const key of client.watched.names) db.find(key);
  const { sawChange } = client;
  endTransaction(client);
  if (transaction.isAborted) throw new CommandError('EXECABORT Transaction discarded because of previous errors.');
  if (sawChange) return NIL_ARRAY;

  // The queue runs as one command, so that a full memory or a failing disk refuses all of it or none.
  const { queue } = transaction;
  const access = ACCESS_ORDER.find((wanted) => queue.some(({ command }) => command.access === wanted)) ?? 'none';
  const run = (): ReplyValue => runQueue(transaction, client);
  const whole: Command = { ...(client.commands.get('EXEC') as Command), access, run };
  const written: string[] = [];
  for (const { command, args } of queue) if (command.access === 'write') for (const arg of args) written.push(arg);
  return client.run(whole, written);
}

export const transactionCommands = {
  MULTI: {
    usage: '',
    arity: [0, 0],
    access: 'none',
    isImmediate: true,
    help: 'Start a transaction: the commands that follow answer QUEUED.',
    run(_db, _args, client) {
      if (client.transaction !== undefined) throw new CommandError('ERR MULTI calls can not be nested');
      client.transaction = { queue: [], bytes: 0, isAborted: false };
      return OK;
    },
  },
  EXEC: {
    usage: '',
    arity: [0, 0],
    access: 'none',
    isImmediate: true,
    help: 'Run the queued commands with nothing in between. An array of their replies; there is no rollback.',
    run: exec,
  },
  DISCARD: {
    usage: '',
    arity: [0, 0],
    access: 'none',
    isImmediate: true,
    help: 'Drop the queued commands.',
    run(_db, _args, client) {
      if (client.transaction === undefined) throw new CommandError('ERR DISCARD without MULTI');
      endTransaction(client);
      return OK;
    },
  },
} as const satisfies CommandSpecs;

export const watchCommands = {
  WATCH: {
    usage: 'key [key ...]',
    arity: [1, MANY],
    access: 'none',
    isImmediate: true,
    help: 'Make the next EXEC answer nil, and run nothing, if one of the keys changes first.',
    run(db, [, ...keys], client) {
      if (client.transaction !== undefined) throw new CommandError('ERR WATCH inside MULTI is not allowed');
      for (const key of keys) {
        // A key that has expired already must go now, or its removal would look like a change.
        db.find(key);
        client.watched.add(key);
      }
      return OK;
    },
  },
  UNWATCH: {
    usage: '',
    arity: [0, 0],
    access: 'none',
    help: 'Forget the watched keys.',
    run(_db, _args, client) {
      forgetWatches(client);
      return OK;
    },
  },
} as const satisfies CommandSpecs;
