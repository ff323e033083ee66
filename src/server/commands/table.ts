import { serverCommands, snapshotCommands } from './administration.js';
import { blockingCommands, multiPopCommands } from './blocking.js';
import type { Command, CommandSpecs } from './command.js';
import { connectionCommands, redisConnectionCommands } from './connection.js';
import { diagnosticCommands } from './diagnostics.js';
import { hashCommands } from './hashes.js';
import { keyCommands } from './keys.js';
import { listCommands } from './lists.js';
import { pubSubCommands } from './pubsub.js';
import { radishListCommands } from './radish-lists.js';
import { radishSetCommands } from './radish-sets.js';
import { radishStringCommands } from './radish-strings.js';
import { redisKeyCommands } from './redis-keys.js';
import { scanCommands } from './scanning.js';
import { setCommands } from './sets.js';
import { sortedSetAlgebraCommands } from './sorted-set-algebra.js';
import { sortedSetRangeCommands } from './sorted-set-range.js';
import { sortedSetCommands } from './sorted-sets.js';
import { stringCommands } from './strings.js';
import { transactionCommands, watchCommands } from './transactions.js';

/** Whose names a group of commands has. A dialect chooses among these. */
type Family = 'radish' | 'shared' | 'redis';

interface CommandGroup {
  readonly title: string;
  readonly family: Family;
  readonly commands: CommandSpecs;
}

/** Every command. Dispatch, HELP, COMMAND, the reference page and the library's types all come from here. */
export const COMMAND_GROUPS = [
  { title: 'Radish strings', family: 'radish', commands: radishStringCommands },
  { title: 'Radish lists', family: 'radish', commands: radishListCommands },
  { title: 'Radish sets', family: 'radish', commands: radishSetCommands },
  { title: 'Keys', family: 'shared', commands: keyCommands },
  { title: 'Transactions', family: 'shared', commands: transactionCommands },
  { title: 'Snapshots', family: 'shared', commands: snapshotCommands },
  { title: 'Connection', family: 'shared', commands: connectionCommands },
  { title: 'Redis strings', family: 'redis', commands: stringCommands },
  { title: 'Redis lists', family: 'redis', commands: listCommands },
  { title: 'Redis hashes', family: 'redis', commands: hashCommands },
  { title: 'Redis sets', family: 'redis', commands: setCommands },
  { title: 'Redis sorted sets', family: 'redis', commands: sortedSetCommands },
  { title: 'Redis sorted-set ranges', family: 'redis', commands: sortedSetRangeCommands },
  { title: 'Redis sorted sets combined', family: 'redis', commands: sortedSetAlgebraCommands },
  { title: 'Redis pops from several keys', family: 'redis', commands: multiPopCommands },
  { title: 'Redis blocking commands', family: 'redis', commands: blockingCommands },
  { title: 'Redis keys', family: 'redis', commands: redisKeyCommands },
  { title: 'Redis scans', family: 'redis', commands: scanCommands },
  { title: 'Redis transactions', family: 'redis', commands: watchCommands },
  { title: 'Redis pub/sub', family: 'redis', commands: pubSubCommands },
  { title: 'Redis connection', family: 'redis', commands: redisConnectionCommands },
  { title: 'Redis server', family: 'redis', commands: serverCommands },
  { title: 'Redis diagnostics', family: 'redis', commands: diagnosticCommands },
] as const satisfies readonly CommandGroup[];

export function specsOf(...families: Family[]): CommandSpecs {
  const groups = COMMAND_GROUPS.filter(({ family }) => families.includes(family));
  return Object.assign({}, ...groups.map(({ commands }) => commands));
}

/** Commands by name. All get the same fields in the same order, which keeps dispatch fast. */
export function indexCommands(specs: CommandSpecs): Map<string, Command> {
  return new Map(
    Object.entries(specs).map(([name, { usage, arity, access, help, isImmediate = false, subcommands, run }]) => [
      name,
      { name, usage, arity, access, help, isImmediate, subcommands, run },
    ]),
  );
}
