#!/usr/bin/env node
import { homedir } from 'node:os';
import { join } from 'node:path';
import { readLines, runBatch } from '../client/batch.js';
import { helpFor } from '../client/help.js';
import { runInteractive } from '../client/interactive.js';
import { LinkError } from '../client/server-link.js';
import { InputError } from '../input/input-error.js';
import { textToBytes } from '../protocol/bytes.js';
import { DEFAULTS, formatAddress } from '../server/options.js';
import { ExitCode } from './exit-code.js';
import { type AddressFlags, createProgram, parseFlags, reportFailure } from './server-arguments.js';

const NAME = 'radish-cli';

const EXAMPLES = `
Examples:
  radish-cli                            a prompt; type HELP there
  radish-cli -c 'S_SET greeting "hello world" 60'
  radish-cli 127.0.0.1 9001 < commands.txt

Exit codes: 1 after an error reply, 2 for bad flags, 3 without a connection.`;

async function main(): Promise<number> {
  // A reader that has seen enough, such as `head`, is no failure in itself.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') process.exit(reportFailure(NAME, error));
  });
  const program = createProgram(NAME, 'The client of the Radish server.')
    .option('-c, --command <line>', 'run a command and exit; may be repeated', (line, lines: string[] = []) => [
      ...lines,
      line,
    ])
    .addHelpText('after', EXAMPLES);
  const [first = ''] = process.argv.slice(2);
  if (first === first.toUpperCase() && helpFor(first)) {
    throw new InputError(`${first} is a command, not a host; write radish-cli -c '${first} ...'`);
  }
  const flags = parseFlags<AddressFlags & { command?: string[] }>(program);
  const { host = DEFAULTS.host, port = DEFAULTS.port, password, command } = flags;
  const target = { host, port, password, address: formatAddress(host, port) };
  if (command === undefined && process.stdin.isTTY) {
    await runInteractive(target, process.env.RADISH_HISTORY || join(homedir(), '.radish_history'));
    return 0;
  }
  return (await runBatch(target, command?.map(textToBytes) ?? readLines(process.stdin))) ? 0 : ExitCode.failed;
}

process.exitCode = await main().catch((error: unknown) => {
  const code = reportFailure(NAME, error);
  return error instanceof LinkError ? ExitCode.unreachable : code;
});
