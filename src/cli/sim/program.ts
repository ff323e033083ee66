/** The commands of radish-sim and their help. Each command's code is loaded only when it runs. */

import { Command, type Option } from 'commander';
import { packageVersion } from '../../package.js';
import type { Phases } from '../../sim/plan/plan.js';
import { countBetween } from '../../sim/settings/values.js';
import { describeFlagError } from '../flag-error.js';
import * as flags from './flags.js';
import type { Invocation } from './invocation.js';

interface CommandDefinition {
  /** Its name and operands. */
  readonly usage: string;
  readonly summary: string;
  readonly details?: string;
  readonly flags: Option[][];
  /** Accepted so that they can be refused with a reason, or as they once were. */
  readonly hiddenFlags?: Option[][];
  /** Accepted with a notice, so that one list of flags serves `load` and `run` alike. */
  readonly ignoredFlags?: Option[][];
  readonly sendsLoad?: boolean;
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

const simulation = (phases: Phases) => async (invocation: Invocation) =>
  (await import('./commands/simulate.js')).simulateCommand(phases, invocation);

const targetFlags = (): Option[][] => [flags.addressFlags(), flags.accessFlags()];
const workloadFlags = (): Option[][] => [flags.dataFlags(), flags.mixFlags()];
/** A server that was only just started has no keys, so `--embedded` is of use only where they are loaded too. */
const isEmbedded = (option: Option): boolean => option.long === '--embedded';
const isKeyCount = (option: Option): boolean => option.long === '--num-keys';
const namesKeys = (option: Option): boolean => ['--scenario', '--registry', '--key-prefix'].includes(option.long ?? '');
const runFlags = (): Option[][] => [
  ...workloadFlags(),
  flags.lengthFlags(),
  flags.paceFlags(),
  ...targetFlags(),
  flags.thresholdFlag(),
  flags.baselineFlag(),
  flags.regressionFlags(),
  flags.outputFlags(),
  flags.metricsFlags(),
  flags.shardFlag(),
  flags.startAtFlag(),
];

function definitions(): CommandDefinition[] {
  return [
    {
      usage: 'loadrun',
      sendsLoad: true,
      summary: 'create the keys, then run the mix on them',
      details: 'With no target named and nothing on 127.0.0.1:9000, it starts the bundled server.',
      flags: [...runFlags(), flags.verifyFlag(), flags.dataCareFlags('--replace', '--dry-run', '--clean')],
      hiddenFlags: [flags.dataCareFlags('--read-only')],
      examples: [
        'loadrun --num-clients 50',
        'loadrun --duration 60 --rate 10k --out report.html',
        'loadrun --url redis://127.0.0.1:6379 --scenario ycsb-b',
        'loadrun --embedded --verify --threshold "p99 < 50ms"',
      ],
      run: simulation('loadrun'),
    },
    {
      usage: 'load',
      sendsLoad: true,
      summary: 'create the keys, then exit',
      flags: [
        flags.dataFlags(),
        ...targetFlags(),
        flags.dataCareFlags('--replace', '--dry-run'),
        flags.outputFlags(),
        flags.shardFlag(),
      ],
      hiddenFlags: [flags.verifyFlag(), flags.dataCareFlags('--read-only')],
      ignoredFlags: [flags.mixFlags(), flags.lengthFlags(), flags.paceFlags()],
      examples: ['load --num-keys 100k', 'load --port 6379 --types string,hash'],
      run: simulation('load'),
    },
    {
      usage: 'run',
      sendsLoad: true,
      summary: 'discover existing keys and run the mix on them',
      flags: [
        ...runFlags().map((group) => group.filter((option) => !isEmbedded(option) && !isKeyCount(option))),
        flags.dataCareFlags('--replace', '--read-only', '--dry-run', '--clean'),
      ],
      ignoredFlags: [flags.dataFlags().filter(isKeyCount)],
      hiddenFlags: [flags.verifyFlag(), flags.addressFlags().filter(isEmbedded)],
      examples: ['run --duration 5m', 'run --forever --rate 2000 --metrics-port 9464'],
      run: simulation('run'),
    },
    {
      usage: 'clean',
      summary: "delete the simulator's keys, and no others",
      details: 'Give it the --key-prefix, and any --scenario or --registry with types of its own, that the load had.',
      flags: [
        flags.dataFlags().filter(namesKeys),
        flags.addressFlags().filter((option) => !isEmbedded(option)),
        flags.accessFlags(),
        flags.dataCareFlags('--dry-run'),
        flags.outputFlags().filter((option) => option.long !== '--out'),
      ],
      ignoredFlags: [flags.dataFlags().filter((option) => !namesKeys(option))],
      examples: ['clean --port 6379', 'clean --url redis://staging:6379 --key-prefix test: --dry-run'],
      run: async (invocation) => (await import('./commands/clean.js')).cleanCommand(invocation),
    },
    {
      usage: 'capacity',
      sendsLoad: true,
      summary: 'find the highest rate that meets the thresholds',
      flags: [
        flags.thresholdFlag(),
        ...workloadFlags(),
        flags.durationFlag('length of each step (default: 3s)'),
        flags.paceFlags('the first rate to try (default: found by a short closed loop)'),
        ...targetFlags(),
        flags.dataCareFlags('--replace', '--read-only', '--dry-run', '--clean'),
        flags.outputFlags(),
        flags.metricsFlags(),
      ],
      examples: [
        'capacity --port 6379 --threshold "p99 < 5ms"',
        'capacity --embedded --threshold "p50 < 1ms" --out capacity.html',
      ],
      run: async (invocation) => (await import('./commands/capacity.js')).capacityCommand(invocation),
    },
    {
      usage: 'ab',
      sendsLoad: true,
      summary: 'compare two live servers in interleaved rounds',
      flags: [
        [
          flags.flag('--base <url>', 'the server to compare with').makeOptionMandatory().helpGroup('Target:'),
          flags.flag('--candidate <url>', 'the server to judge').makeOptionMandatory().helpGroup('Target:'),
        ],
        flags.accessFlags(),
        ...workloadFlags(),
        flags.durationFlag('length of all rounds together (default: 20s)'),
        flags.paceFlags(),
        flags.dataCareFlags('--replace', '--read-only', '--dry-run', '--clean'),
        flags.regressionFlags(),
        flags.thresholdFlag(),
        flags.outputFlags(),
      ],
      examples: ['ab --base radish://localhost:9000 \\\n    --candidate radish://localhost:9001'],
      run: async (invocation) => (await import('./commands/ab.js')).abCommand(invocation),
    },
    {
      usage: 'compare <base> <new>',
      summary: 'compare two saved reports',
      flags: [flags.regressionFlags(), flags.outputFlags()],
      examples: ['compare main.json branch.json --max-regression 15% --out compare.md'],
      run: async (invocation) => (await import('./commands/compare.js')).compareCommand(invocation),
    },
    {
      usage: 'report <file>',
      summary: 'render or gate a saved report again',
      flags: [flags.thresholdFlag(), flags.outputFlags()],
      examples: ['report run.json --out run.html', 'report run.json --threshold "S_GET.p99 < 2ms"'],
      run: async (invocation) => (await import('./commands/report.js')).reportCommand(invocation),
    },
    {
      usage: 'merge <file...>',
      summary: 'join the reports of a sharded run',
      details: 'A file may be a log with a report on some of its lines, and - is standard input.',
      flags: [flags.thresholdFlag(), flags.outputFlags()],
      examples: ['merge shard-*.json --threshold "p99 < 5ms" --out all.html', 'merge - < pods.log'],
      run: async (invocation) => (await import('./commands/merge.js')).mergeCommand(invocation),
    },
    {
      usage: 'k8s',
      summary: 'print a Kubernetes Job that runs the workload sharded',
      flags: [
        [
          flags.flag('--image <image>', 'an image with radish-sim on its PATH').makeOptionMandatory(),
          flags.flag('--shards <n>', 'how many pods', countBetween(1, 100_000)).makeOptionMandatory(),
          flags.flag('--name <name>', 'of the Job and its ConfigMap (default: radish-sim)'),
          flags.flag(
            '--secret <name>',
            'the Secret with the keys "password" and, for --key, "tls.key" (default: radish-sim)',
          ),
        ].map((option) => option.helpGroup('Job:')),
        ...workloadFlags(),
        flags.lengthFlags().filter((option) => option.long !== '--forever'),
        flags.paceFlags(),
        flags.addressFlags().filter((option) => !isEmbedded(option)),
        flags.accessFlags(),
        flags.dataCareFlags('--replace', '--clean'),
        flags.verifyFlag(),
        flags.thresholdFlag(),
        flags.startAtFlag('when the run phase begins (default: in two minutes)'),
      ],
      examples: [
        'k8s --image radish-sim:0.1.0 --shards 4 --host redis --port 6379 \\\n    --num-clients 200 --duration 5m > job.yml',
      ],
      run: async (invocation) => (await import('./commands/k8s.js')).k8sCommand(invocation),
    },
    {
      usage: 'scenarios [name]',
      summary: 'list the built-in scenarios, or print one',
      flags: [],
      examples: ['scenarios', 'scenarios ycsb-a > mine.yml'],
      run: async (invocation) => (await import('./commands/scenarios.js')).scenariosCommand(invocation),
    },
    {
      usage: 'types',
      summary: 'list the registry types with their operations and weights',
      flags: [[flags.registryFlag()], flags.accessFlags().filter((option) => option.long === '--dialect')],
      examples: ['types', 'types --dialect redis'],
      run: async (invocation) => (await import('./commands/types.js')).typesCommand(invocation),
    },
  ];
}

/** Resolves with the exit code, or rejects with what went wrong. */
export async function runProgram(argv: string[]): Promise<number> {
  let exitCode = 0;
  const program = new Command('radish-sim')
    .description('Workload simulator and load tester for key-value servers.')
    .version(packageVersion)
    .addHelpText('after', EPILOGUE)
    .configureHelp({
      subcommandTerm: (command) => `${command.name()} ${command.usage().replace('[options]', '').trim()}`,
    })
    .configureOutput({ outputError: (text, write) => write(describeFlagError('radish-sim', withHints(text))) })
    .exitOverride();
  for (const { usage, summary, details, examples, run, ...definition } of definitions()) {
    const command = program
      .command(usage)
      .summary(summary)
      .description(`${summary[0].toUpperCase()}${summary.slice(1)}. ${details ?? ''}`.trim())
      .addHelpText('after', `\nExamples:\n${examples.map((example) => `  radish-sim ${example}`).join('\n')}`)
      .action(async () => {
        for (const notice of notices()) process.stderr.write(`${notice}\n`);
        if (definition.sendsLoad) (await import('./tune-v8.js')).holdYoungGeneration();
        exitCode = await run({ flags: command.opts(), operands: command.args, argv });
      });
    for (const option of definition.flags.flat()) command.addOption(option);
    for (const option of [definition.hiddenFlags ?? [], definition.ignoredFlags ?? []].flat(2))
      command.addOption(option.hideHelp());
    const notices = watchIgnoredFlags(command, definition.ignoredFlags?.flat() ?? []);
  }
  await program.parseAsync(argv, { from: 'user' });
  return exitCode;
}

/** Gives, once the command line is parsed, a notice for each flag on it that will not count. */
function watchIgnoredFlags(command: Command, ignored: readonly Option[]): () => string[] {
  const given = new Map<Option, Set<string>>();
  for (const option of command.options) {
    command.on(`option:${option.name()}`, (text) => given.set(option, (given.get(option) ?? new Set()).add(text)));
  }
  return () =>
    [...given].flatMap(([option, texts]) => {
      if (ignored.includes(option)) return `${option.long} has no effect on ${command.name()}.`;
      const isReplaced = texts.size > 1 && !option.description.endsWith('(repeatable)');
      return isReplaced ? `${option.long} is given more than once; only the last counts.` : [];
    });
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
