import type { Aggregate, Double, Failure, NilArray, Status, Verbatim } from '../protocol/reply-value.js';
import type { CommandError } from './command-error.js';
import type { CommandSpec } from './commands/command.js';
import type { COMMAND_GROUPS } from './commands/table.js';

/** Text is stored as UTF-8, a number as its digits. */
export type StoreArgument = string | number | bigint | Uint8Array;

/** A reply as plain data. Only the replies of a transaction's commands can be errors: otherwise they are thrown. */
export type StoreReply<Text = string> =
  Text | string | number | bigint | null | CommandError | StoreReply<Text>[] | { [field: string]: StoreReply<Text> };

/** Commands that belong to a connection, or for which a store has a method of its own. */
export const CONNECTION_COMMANDS = [
  ...['AUTH', 'HELLO', 'CLIENT', 'COMMAND', 'CONFIG', 'QUIT', 'EXIT', 'MULTI', 'EXEC', 'DISCARD'],
  ...['SUBSCRIBE', 'UNSUBSCRIBE', 'PSUBSCRIBE', 'PUNSUBSCRIBE', 'MONITOR', 'RESET'],
] as const;

type Specs = (typeof COMMAND_GROUPS)[number]['commands'];
type NamesOf<Group> = Group extends unknown ? keyof Group : never;
type SpecOf<Name extends string> = Extract<Specs, Record<Name, CommandSpec>>[Name];

export type CommandName = Exclude<NamesOf<Specs>, (typeof CONNECTION_COMMANDS)[number]>;

type Repeat<Count, List extends unknown[] = []> = List['length'] extends Count
  ? List
  : Repeat<Count, [...List, StoreArgument]>;

type ArgumentsOf<Arity extends CommandSpec['arity']> = number extends Arity[1]
  ? [...Repeat<Arity[0]>, ...StoreArgument[]]
  : Repeat<Arity[0]> | Repeat<Arity[1]>;

type Plain<Reply> =
  Reply extends Status<infer Text>
    ? Text
    : Reply extends Verbatim
      ? string
      : Reply extends Double
        ? number
        : Reply extends NilArray
          ? null
          : Reply extends Failure
            ? never
            : Reply extends Aggregate<infer Kind, infer Item>
              ? Kind extends 'map'
                ? Record<string, Plain<Item>>
                : Plain<Item>[]
              : Reply extends unknown[]
                ? { [Index in keyof Reply]: Plain<Reply[Index]> }
                : Reply;

/** A method for each command, with its number of arguments and its reply taken from the command table. */
export type CommandMethods = {
  [Name in CommandName]: (...args: ArgumentsOf<SpecOf<Name>['arity']>) => Plain<ReturnType<SpecOf<Name>['run']>>;
};

export type StoreCommand = { [Name in CommandName]: [Name, ...Parameters<CommandMethods[Name]>] }[CommandName];

export type MessageListener = (message: string, channel: string) => void;

/** The server's commands and persistence inside this process. A write is in the log when its call returns. */
export interface Store extends CommandMethods {
  /** Runs a command whose name is known only at run time. */
  call(name: string, ...args: StoreArgument[]): StoreReply;
  /** `call` for binary data: stored strings come back as Buffers. */
  callBuffer(name: string, ...args: StoreArgument[]): StoreReply<Buffer>;
  /** MULTI, the commands, EXEC. Null if a key given to WATCH has changed. */
  transaction(commands: StoreCommand[]): StoreReply[] | null;
  /** Hears what this store's PUBLISH sends to a channel. Returns a function that ends the subscription. */
  subscribe(channel: string, listener: MessageListener): () => void;
  /** `subscribe` for all channels that match a glob pattern. */
  psubscribe(pattern: string, listener: MessageListener): () => void;
  /** Writes a snapshot, and resolves when it is on the disk. */
  save(): Promise<void>;
  /** Flushes the log and frees the directory. */
  close(): Promise<void>;
}
