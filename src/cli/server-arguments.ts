import { Command, CommanderError, InvalidArgumentError } from 'commander';
import { printableLines } from '../display/printable.js';
import { describeCause, InputError } from '../input/input-error.js';
import { packageVersion } from '../package.js';
import { ExitCode } from './exit-code.js';
import { describeFlagError } from './flag-error.js';

/* What radish-server and radish-cli have in common: an address, a password, and the way they end. */

export interface AddressFlags {
  host?: string;
  port?: number;
  password?: string;
}

function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65_535) throw new InvalidArgumentError('A port is a number up to 65535.');
  return Number(text);
}

function parseHost(text: string): string {
  if (text === '') throw new InvalidArgumentError('A host cannot be empty.');
  if (/^\d{1,5}$/.test(text)) throw new InvalidArgumentError(`That looks like a port: write --port ${text}.`);
  return text.replace(/^\[(.*)\]$/, '$1');
}

export function createProgram(name: string, description: string): Command {
  return new Command(name)
    .description(description)
    .version(packageVersion)
    .argument('[host]', 'the same as --host', parseHost)
    .argument('[port]', 'the same as --port', parsePort)
    .option('--host <host>', 'address (default: 127.0.0.1)', parseHost)
    .option('--port <port>', 'port (default: 9000)', parsePort)
    .option('--password <password>', 'password; RADISH_PASSWORD keeps it out of the process list')
    .configureOutput({ outputError: (text, write) => write(describeFlagError(name, text)) })
    .exitOverride();
}

/** Parses argv, and folds the positional address and the environment into the flags. */
export function parseFlags<Flags extends AddressFlags>(program: Command): Flags {
  const flags = program.parse().opts<Flags>();
  const [host, port] = program.processedArgs as [string?, number?];
  if (host !== undefined && (flags.host ?? host) !== host) throw new InputError('--host contradicts the host argument');
  if (port !== undefined && (flags.port ?? port) !== port) throw new InputError('--port contradicts the port argument');
  if (flags.password === '') throw new InputError('--password cannot be empty');
  const password = flags.password ?? (process.env.RADISH_PASSWORD || undefined);
  return { ...flags, host: flags.host ?? host, port: flags.port ?? port, password };
}

/** Prints why a program cannot go on, without a stack trace, and returns its exit code. */
export function reportFailure(name: string, error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : ExitCode.badInput;
  process.stderr.write(`${name}: ${printableLines(describeCause(error))}\n`);
  return error instanceof InputError ? ExitCode.badInput : ExitCode.failed;
}
