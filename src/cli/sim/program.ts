/** Reads the command line, and shows help. */

import { Command } from 'commander';
import { wrap } from '../../display/wrap.js';
import { packageVersion } from '../../package.js';
import type { CommandName } from '../../sim/settings/setting.js';
import { describeFlagError } from '../flag-error.js';
import type { CommandDefinition } from './catalogue.js';
import { COMMANDS } from './catalogue.js';
import { addFlags } from './flags.js';
import { holdYoungGeneration } from './tune-v8.js';

/** Resolves with the exit code, or rejects with what went wrong. */
export async function runProgram(argv: string[]): Promise<number> {
  let exitCode = 0;
  await buildProgram(argv, (code) => {
    exitCode = code;
  }).parseAsync(argv, { from: 'user' });
  return exitCode;
}

export function buildProgram(argv: string[], onExitCode: (code: number) => void): Command {
  const program = new Command('radish-sim')
    .version(packageVersion)
    .helpCommand(true)
    .configureOutput({ outputError: (text, write) => write(describeFlagError('radish-sim', withHints(text))) })
    .exitOverride();
  program.helpInformation = overview;
  for (const [name, definition] of Object.entries(COMMANDS)) {
    const { operands = '', usual = [], sendsLoad, passesFlagsOn, run } = definition;
    const command = program
      .command(`${name} ${operands}`.trim())
      .description(introduction(definition))
      .helpOption('-h, --help', 'show this help');
    if (passesFlagsOn) command.allowUnknownOption().helpOption('--help', 'show this help');
    // Making every command's flags would take longer than reading one's.
    if (argv[0] !== name && Object.hasOwn(COMMANDS, argv[0])) continue;
    const readFlags = addFlags(command, name as CommandName, usual);
    command.action(async () => {
      const { flags, notices } = readFlags();
      for (const notice of notices) process.stderr.write(`${notice}\n`);
      if (sendsLoad) holdYoungGeneration();
      onExitCode(await run({ flags, operands: command.args, argv }));
    });
  }
  return program;
}

/** It fits a screen of 80 by 24. */
function overview(): string {
  const rows = Object.entries(COMMANDS).map(([name, { purpose, summary }], index, all) => {
    const lead = purpose === all[index - 1]?.[1].purpose ? '' : purpose;
    return `${lead.padEnd(11)}${name.padEnd(11)}${summary}`;
  });
  return `Usage: radish-sim COMMAND [flags]      A load tester for key-value servers

${rows.join('\n')}

Examples:
  radish-sim loadrun --num-clients 50   (or any COMMAND with --help)
Exit codes: 0 passed, 1 failed, 2 bad input, 3 unreachable, 130/143 signal
`;
}

function introduction({ summary, details = '', examples }: CommandDefinition): string {
  const text = wrap(`${summary[0].toUpperCase()}${summary.slice(1)}. ${details}`);
  return [...text, '', 'Examples:', ...examples.map((example) => `  radish-sim ${example}`)].join('\n');
}

/** For slips that come from the scenario format, where Commander's nearest flag would mislead. */
function withHints(text: string): string {
  return text
    .replace(/(unknown option '--(clients|keys|ops)\b.*')\n.*/s, '$1\n(Did you mean --num-$2?)\n')
    .replace(
      /too many arguments for '(load|run|loadrun|capacity|ab|k8s)'.*/,
      '$1 takes only flags; a scenario goes in --scenario',
    );
}
