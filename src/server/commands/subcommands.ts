import type { ReplyValue } from '../../protocol/reply-value.js';
import { CommandError, wrongArity } from '../command-error.js';
import { brief, keyword } from './arguments.js';
import type { Client, CommandSpec } from './command.js';

/** `run` gets the arguments that follow the subcommand's name. */
export type Subcommands = Record<
  string,
  Pick<CommandSpec, 'arity'> & { run(args: string[], client: Client): ReplyValue }
>;

export function runSubcommand(table: Subcommands, [command, name, ...args]: string[], client: Client): ReplyValue {
  const subcommand = table[keyword(name)];
  if (subcommand === undefined) {
    const known = Object.keys(table).join(', ');
    throw new CommandError(`ERR unknown subcommand '${brief(name)}'. ${keyword(command)} has ${known}.`);
  }
  if (args.length < subcommand.arity[0] || args.length > subcommand.arity[1]) throw wrongArity(`${command}|${name}`);
  return subcommand.run(args, client);
}
