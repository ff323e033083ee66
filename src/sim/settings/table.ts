/**
 * Every setting of radish-sim. Flags, help, the scenario format, the report's `config`, the flag reference and the command
 * that repeats a run all derive from these rows. `Setting` says what each column means.
 */
import { DIALECTS } from '../../protocol/dialect.js';
import { parseDistribution } from './distribution.js';
import type { Setting } from './setting.js';
import * as sizes from './sizes.js';
import { parseThreshold } from './threshold.js';
import * as values from './values.js';

export const MAX_KEY_NUMBER = 2 ** 31 - 1;

const RUNS = ['loadrun', 'run'] as const;
const SENDING = [...RUNS, 'load', 'capacity', 'ab', 'sweep'] as const;
const WORKLOADS = [...SENDING, 'k8s'] as const;
const MIXING = [...RUNS, 'capacity', 'ab', 'sweep', 'k8s'] as const;
const ADDRESSED = [...RUNS, 'load', 'capacity', 'clean', 'k8s', 'record', 'replay', 'sweep'] as const;
const CONNECTING = [...ADDRESSED, 'ab'] as const;
const COMPARING = [...RUNS, 'ab', 'compare', 'replay'] as const;
const REPORTING = [...SENDING, 'memtier', 'replay', 'clone', 'compare', 'report', 'merge'] as const;
const REPLAYING = ['replay', 'ab', 'sweep'] as const;
const OF_THE_MIX = { on: MIXING, ignoredOn: ['load'] } as const;
const OF_ANY_RUN = { ...OF_THE_MIX, on: [...MIXING, 'replay'] } as const;

// biome-ignore format: a row reads best as its flag and help, then what it takes, then where it goes
export const SETTINGS = {
  targets: {
    flag: '--target <[label=]url>', section: 'Sweep', help: 'a server to run on',
    parse: String, on: ['sweep'], isRepeatable: true, excludes: ['url', 'host', 'port', 'embedded'], withheld: 'credentials',
  },
  vary: {
    flag: '--vary <setting=a,b>', section: 'Sweep', help: 'a flag or a scenario path, and its values; use ; if they hold commas',
    parse: values.parseVariation, on: ['sweep'], isRepeatable: true,
  },
  repeat: {
    flag: '--repeat <n>', section: 'Sweep', help: 'runs of each combination (default: 1)',
    parse: values.countBetween(1, 1000), on: ['sweep'],
  },
  image: {
    flag: '--image <image>', section: 'Job', help: 'an image with radish-sim on its PATH',
    parse: String, on: ['k8s'], isRequired: true,
  },
  shards: {
    flag: '--shards <n>', section: 'Job', help: 'how many pods',
    parse: values.countBetween(1, 100_000), on: ['k8s'], isRequired: true,
  },
  jobName: {
    flag: '--name <name>', section: 'Job', help: 'of the Job and its ConfigMap',
    parse: String, on: ['k8s'], initial: 'radish-sim',
  },
  secret: {
    flag: '--secret <name>', section: 'Job', help: 'the Secret with the keys "password" and, for --key, "tls.key"',
    parse: String, on: ['k8s'], initial: 'radish-sim',
  },

  scenario: {
    flag: '--scenario <name|file>', section: 'Workload', help: 'the workload; flags override it (see "scenarios")',
    parse: String, on: [...WORKLOADS, 'clean'],
  },
  replay: {
    flag: '--replay <file>', section: 'Workload', help: 'send this recording in place of a scenario',
    parse: String, on: ['ab', 'sweep'],
  },
  preload: {
    flag: '--no-preload', section: 'Workload', help: 'do not create the keys that a recording reads before it writes them',
    on: REPLAYING,
  },
  clients: {
    flag: '-c, --num-clients <n>', section: 'Workload', help: 'concurrent connections',
    helpOn: { replay: 'the most connections (default: one for each recorded client, up to 500)' },
    parse: values.countBetween(1, 1_000_000), on: [...WORKLOADS, 'replay'], ignoredOn: ['clean'], initial: 10, inScenario: true,
    field: 'clients',
  },
  keys: {
    flag: '--num-keys <n>', section: 'Workload', help: 'keys per type',
    helpOn: { run: 'keys per type in a fixed key space; without it they are listed' },
    parse: values.countBetween(1, MAX_KEY_NUMBER), on: [...WORKLOADS, 'clean'], initial: 5000, inScenario: true,
    field: 'keys',
  },
  reads: {
    flag: '--reads <p>', section: 'Workload', help: 'only reads and writes of strings, this many of them reads: 90%',
    parse: values.parseShare, on: WORKLOADS, ignoredOn: ['clean'], excludes: ['commands', 'types'],
  },
  commands: {
    flag: '--command <[w:]template>', section: 'Workload', help: 'only these commands, by weight: "9:GET {key}"',
    parse: values.parseWeighted, on: [...WORKLOADS, 'clean'], isRepeatable: true, excludes: ['types'],
  },
  size: {
    flag: '-d, --value-size <size>', section: 'Workload', help: '1kb, 64..4kb, or by weight 100:90,16kb:9,1mb:1',
    parse: sizes.parseSize, on: WORKLOADS, ignoredOn: ['clean'], inScenario: true,
  },
  values: {
    flag: '--values <kind>', section: 'Workload', help: 'letters (default), random, json or compressible:3',
    parse: sizes.parseValueKind, on: [...WORKLOADS, 'clean'], inScenario: true,
  },
  ttl: {
    flag: '--ttl <time>', section: 'Workload', help: 'for every key: 60s, 1m..1h or none',
    parse: sizes.parseTtl, on: WORKLOADS, ignoredOn: ['clean'], inScenario: true,
  },
  keyName: {
    flag: '--key-name <template>', section: 'Workload', help: 'such as user:{n}:profile, k{n:012} or {type}:{n}',
    parse: sizes.parseKeyName, on: [...WORKLOADS, 'clean'], inScenario: true,
  },
  keySpace: {
    flag: '--key-space <kind>', section: 'Workload', help: 'pool, the keys that exist (default), or fixed, all of 1 to N',
    parse: values.oneOf(['pool', 'fixed']), ...OF_THE_MIX, inScenario: true, field: 'keySpace', isFreeInComparisons: true,
  },
  firstKey: {
    flag: '--first-key <n>', section: 'Workload', help: 'the number that a fixed key space starts at (default: 1)',
    parse: values.countBetween(0, MAX_KEY_NUMBER), on: WORKLOADS, inScenario: true, field: 'firstKey',
  },
  cacheAside: {
    flag: '--cache-aside', section: 'Workload', help: 'follow a read that misses with a write of its key',
    ...OF_THE_MIX, inScenario: true, field: 'cacheAside',
  },
  order: {
    flag: '--order <kind>', section: 'Workload', help: 'random (default), or cycle: each client takes the operations in turn',
    parse: values.oneOf(['random', 'cycle']), ...OF_THE_MIX, inScenario: true, field: 'order',
  },
  sameSeed: {
    flag: '--same-seed', section: 'Workload', help: 'every client makes the same random choices',
    ...OF_THE_MIX, inScenario: true, field: 'sameSeed',
  },
  changes: {
    flag: '--set <path=value>', section: 'Workload', help: 'any scenario setting, as in types.hash.size=100',
    parse: values.parseAssignment, on: [...WORKLOADS, 'clean'], isRepeatable: true,
  },
  printScenario: { flag: '--print-scenario', section: 'Output', help: 'print the scenario, and run nothing', on: ['memtier'] },
  types: {
    flag: '--types <a,b>', section: 'Workload', help: 'data types to use (default: string,list)', helpOn: { clean: 'only the keys of these types' },
    parse: values.parseNames, on: [...WORKLOADS, 'clean'],
  },
  registry: {
    flag: '--registry <file>', section: 'Workload', help: 'a module with more registry entries',
    parse: String, on: [...WORKLOADS, 'clean', 'types'],
  },
  keyPrefix: {
    flag: '--key-prefix <text>', section: 'Workload', help: 'put before every key name',
    parse: String, on: [...WORKLOADS, 'clean', 'replay'], initial: '', inScenario: true, field: 'keyPrefix',
    isFreeInComparisons: true,
  },
  seed: {
    flag: '--seed <n>', section: 'Workload', help: 'source of all randomness (default: random)',
    parse: values.countBetween(0), on: [...WORKLOADS, 'memtier', 'replay'], ignoredOn: ['clean'], initial: 0, inScenario: true, field: 'seed',
    isFreeInComparisons: true, withheld: 'fromRepeat',
  },
  threads: {
    flag: '--threads <n>', section: 'Workload', help: 'threads that share the clients',
    parse: values.countBetween(1, 256), on: [...WORKLOADS, 'replay'], ignoredOn: ['clean'], initial: 1, inScenario: true,
    field: 'threads', isFreeInComparisons: true,
  },
  distribution: {
    flag: '--distribution <name>', section: 'Workload',
    help: 'which keys are picked: uniform, zipf[:S], hotspot:KEYS%:OPS%, gaussian, sequential, partitioned or latest',
    parse: parseDistribution, ...OF_THE_MIX, initial: 'uniform', inScenario: true, field: 'distribution',
  },
  pipeline: {
    flag: '-P, --pipeline <n>', section: 'Workload', help: 'operations in flight per client',
    helpOn: { replay: 'commands in flight per client (default: 100 while times are kept, else 1)' },
    parse: values.countBetween(1, 100_000), ...OF_ANY_RUN, initial: 1, inScenario: true, field: 'pipeline',
  },
  refreshEvery: {
    flag: '--refresh-every <n>', section: 'Workload',
    help: 'operations per client between listings of the keys; 0 is never',
    parse: values.countBetween(0), ...OF_THE_MIX, initial: 5000, inScenario: true, field: 'refreshEvery',
  },

  ops: {
    flag: '-n, --num-ops <n>', section: 'Pace', help: 'operations per client (default: 10000)',
    parse: values.countBetween(1), on: [...RUNS, 'sweep', 'k8s'], ignoredOn: ['load'], excludes: ['duration', 'forever'],
    initial: null, inScenario: true, field: 'ops', isFreeInComparisons: true,
  },
  duration: {
    flag: '--duration <time>', section: 'Pace', help: 'run for a time instead: 60, 0.5, 90s, 5m, 2h',
    parse: values.parseSeconds, ...OF_THE_MIX, on: [...MIXING, 'replay', 'record'],
    helpOn: { sweep: 'length of each run (default: 3s)', record: 'stop after this long (default: at Ctrl+C)', replay: 'stop after this long (default: at its end)',
      capacity: 'length of each step (default: 3s)', ab: 'length of all rounds together (default: 20s)' },
    excludes: ['forever'], initial: null, inScenario: true, field: 'durationSeconds', isFreeInComparisons: true,
  },
  forever: {
    flag: '--forever', section: 'Pace', help: 'run until Ctrl+C',
    on: RUNS, ignoredOn: ['load'], inScenario: true,
  },
  rate: {
    flag: '--rate <n>', section: 'Pace', help: 'operations a second, in total (default: as fast as replies come)',
    parse: values.parseRate, ...OF_ANY_RUN,
    helpOn: { replay: 'operations a second, in place of any recorded times',
      capacity: 'the first rate to try (default: found by a short run)' }, initial: null,
    inScenario: true, field: 'rate',
  },
  arrival: {
    flag: '--arrival <kind>', section: 'Pace', help: 'even or poisson, under a rate',
    parse: values.oneOf(['even', 'poisson']), ...OF_THE_MIX, initial: 'even', inScenario: true, field: 'arrival',
  },
  warmup: {
    flag: '--warmup <time>', section: 'Pace', help: 'run first for this long without recording',
    parse: values.parseSecondsOrZero, ...OF_ANY_RUN, initial: 0, inScenario: true, field: 'warmupSeconds',
    isFreeInComparisons: true,
  },

  speed: {
    flag: '--speed <n|max>', section: 'Pace', help: 'of a recording: 2 halves its times, and max drops them (default: 1)',
    parse: values.parseSpeed, on: REPLAYING,
  },
  base: {
    flag: '--base <url>', section: 'Target', help: 'the server to compare with',
    parse: String, on: ['ab'], isRequired: true, withheld: 'credentials',
  },
  candidate: {
    flag: '--candidate <url>', section: 'Target', help: 'the server to judge',
    parse: String, on: ['ab'], isRequired: true, withheld: 'credentials',
  },
  host: {
    flag: '--host <host>', section: 'Target', help: 'server address (default: 127.0.0.1)',
    parse: String, on: ADDRESSED,
  },
  port: {
    flag: '-p, --port <port>', section: 'Target', help: 'server port (default: 9000)',
    parse: values.parsePort, on: ADDRESSED,
  },
  url: {
    flag: '--url <url>', section: 'Target',
    help: 'redis://[user:password@]host:port[/db], or rediss, valkey, valkeys, radish, memcached, unix, redis+sentinel',
    parse: String, on: ADDRESSED, withheld: 'credentials',
  },
  embedded: {
    flag: '--embedded', section: 'Target', help: 'start the bundled server for this run',
    on: ['loadrun', 'load', 'capacity', 'replay', 'sweep'], hiddenOn: ['run'],
  },
  dialect: {
    flag: '--dialect <name>', section: 'Target', help: `auto (default), ${DIALECTS.join(', ')}`,
    parse: values.oneOf(['auto', ...DIALECTS]), on: [...CONNECTING, 'types'],
  },
  user: {
    flag: '--user <name>', section: 'Target', help: 'ACL user; also read from RADISH_USER',
    parse: String, on: CONNECTING,
  },
  password: {
    flag: '--password <password>', section: 'Target', help: 'also read from RADISH_PASSWORD',
    parse: String, on: CONNECTING, withheld: 'all',
  },
  cacert: { flag: '--cacert <file>', section: 'Target', help: 'TLS: the CA to trust', parse: String, on: CONNECTING },
  cert: {
    flag: '--cert <file>', section: 'Target', help: 'TLS: client certificate, with its chain',
    parse: String, on: CONNECTING,
  },
  key: { flag: '--key <file>', section: 'Target', help: 'TLS: client key', parse: String, on: CONNECTING },
  sni: { flag: '--sni <name>', section: 'Target', help: 'TLS: the name to ask for and expect', parse: String, on: CONNECTING },
  resp3: { flag: '--resp3', section: 'Target', help: 'speak RESP3', on: CONNECTING },
  readFrom: {
    flag: '--read-from <nodes>', section: 'Target', help: 'primary (default), replica or any: on a cluster or under Sentinel',
    parse: values.oneOf(['primary', 'replica', 'any']), ...OF_THE_MIX, field: 'readFrom',
  },
  reconnectEvery: {
    flag: '--reconnect-every <n>', section: 'Target', help: 'each client connects anew after this many operations',
    parse: values.countBetween(1), ...OF_THE_MIX, inScenario: true, field: 'reconnectEvery',
  },
  insecure: { flag: '--insecure', section: 'Target', help: 'TLS: accept any server certificate', on: CONNECTING },
  cluster: {
    flag: '--cluster', section: 'Target', help: 'the target is a node of a Redis Cluster',
    on: CONNECTING, initial: false, field: 'cluster',
  },
  timeout: {
    flag: '--timeout <time>', section: 'Target', help: 'longest wait for a connection, a reply or a lost target',
    parse: values.parseTimeout, on: CONNECTING, initial: 10, inScenario: true, field: 'timeoutSeconds',
    isFreeInComparisons: true,
  },

  dryRun: {
    flag: '--dry-run', section: 'Existing data', help: 'say what would be done, and write nothing',
    on: [...SENDING, 'memtier', 'replay', 'clean'],
  },
  readOnly: {
    flag: '--read-only', section: 'Existing data', help: 'leave out everything that writes',
    on: ['run', 'capacity', 'ab', 'sweep', 'replay'], hiddenOn: ['loadrun', 'load'], field: 'readOnly',
  },
  replace: {
    flag: '--replace', section: 'Existing data', help: "overwrite other people's keys whose names the load needs",
    helpOn: { replay: 'let the recording change the keys that the target holds' }, on: [...WORKLOADS, 'replay'],
  },
  allKeys: {
    flag: '--all-keys', section: 'Existing data', help: 'also use, change and delete other keys under --key-prefix',
    ...OF_THE_MIX, initial: false, field: 'allKeys',
  },
  clean: { flag: '--clean', section: 'Existing data', help: "delete the simulator's keys at the end", on: [...MIXING, 'replay'] },

  thresholds: {
    flag: '--threshold <expr>', section: 'Gate', help: 'such as "p99 < 5ms" or "errors == 0"',
    parse: parseThreshold, on: [...MIXING, 'memtier', 'replay', 'report', 'merge'], isRepeatable: true, inScenario: true,
  },
  verify: {
    flag: '--verify', section: 'Gate', help: 'check every reply against a model',
    on: ['loadrun', 'k8s'], hiddenOn: ['load', 'run'], initial: false, inScenario: true, field: 'verify',
  },
  baseline: {
    flag: '--baseline <file>', section: 'Gate', help: 'compare with this saved report',
    parse: String, on: [...RUNS, 'replay'],
  },
  maxRegression: {
    flag: '--max-regression <p>', section: 'Gate', help: 'how much worse is still no regression (default: 10%)',
    parse: values.parsePercentage, on: COMPARING,
  },
  strict: { flag: '--strict', section: 'Gate', help: 'fail an inconclusive comparison too', on: COMPARING },

  failFast: {
    flag: '--fail-fast', section: 'Gate', help: 'end a run once a threshold on all of it can no longer hold',
    on: [...RUNS, 'replay', 'sweep', 'memtier'],
  },
  label: {
    flag: '--label <text>', section: 'Output', help: 'a name for the run, shown in its reports',
    parse: String, on: [...SENDING, 'replay', 'memtier', 'merge', 'report', 'k8s'],
  },
  out: {
    flag: '--out <file>', section: 'Output', help: 'write .json, .html, .md, .xml (JUnit), .csv or .hlog',
    helpOn: { record: 'the file to write; .gz packs it', clone: 'write a scenario (.yml), a page (.html) or figures (.json)' },
    parse: String, on: [...REPORTING, 'record'], isRepeatable: true,
  },
  json: {
    flag: '--json', section: 'Output', help: 'print the JSON report in place of the summary',
    on: [...REPORTING, 'clean'],
  },
  quiet: { flag: '--quiet', section: 'Output', help: 'show no progress', on: [...REPORTING, 'clean', 'record'] },
  color: { flag: '--no-color', section: 'Output', help: 'use no colour (also NO_COLOR)', on: [...REPORTING, 'clean'] },
  metricsPort: {
    flag: '--metrics-port <port>', section: 'Output', help: 'serve live Prometheus metrics on this port',
    parse: values.parsePort, on: [...RUNS, 'capacity', 'replay'],
  },
  metricsHost: {
    flag: '--metrics-host <host>', section: 'Output', help: 'the address to serve them on',
    parse: String, on: [...RUNS, 'capacity', 'replay'], initial: '127.0.0.1',
  },

  shard: {
    flag: '--shard <i/n>', section: 'Sharding', help: 'take share i (from 0) of n',
    parse: values.parseShard, on: [...RUNS, 'load', 'replay'], initial: null, field: 'shard',
  },
  startAt: {
    flag: '--start-at <time>', section: 'Sharding', help: 'when the run phase begins: ISO 8601 or epoch seconds',
    parse: values.parseInstant, on: [...RUNS, 'k8s', 'replay'],
    helpOn: { k8s: 'when the run phase begins (default: in two minutes)' }, withheld: 'fromRepeat',
  },
} as const satisfies Record<string, Setting>;
