/** memtier_benchmark's command line, with its meanings and defaults, as a scenario and a target. */
import { availableParallelism } from 'node:os';
import { InputError } from '../../../input/input-error.js';
import type { Given } from '../../settings/index.js';
import { expected } from '../../settings/values.js';
import { parseCommandTemplate } from '../../workload/templates/template.js';
import type { ScenarioInput } from '../scenario/schema.js';
import type { Argument } from './arguments.js';
import { toTemplate } from './commands.js';

interface Step {
  command: string;
  weight: number;
  /** One of memtier's letters. */
  pattern: string;
}

class Options {
  readonly all: readonly Argument[];

  constructor(all: readonly Argument[]) {
    this.all = all;
  }

  text(name: string): string | undefined {
    return this.all.findLast((argument) => argument.name === name)?.value;
  }

  has(name: string): boolean {
    return this.text(name) !== undefined;
  }

  /** Its value, which must match. */
  matching(name: string, pattern: RegExp, example: string, value = this.text(name)): string | undefined {
    if (value === undefined || pattern.test(value)) return value;
    throw new InputError(`--${name}: ${expected(example, value).message}`);
  }

  count(name: string, fallback: number): number {
    const mayBeZero = fallback === 0;
    return Number(
      this.matching(name, mayBeZero ? /^\d+$/ : /^0*[1-9]\d*$/, `a whole number${mayBeZero ? '' : ' above 0'}`) ??
        fallback,
    );
  }
}

/** Throws InputError. */
export function translate(found: readonly Argument[]): { scenario: ScenarioInput; flags: Given } {
  const options = new Options(found);
  options.matching('run-count', /^1$/, '1, as "radish-sim sweep --repeat" repeats a run');
  options.matching('data-size-pattern', /^R$/, 'R, the only pattern that can be honoured');
  const threads = options.count('threads', 4);
  const clients = threads * options.count('clients', 50);
  const [first, last] = [options.count('key-minimum', 0), options.count('key-maximum', 10_000_000)];
  if (first > last) throw new InputError('--key-minimum is above --key-maximum');
  const steps = options.has('command') ? commandSteps(options) : setAndGetSteps(options);
  const distributions: Record<string, string> = {
    ...{ R: 'uniform', G: 'gaussian', S: 'sequential', P: 'partitioned' },
    Z: `zipf:${options.matching('key-zipf-exp', /^[\d.]+$/, 'a number') ?? 1}`,
  };
  // Where the first command's keys are split between the clients, so are those of all that go in order.
  const inOrder = steps[0].pattern === 'P' ? 'P' : 'S';
  const ops = steps
    .filter(({ weight }) => weight > 0)
    .map(({ command, weight, pattern }, index) => {
      const distribution = distributions['PS'.includes(pattern) ? inOrder : pattern];
      return [`op${index + 1}`, { weight, command, ...(pattern !== 'R' && { distribution }) }];
    });
  const prefix = (options.text('key-prefix') ?? 'memtier-').replace(/\{[a-z]+(:[^{}]*)?\}/g, '{$&}');
  const scenario: ScenarioInput = {
    name: 'memtier',
    extends: 'none',
    clients,
    threads: Math.min(threads, availableParallelism(), last - first + 1),
    pipeline: options.count('pipeline', 1),
    ...lengthOf(options, last - first, clients),
    ...(options.has('rate-limiting') && { rate: clients * options.count('rate-limiting', 1) }),
    ...(options.has('reconnect-interval') && { reconnectEvery: options.count('reconnect-interval', 1) }),
    order: 'cycle',
    sameSeed: !options.has('distinct-client-seed'),
    ...(!options.has('randomize') && { seed: 0 }),
    keySpace: 'fixed',
    keyName: `${prefix}{n}`,
    firstKey: first,
    keys: last - first + 1,
    ...(steps.some(({ command, weight }) => weight > 0 && command.includes('{value}')) && {
      size: sizeOf(options),
      values: options.has('random-data') ? 'random' : 'letters',
    }),
    types: { memtier: { ops: Object.fromEntries(ops) } },
  };
  return { scenario, flags: targetFlags(options) };
}

function lengthOf(options: Options, span: number, clients: number): Pick<ScenarioInput, 'ops' | 'duration'> {
  if (options.has('test-time') && options.has('requests'))
    throw new InputError('--requests and --test-time exclude each other');
  if (options.has('test-time')) return { duration: options.count('test-time', 1) };
  if (options.text('requests') !== 'allkeys') return { ops: options.count('requests', 10_000) };
  return { ops: (options.text('key-pattern') === 'P:P' ? Math.floor(span / clients) + 1 : span) || 10_000 };
}

function sizeOf(options: Options): string {
  const range = options.matching('data-size-range', /^\d+-\d+$/, 'MIN-MAX, such as 10-200');
  const list = options.matching('data-size-list', /^\d+:\d+(,\d+:\d+)*$/, 'SIZE:WEIGHT pairs, such as 100:9,4000:1');
  return range?.replace(/^0+-/, '1-').replace('-', '..') ?? list ?? `${options.count('data-size', 32)}`;
}

function setAndGetSteps(options: Options): Step[] {
  const [sets, gets] = (options.matching('ratio', /^(?!0+:0+$)\d+:\d+$/, 'SET:GET, such as 1:10') ?? '1:10')
    .split(':')
    .map(Number);
  const [forSet, forGet] = (
    options.matching('key-pattern', /^[RGZSP]:[RGZSP]$/, 'two of R, G, Z, S and P, such as R:R') ?? 'R:R'
  ).split(':');
  const expiry = options.matching('expiry-range', /^\d+-\d+$/, 'MIN-MAX, such as 60-600')?.replace('-', '..');
  const offset = options.count('data-offset', 0);
  const write = offset
    ? `SETRANGE {key} ${offset} {value}`
    : expiry
      ? `SETEX {key} {int:${expiry}} {value}`
      : 'SET {key} {value}';
  const item = `SET {key} 0 ${expiry ? `{int:${expiry}}` : 0} {value}`;
  const set = { command: options.text('protocol') === 'memcache_text' ? item : write, weight: sets, pattern: forSet };
  if (!options.has('multi-key-get')) {
    return [set, { command: offset ? `GETRANGE {key} ${offset} -1` : 'GET {key}', weight: gets, pattern: forGet }];
  }
  // The ratio counts keys, so the last MGET of a round has those that are left.
  const most = options.count('multi-key-get', 1);
  const mget = (keys: number, weight: number): Step => ({
    command: `MGET {key}${' {key2}'.repeat(Math.max(0, keys - 1))}`,
    weight,
    pattern: forGet,
  });
  return [set, mget(most, Math.floor(gets / most)), mget(gets % most, Math.min(1, gets % most))];
}

/** A ratio or a pattern belongs to the command before it. */
function commandSteps(options: Options): Step[] {
  const steps: Step[] = [];
  for (const { name, value } of options.all.filter((argument) => argument.name.startsWith('command'))) {
    const step = steps.at(-1);
    if (name === 'command') steps.push({ command: sendable(toTemplate(value)), weight: 1, pattern: 'R' });
    else if (!step) throw new InputError(`--${name} must follow its --command`);
    else if (name === 'command-ratio') step.weight = Number(options.matching(name, /^\d+$/, 'a whole number', value));
    else step.pattern = options.matching(name, /^[RGZSP]$/, 'one of R, G, Z, S and P', value) as string;
  }
  if (options.text('key-pattern')?.startsWith('P') && steps[0].pattern === 'S') steps[0].pattern = 'P';
  return steps;
}

function sendable(template: string): string {
  try {
    parseCommandTemplate(template);
    return template;
  } catch (error) {
    throw error instanceof InputError ? new InputError(`--command: ${error.message}`) : error;
  }
}

function targetFlags(options: Options): Given {
  const protocol = options.matching(
    'protocol',
    /^(redis|resp[23]|memcache_text)$/,
    'redis, resp2, resp3 or memcache_text',
  );
  const host = options.text('server') ?? options.text('host') ?? '127.0.0.1';
  const address = `${host.includes(':') ? `[${host}]` : host}:${options.count('port', 6379)}`;
  const socket = options.text('unix-socket');
  const database = options.count('select-db', 0);
  const byAddress = `${options.has('tls') ? 'rediss' : 'redis'}://${address}${database ? `/${database}` : ''}`;
  const [, user, password] = /^(?:([^:]*):)?(.*)$/s.exec(options.text('authenticate') ?? '') ?? [];
  if (socket && database) throw new InputError('memtier cannot honour --select-db on a --unix-socket');
  return {
    url: options.text('uri') ?? (socket ? `unix://${socket}` : byAddress),
    resp3: protocol === 'resp3',
    dialect: protocol === 'memcache_text' ? 'memcached' : 'auto',
    sni: options.text('sni'),
    ...(password && { user: user || undefined, password }),
    ...{ cert: options.text('cert'), key: options.text('key'), cacert: options.text('cacert') },
    insecure: options.has('tls-skip-verify'),
    cluster: options.has('cluster-mode'),
  };
}
