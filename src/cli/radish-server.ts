#!/usr/bin/env node
import { existsSync } from 'node:fs';
import { InvalidArgumentError, Option } from 'commander';
import { printableLines } from '../display/printable.js';
import { InputError } from '../input/input-error.js';
import { DIALECTS } from '../server/dialects/index.js';
import { startServer } from '../server/listener.js';
import {
  DEFAULTS,
  FSYNC_POLICIES,
  formatAddress,
  parseSize,
  type ServerOptions,
  SIZE_HINT,
} from '../server/options.js';
import { createProgram, parseFlags, reportFailure } from './server-arguments.js';

const NAME = 'radish-server';
const DEFAULT_CONFIG = 'radish.yml';

const EXAMPLES = `
Examples:
  radish-server                       keep the data in ./persistence
  radish-server --in-memory --port 0  keep nothing, and pick a free port
  radish-server --dialect redis --port 6379 --fsync always

Flags beat the environment, which beats the configuration file.`;

function parseMaxMemory(text: string): number {
  const bytes = parseSize(text);
  if (bytes === undefined) throw new InvalidArgumentError(`It must be ${SIZE_HINT}.`);
  return bytes;
}

function warn(message: string): void {
  process.stderr.write(`${NAME}: ${printableLines(message)}\n`);
}

async function readConfig(path = existsSync(DEFAULT_CONFIG) ? DEFAULT_CONFIG : undefined): Promise<ServerOptions> {
  if (path === undefined) return {};
  // The YAML and schema libraries take longer to load than the rest of the server.
  const { readConfigFile } = await import('../server/config-file.js');
  const { options, idleSettings } = readConfigFile(path);
  if (idleSettings.length > 0) warn(`${path}: these settings have no effect here: ${idleSettings.join(', ')}`);
  return options;
}

async function readOptions(): Promise<ServerOptions> {
  const choice = (flag: string, help: string, choices: readonly string[]): Option =>
    new Option(flag, help).choices(choices);
  const program = createProgram(NAME, 'The Radish key-value server.')
    .option('--config <file>', `settings (default: ./${DEFAULT_CONFIG} if present)`)
    .option('--dir <dir>', `where the data is kept (default: ${DEFAULTS.dir})`)
    .option('--in-memory', 'keep nothing on disk')
    .addOption(choice('--fsync <when>', `when the log is synced; ${DEFAULTS.fsync} by default`, FSYNC_POLICIES))
    .addOption(choice('--dialect <name>', `wire dialect; ${DEFAULTS.dialect} by default`, Object.keys(DIALECTS)))
    .option('--max-memory <size>', 'refuse writes past this much data (default: half the heap)', parseMaxMemory)
    .addHelpText('after', EXAMPLES);
  const { config, ...flags } = parseFlags<ServerOptions & { config?: string }>(program);
  if (flags.dir === '') throw new InputError('--dir cannot be empty');
  if (flags.dir !== undefined && flags.inMemory) warn('--dir has no effect with --in-memory');
  if (flags.dir !== undefined) flags.inMemory ??= false;
  const given = Object.fromEntries(Object.entries(flags).filter(([, value]) => value !== undefined));
  return { ...(await readConfig(config)), ...given };
}

/** Resolves on SIGINT or SIGTERM, or when a parent that forked the server has gone. */
function stopRequest(): Promise<void> {
  return new Promise((resolve) => {
    for (const event of ['SIGINT', 'SIGTERM', 'disconnect']) process.on(event, () => resolve());
    if (process.send !== undefined && !process.connected) resolve();
  });
}

async function main(): Promise<void> {
  // Losing the reader of its messages is no reason for a server to stop.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  const stopRequested = stopRequest();
  const options = await readOptions();
  const server = await startServer({ ...options, onWarning: warn });
  const storage = options.inMemory ? 'in memory' : `data in ${options.dir ?? DEFAULTS.dir}`;
  const hint = (options.dialect ?? DEFAULTS.dialect) === 'radish' ? '; for Redis clients use --dialect redis' : '';
  const details = printableLines(`dialect ${options.dialect ?? DEFAULTS.dialect}, ${storage}${hint}`);
  process.stdout.write(`${NAME} (${details}) listening on ${formatAddress(server.host, server.port)}\n`);
  const failure = await Promise.race([stopRequested, server.failed]);
  if (failure) throw failure;
  await server.close();
}

await main().catch((error: unknown) => {
  process.exitCode = reportFailure(NAME, error);
});
if (process.connected) process.disconnect();
