import { status } from '../../protocol/reply-value.js';
import { wrongArity } from '../command-error.js';
import { brief, keyword } from './arguments.js';
import type { CommandSpec, Subcommands } from './command.js';

const listing = (table: Subcommands, command: string): string =>
  `${keyword(command)} has ${Object.keys(table).join(', ')}.`;

/** What is wrong with the name of a subcommand, or its number of arguments. It is asked before `run`. */
export function objectionToSubcommand(table: Subcommands, [command, name, ...args]: string[]): string | undefined {
  if (name === undefined || keyword(name) === 'HELP') return undefined;
  const arity = table[keyword(name)]?.arity;
  if (arity === undefined) return `ERR unknown subcommand '${brief(name)}'. ${listing(table, command)}`;
  return args.length < arity[0] || args.length > arity[1] ? wrongArity(`${command}|${name}`).message : undefined;
}

/** The part of a command's row that hands it on to its subcommands. Without one, it runs `usual`. */
export function dispatchTo(subcommands: Subcommands, usual = 'HELP'): Pick<CommandSpec, 'subcommands' | 'run'> {
  return {
    subcommands,
    run: (_db, [command, name = usual, ...args], client) =>
      keyword(name) === 'HELP' ? [status(listing(subcommands, command))] : subcommands[keyword(name)].run(args, client),
  };
}
