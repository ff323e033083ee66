/** The commands of radish-sim, and what their help says. The code of all but the usual ones is loaded only when they run. */
import type { Phases } from '../../sim/plan/plan.js';
import type { SettingName } from '../../sim/settings/index.js';
import type { CommandName } from '../../sim/settings/setting.js';
import { simulateCommand } from './commands/simulate.js';
import type { Invocation } from './invocation.js';

export interface CommandDefinition {
  /** What it is for. Help groups the commands by this. */
  readonly purpose: 'Measure' | 'Compare' | 'Replay' | 'Scale out' | 'Look up' | 'Keys';
  readonly operands?: string;
  readonly summary: string;
  readonly details?: string;
  readonly examples: readonly string[];
  /** The flags that most people need, which its help shows first. */
  readonly usual?: readonly SettingName[];
  readonly sendsLoad?: boolean;
  /** Flags that it does not know are its operands. */
  readonly passesFlagsOn?: boolean;
  /** Resolves with the exit code. */
  run(invocation: Invocation): Promise<number>;
}

const simulation = (phases: Phases) => (invocation: Invocation) => simulateCommand(phases, invocation);

export const COMMANDS: Record<CommandName, CommandDefinition> = {
  loadrun: {
    purpose: 'Measure',
    summary: 'create keys, then run a workload on them',
    details: 'With no target named and nothing on 127.0.0.1:9000, it starts the bundled server.',
    examples: [
      'loadrun --num-clients 50',
      'loadrun -p 6379 --reads 90% -d 1kb --key-prefix test: --clean',
      'loadrun -p 6379 --duration 60 --rate 10k --out report.html',
      'loadrun --embedded --verify --threshold "p99 < 50ms"',
    ],
    usual: [
      'url',
      'port',
      'clients',
      'duration',
      'rate',
      'reads',
      'size',
      'keys',
      'scenario',
      'keyPrefix',
      'clean',
      'thresholds',
      'out',
      'dryRun',
    ],
    sendsLoad: true,
    run: simulation('loadrun'),
  },
  run: {
    purpose: 'Measure',
    summary: 'run a workload on the keys of an earlier load',
    examples: ['run -p 6379 --duration 5m', 'run -p 6379 --forever --rate 2000 --metrics-port 9464'],
    usual: ['url', 'port', 'clients', 'duration', 'rate', 'scenario', 'keyPrefix', 'thresholds', 'out'],
    sendsLoad: true,
    run: simulation('run'),
  },
  capacity: {
    purpose: 'Measure',
    summary: 'find the highest rate that meets your thresholds',
    examples: [
      'capacity -p 6379 -c 50 --threshold "p99 < 5ms"',
      'capacity --embedded --threshold "p50 < 1ms" --out capacity.html',
    ],
    usual: ['url', 'port', 'thresholds', 'clients', 'scenario', 'duration', 'out'],
    sendsLoad: true,
    run: async (invocation) => (await import('./commands/capacity.js')).capacityCommand(invocation),
  },
  memtier: {
    purpose: 'Measure',
    operands: '[flags...]',
    summary: "run a command line of memtier_benchmark's",
    details: 'Its flags keep their meanings and defaults. One that cannot be honoured is refused by name.',
    examples: [
      'memtier -p 6379 --ratio 1:4 --test-time 10 --out report.html',
      'memtier --command "HSET __key__ f __data__" --print-scenario',
    ],
    usual: ['out', 'thresholds', 'printScenario'],
    sendsLoad: true,
    passesFlagsOn: true,
    run: async (invocation) => (await import('./commands/memtier.js')).memtierCommand(invocation),
  },
  sweep: {
    purpose: 'Compare',
    summary: 'run every combination of some servers and settings',
    examples: [
      'sweep -p 6379 --vary clients=1,10,50',
      'sweep --target old=redis://127.0.0.1:6379 \\\n    --target new=redis://127.0.0.1:6380 --scenario get-set \\\n    --vary pipeline=1,16 --vary value-size=100,4kb --out sweep.html',
    ],
    usual: ['targets', 'vary', 'repeat', 'scenario', 'duration', 'out'],
    sendsLoad: true,
    run: async (invocation) => (await import('./commands/sweep.js')).sweepCommand(invocation),
  },
  ab: {
    purpose: 'Compare',
    summary: 'say whether one live server is slower than another',
    details: 'They take turns in short rounds, so that both meet the same noise.',
    examples: ['ab --base redis://127.0.0.1:6379 \\\n    --candidate redis://127.0.0.1:6380 -c 50'],
    usual: ['base', 'candidate', 'clients', 'scenario', 'replay', 'duration', 'maxRegression', 'out'],
    sendsLoad: true,
    run: async (invocation) => (await import('./commands/ab.js')).abCommand(invocation),
  },
  compare: {
    purpose: 'Compare',
    operands: '<base> <new>',
    summary: 'say whether one saved run is slower than another',
    examples: ['compare main.json branch.json --max-regression 15% --out compare.md'],
    usual: ['maxRegression', 'out'],
    run: async (invocation) => (await import('./commands/compare.js')).compareCommand(invocation),
  },
  record: {
    purpose: 'Replay',
    summary: "save a live server's traffic",
    details: 'It uses MONITOR, which slows the server. The file holds real keys and values.',
    examples: ['record -p 6379 --duration 60 --out traffic.txt', 'record --cluster -p 7000 --out traffic.txt.gz'],
    usual: ['url', 'port', 'duration', 'out'],
    run: async (invocation) => (await import('./commands/record.js')).recordCommand(invocation),
  },
  replay: {
    purpose: 'Replay',
    operands: '<file>',
    summary: 'send recorded traffic to a server',
    details: "It reads MONITOR's text, Twitter's and Meta's cache traces, and JSON requests, gzipped or not.",
    examples: [
      'replay traffic.txt -p 6380 --out report.html',
      'replay traffic.txt -p 6380 --speed 5 --key-prefix test: --clean',
    ],
    usual: ['url', 'port', 'speed', 'keyPrefix', 'clean', 'thresholds', 'out', 'dryRun'],
    sendsLoad: true,
    run: ({ flags, operands, argv }) =>
      simulation(flags.readOnly ? 'run' : 'loadrun')({ flags: { ...flags, replay: operands[0] }, operands, argv }),
  },
  clone: {
    purpose: 'Replay',
    operands: '<file>',
    summary: 'describe a recording, and write a scenario like it',
    details: 'The scenario holds none of its values or identifiers.',
    examples: ['clone traffic.txt --out production.yml --out production.html'],
    usual: ['out'],
    run: async (invocation) => (await import('./commands/clone.js')).cloneCommand(invocation),
  },
  load: {
    purpose: 'Keys',
    summary: 'create keys, then exit',
    examples: ['load -p 6379 --num-keys 100k', 'load -p 6379 --types string,hash'],
    usual: ['url', 'port', 'keys', 'size', 'scenario', 'keyPrefix'],
    sendsLoad: true,
    run: simulation('load'),
  },
  clean: {
    purpose: 'Keys',
    summary: "delete the simulator's keys, and no others",
    details: 'Give it the --key-prefix, and any --scenario or --registry with types of its own, that the load had.',
    examples: ['clean -p 6379', 'clean --url redis://staging:6379 --key-prefix test: --dry-run'],
    usual: ['url', 'port', 'keyPrefix', 'scenario', 'dryRun'],
    run: async (invocation) => (await import('./commands/clean.js')).cleanCommand(invocation),
  },
  k8s: {
    purpose: 'Scale out',
    summary: 'print a Kubernetes Job that runs a workload in shards',
    examples: [
      'k8s --image radish-sim:0.1.0 --shards 4 --host redis --port 6379 \\\n    --num-clients 200 --duration 5m > job.yml',
    ],
    usual: ['image', 'shards', 'url', 'clients', 'duration', 'rate', 'scenario'],
    run: async (invocation) => (await import('./commands/k8s.js')).k8sCommand(invocation),
  },
  merge: {
    purpose: 'Scale out',
    operands: '<file...>',
    summary: "join the reports of a run's shards",
    details: 'A file may be a log with a report on some of its lines, and - is standard input.',
    examples: ['merge shard-*.json --threshold "p99 < 5ms" --out all.html', 'merge - < pods.log'],
    usual: ['thresholds', 'out'],
    run: async (invocation) => (await import('./commands/merge.js')).mergeCommand(invocation),
  },
  report: {
    purpose: 'Look up',
    operands: '<file>',
    summary: 'show, convert or gate a saved report',
    examples: ['report run.json --out run.html', 'report run.json --threshold "GET.p99 < 2ms"'],
    usual: ['out', 'thresholds'],
    run: async (invocation) => (await import('./commands/report.js')).reportCommand(invocation),
  },
  scenarios: {
    purpose: 'Look up',
    operands: '[name]',
    summary: 'list the built-in scenarios, or print one',
    examples: ['scenarios', 'scenarios ycsb-a > mine.yml'],
    run: async (invocation) => (await import('./commands/scenarios.js')).scenariosCommand(invocation),
  },
  types: {
    purpose: 'Look up',
    summary: 'list the data types with their operations and weights',
    examples: ['types', 'types --dialect redis'],
    run: async (invocation) => (await import('./commands/types.js')).typesCommand(invocation),
  },
};
