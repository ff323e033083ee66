/** The commands of radish-sim and their help. The code of all but the usual ones is loaded only when they run. */

import { Command } from 'commander';
import { packageVersion } from '../../package.js';
import type { Phases } from '../../sim/plan/plan.js';
import type { CommandName } from '../../sim/settings/setting.js';
import { describeFlagError } from '../flag-error.js';
import { simulateCommand } from './commands/simulate.js';
import { addFlags } from './flags.js';
import type { Invocation } from './invocation.js';
import { holdYoungGeneration } from './tune-v8.js';

interface CommandDefinition {
  readonly operands?: string;
  readonly summary: string;
  readonly details?: string;
  readonly sendsLoad?: boolean;
  /** Flags that it does not know are its operands. */
  readonly passesFlagsOn?: boolean;
  readonly examples: string[];
  /** Resolves with the exit code. */
  run(invocation: Invocation): Promise<number>;
}

const EPILOGUE = `
Examples:
  radish-sim loadrun --num-clients 50
  radish-sim loadrun --duration 60 --rate 10k --out report.html
  radish-sim loadrun --url redis://127.0.0.1:6379 --threshold "p99 < 5ms"
  radish-sim loadrun --help

Exit codes: 0 passed, 1 failed, 2 bad flags or files, 3 target unreachable,
130 and 143 cut short by SIGINT and SIGTERM.`;

const simulation = (phases: Phases) => (invocation: Invocation) => simulateCommand(phases, invocation);

const COMMANDS: Record<CommandName, CommandDefinition> = {
  loadrun: {
    sendsLoad: true,
    summary: 'create the keys, then run the mix on them',
    details: 'With no target named and nothing on 127.0.0.1:9000, it starts the bundled server.',
    examples: [
      'loadrun --num-clients 50',
      'loadrun -p 6379 --reads 90% -d 1kb --key-name "user:{n}" --ttl 10m',
      'loadrun --duration 60 --rate 10k --out report.html',
      'loadrun --url redis://127.0.0.1:6379 --scenario ycsb-b',
      'loadrun --embedded --verify --threshold "p99 < 50ms"',
    ],
    run: simulation('loadrun'),
  },
  load: {
    sendsLoad: true,
    summary: 'create the keys, then exit',
    examples: ['load --num-keys 100k', 'load --port 6379 --types string,hash'],
    run: simulation('load'),
  },
  run: {
    sendsLoad: true,
    summary: 'discover existing keys and run the mix on them',
    examples: ['run --duration 5m', 'run --forever --rate 2000 --metrics-port 9464'],
    run: simulation('run'),
  },
  clean: {
    summary: "delete the simulator's keys, and no others",
    details: 'Give it the --key-prefix, and any --scenario or --registry with types of its own, that the load had.',
    examples: ['clean --port 6379', 'clean --url redis://staging:6379 --key-prefix test: --dry-run'],
    run: async (invocation) => (await import('./commands/clean.js')).cleanCommand(invocation),
  },
  capacity: {
    sendsLoad: true,
    summary: 'find the highest rate that meets the thresholds',
    examples: [
      'capacity --port 6379 --threshold "p99 < 5ms"',
      'capacity --embedded --threshold "p50 < 1ms" --out capacity.html',
    ],
    run: async (invocation) => (await import('./commands/capacity.js')).capacityCommand(invocation),
  },
  ab: {
    sendsLoad: true,
    summary: 'compare two live servers in interleaved rounds',
    examples: ['ab --base radish://localhost:9000 \\\n    --candidate radish://localhost:9001'],
    run: async (invocation) => (await import('./commands/ab.js')).abCommand(invocation),
  },
  memtier: {
    operands: '[flags...]',
    sendsLoad: true,
    passesFlagsOn: true,
    summary: "run a command line of memtier_benchmark's",
    details: 'Its flags keep their meanings and defaults. One that cannot be honoured is refused by name.',
    examples: [
      'memtier -p 6379 --ratio 1:4 --test-time 10 --out report.html',
      'memtier --command "HSET __key__ f __data__" --print-scenario',
    ],
    run: async (invocation) => (await import('./commands/memtier.js')).memtierCommand(invocation),
  },
  record: {
    summary: "save a live server's traffic",
    details: 'It uses MONITOR, which slows the server. The file holds real keys and values.',
    examples: ['record -p 6379 --duration 60 --out traffic.txt', 'record --cluster -p 7000 --out traffic.txt.gz'],
    run: async (invocation) => (await import('./commands/record.js')).recordCommand(invocation),
  },
  replay: {
    operands: '<file>',
    sendsLoad: true,
    summary: 'send recorded traffic to a server',
    details: "It reads MONITOR's text, Twitter's and Meta's cache traces, and JSON requests, gzipped or not.",
    examples: [
      'replay traffic.txt -p 6380 --out report.html',
      'replay traffic.txt -p 6380 --speed 5 --key-prefix test: --clean',
    ],
    run: ({ flags, operands, argv }) =>
      simulation(flags.readOnly ? 'run' : 'loadrun')({ flags: { ...flags, replay: operands[0] }, operands, argv }),
  },
  clone: {
    operands: '<file>',
    summary: 'describe a recording, and write a scenario like it',
    details: 'The scenario holds none of its values or identifiers.',
    examples: ['clone traffic.txt --out production.yml --out production.html'],
    run: async (invocation) => (await import('./commands/clone.js')).cloneCommand(invocation),
  },
  sweep: {
    sendsLoad: true,
    summary: 'run every combination of some settings and servers',
    examples: [
      'sweep --target redis://127.0.0.1:6379 --vary clients=1,10,50',
      'sweep --target old=redis://127.0.0.1:6379 \\\n    --target new=redis://127.0.0.1:6380 --scenario get-set \\\n    --vary pipeline=1,16 --vary value-size=100,4kb --out sweep.html',
    ],
    run: async (invocation) => (await import('./commands/sweep.js')).sweepCommand(invocation),
  },
  compare: {
    operands: '<base> <new>',
    summary: 'compare two saved reports',
    examples: ['compare main.json branch.json --max-regression 15% --out compare.md'],
    run: async (invocation) => (await import('./commands/compare.js')).compareCommand(invocation),
  },
  report: {
    operands: '<file>',
    summary: 'render or gate a saved report again',
    examples: ['report run.json --out run.html', 'report run.json --threshold "S_GET.p99 < 2ms"'],
    run: async (invocation) => (await import('./commands/report.js')).reportCommand(invocation),
  },
  merge: {
    operands: '<file...>',
    summary: 'join the reports of a sharded run',
    details: 'A file may be a log with a report on some of its lines, and - is standard input.',
    examples: ['merge shard-*.json --threshold "p99 < 5ms" --out all.html', 'merge - < pods.log'],
    run: async (invocation) => (await import('./commands/merge.js')).mergeCommand(invocation),
  },
  k8s: {
    summary: 'print a Kubernetes Job that runs the workload sharded',
    examples: [
      'k8s --image radish-sim:0.1.0 --shards 4 --host redis --port 6379 \\\n    --num-clients 200 --duration 5m > job.yml',
    ],
    run: async (invocation) => (await import('./commands/k8s.js')).k8sCommand(invocation),
  },
  scenarios: {
    operands: '[name]',
    summary: 'list the built-in scenarios, or print one',
    examples: ['scenarios', 'scenarios ycsb-a > mine.yml'],
    run: async (invocation) => (await import('./commands/scenarios.js')).scenariosCommand(invocation),
  },
  types: {
    summary: 'list the registry types with their operations and weights',
    examples: ['types', 'types --dialect redis'],
    run: async (invocation) => (await import('./commands/types.js')).typesCommand(invocation),
  },
};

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
    .description('Workload simulator and load tester for key-value servers.')
    .version(packageVersion)
    .addHelpText('after', EPILOGUE)
    .configureHelp({
      subcommandTerm: (command) => `${command.name()} ${command.usage().replace('[options]', '').trim()}`,
    })
    .configureOutput({ outputError: (text, write) => write(describeFlagError('radish-sim', withHints(text))) })
    .exitOverride();
  for (const [
    name,
    { operands = '', summary, details = '', examples, sendsLoad, passesFlagsOn, run },
  ] of Object.entries(COMMANDS)) {
    const command = program
      .command(`${name} ${operands}`.trim())
      .summary(summary)
      .description(`${summary[0].toUpperCase()}${summary.slice(1)}. ${details}`.trim())
      .addHelpText('after', `\nExamples:\n${examples.map((example) => `  radish-sim ${example}`).join('\n')}`);
    if (passesFlagsOn) command.allowUnknownOption().helpOption('--help');
    // Making every command's flags would take longer than reading one's.
    if (argv[0] !== name && Object.hasOwn(COMMANDS, argv[0])) continue;
    const readFlags = addFlags(command, name as CommandName);
    command.action(async () => {
      const { flags, notices } = readFlags();
      for (const notice of notices) process.stderr.write(`${notice}\n`);
      if (sendsLoad) holdYoungGeneration();
      onExitCode(await run({ flags, operands: command.args, argv }));
    });
  }
  return program;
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
