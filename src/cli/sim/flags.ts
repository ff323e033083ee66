/** Every flag of radish-sim, in the groups that commands take them in. */
import { Option } from 'commander';
import { InputError } from '../../input/input-error.js';
import { DIALECTS } from '../../protocol/dialect.js';
import type { ComparisonRules } from '../../sim/gate/compare.js';
import type { PlanOptions } from '../../sim/plan/plan.js';
import type { Scenario } from '../../sim/plan/scenario/schema.js';
import { parseThreshold, type Threshold } from '../../sim/settings/threshold.js';
import * as values from '../../sim/settings/values.js';
import { DEFAULT_RUN } from '../../sim/workload/defaults.js';

type ScenarioFlags = Omit<Scenario, 'clients' | 'keys' | 'ops' | 'types' | 'thresholds'>;

/** Parsed flags. One that was not given is undefined, so that a scenario can supply it. */
export interface Flags extends Omit<PlanOptions, 'scenario' | 'registry'>, ScenarioFlags, Partial<ComparisonRules> {
  numClients?: number;
  numKeys?: number;
  numOps?: number;
  scenario?: string;
  registry?: string;
  threshold?: Threshold[];
  baseline?: string;
  dryRun?: boolean;
  out?: string[];
  json?: boolean;
  quiet?: boolean;
  color?: boolean;
  metricsPort?: number;
  metricsHost?: string;
  base?: string;
  candidate?: string;
  image?: string;
  shards?: number;
  name?: string;
  secret?: string;
}

export function flag<Value>(spec: string, help: string, parse?: values.Parser<Value>): Option {
  const option = new Option(spec, help);
  return parse ? option.argParser((text) => naming(option, () => parse(text))) : option;
}

function repeatable<Value>(spec: string, help: string, parse: values.Parser<Value>): Option {
  const option = new Option(spec, `${help} (repeatable)`);
  return option.argParser((text, earlier: Value[] = []) => [...earlier, naming(option, () => parse(text))]);
}

function naming<Value>(option: Option, parse: () => Value): Value {
  try {
    return parse();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${option.long}: ${error.message}`) : error;
  }
}

function parseNames(text: string): string[] {
  const names = text.split(',').map((name) => name.trim());
  if (names.includes('')) throw values.expected('names with commas between them', text);
  return names;
}

function group(heading: string, options: Option[]): Option[] {
  return options.map((option) => option.helpGroup(`${heading}:`));
}

export const addressFlags = (): Option[] =>
  group('Target', [
    flag('--host <host>', 'server address (default: 127.0.0.1)'),
    flag('--port <port>', 'server port (default: 9000)', values.parsePort),
    flag('--url <url>', 'radish://, redis://[user:password@]host:port[/db], rediss:// or unix://'),
    flag('--embedded', 'start the bundled server for this run'),
  ]);

export const accessFlags = (): Option[] =>
  group('Target', [
    flag('--dialect <name>', `auto (default), ${DIALECTS.join(', ')}`, values.oneOf(['auto', ...DIALECTS])),
    flag('--user <name>', 'ACL user; also read from RADISH_USER'),
    flag('--password <password>', 'also read from RADISH_PASSWORD'),
    flag('--cacert <file>', 'TLS: the CA to trust'),
    flag('--cert <file>', 'TLS: client certificate, with its chain'),
    flag('--key <file>', 'TLS: client key'),
    flag('--insecure', 'TLS: accept any server certificate'),
    flag('--cluster', 'the target is a node of a Redis Cluster'),
    flag(
      '--timeout <time>',
      `longest wait for a connection, a reply or a lost target (default: ${DEFAULT_RUN.timeoutSeconds}s)`,
      values.parseTimeout,
    ),
  ]);

export const registryFlag = (): Option => flag('--registry <file>', 'a module with more registry entries');

export const dataFlags = (): Option[] =>
  group('Workload', [
    flag('--scenario <name|file>', 'the workload; flags override it (see "scenarios")'),
    flag('--num-clients <n>', `concurrent connections (default: ${DEFAULT_RUN.clients})`, values.parseClients),
    flag('--num-keys <n>', `keys per type in the load phase (default: ${DEFAULT_RUN.keys})`, values.parseKeys),
    flag('--types <a,b>', 'registry types to use (default: string,list)', parseNames),
    registryFlag(),
    flag('--key-prefix <text>', 'put before every key name'),
    flag('--seed <n>', 'source of all randomness (default: random)', values.countBetween(0)),
    flag('--threads <n>', 'threads that share the clients (default: 1)', values.parseThreads),
  ]);

export const mixFlags = (): Option[] =>
  group('Workload', [
    flag(
      '--distribution <name>',
      'uniform (default), zipf[:S], hotspot:KEYS%:OPS%, gaussian, sequential or latest',
      values.parseDistribution,
    ),
    flag('--pipeline <n>', 'operations in flight per client (default: 1)', values.parsePipeline),
    flag(
      '--refresh-every <n>',
      `operations per client between pool refreshes; 0 is never (default: ${DEFAULT_RUN.refreshEvery})`,
      values.countBetween(0),
    ),
    flag('--all-keys', 'also use, change and delete other keys under --key-prefix'),
  ]);

export const dataCareFlags = (...names: ('--replace' | '--read-only' | '--dry-run' | '--clean')[]): Option[] =>
  group('Existing data', [
    flag('--replace', "overwrite other people's keys whose names the load needs"),
    flag('--read-only', 'leave out everything that writes'),
    flag('--dry-run', 'say what would be done, and write nothing'),
    flag('--clean', "delete the simulator's keys at the end"),
  ]).filter((option) => names.some((name) => name === option.long));

export const lengthFlags = (): Option[] =>
  group('Pace', [
    flag('--num-ops <n>', `operations per client (default: ${DEFAULT_RUN.ops})`, values.countBetween(1)).conflicts([
      'duration',
      'forever',
    ]),
    flag('--duration <time>', 'run for a time instead: 60, 0.5, 90s, 5m, 2h', values.parseSeconds).conflicts('forever'),
    flag('--forever', 'run until Ctrl+C'),
  ]);

export const durationFlag = (help: string): Option[] =>
  group('Pace', [flag('--duration <time>', help, values.parseSeconds)]);

export const paceFlags = (rateHelp = 'operations a second, in total (default: closed loop)'): Option[] =>
  group('Pace', [
    flag('--rate <n>', rateHelp, values.parseRate),
    flag('--arrival <kind>', 'even (default) or poisson, under a rate', values.parseArrival),
    flag('--warmup <time>', 'run first for this long without recording', values.parseSecondsOrZero),
  ]);

export const shardFlag = (): Option[] =>
  group('Sharding', [flag('--shard <i/n>', 'take share i (from 0) of n', values.parseShard)]);

export const startAtFlag = (help = 'when the run phase begins: ISO 8601 or epoch seconds'): Option[] =>
  group('Sharding', [flag('--start-at <time>', help, values.parseInstant)]);

export const verifyFlag = (): Option[] => group('Gate', [flag('--verify', 'check every reply against a model')]);

export const thresholdFlag = (): Option[] =>
  group('Gate', [repeatable('--threshold <expr>', 'such as "p99 < 5ms" or "errors == 0"', parseThreshold)]);

export const baselineFlag = (): Option[] =>
  group('Gate', [flag('--baseline <file>', 'compare with this saved report')]);

export const regressionFlags = (): Option[] =>
  group('Gate', [
    flag('--max-regression <p>', 'how much worse is still no regression (default: 10%)', values.parsePercentage),
    flag('--strict', 'fail an inconclusive comparison too'),
  ]);

export const outputFlags = (): Option[] =>
  group('Output', [
    repeatable('--out <file>', 'write .json, .html, .md, .xml (JUnit), .csv or .hlog', String),
    flag('--json', 'print the JSON report in place of the summary'),
    flag('--quiet', 'show no progress'),
    flag('--no-color', 'use no colour (also NO_COLOR)'),
  ]);

export const metricsFlags = (): Option[] =>
  group('Output', [
    flag('--metrics-port <port>', 'serve live Prometheus metrics on this port', values.parsePort),
    flag('--metrics-host <host>', 'the address to serve them on (default: 127.0.0.1)'),
  ]);
