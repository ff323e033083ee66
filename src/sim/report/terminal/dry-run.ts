import { formatCount, plural } from '../../../display/counts.js';
import { printable } from '../../../display/printable.js';
import { WIDTH } from '../../../display/wrap.js';
import { sum } from '../../metrics/measurement.js';
import type { RunReport } from '../../metrics/report-schema.js';
import { describeConflicts } from '../../ownership/stake.js';
import type { TypeConfig, Weights, WorkloadConfig } from '../../workload/config.js';
import { hasMix } from '../../workload/config.js';
import type { Range } from '../../workload/contract.js';
import { describeReplay, describeRole, describeWorkload, type Fact } from '../content.js';
import { formatBytes, formatRate, formatSeconds, formatShare } from '../format.js';
import { layOutFacts } from './terminal-layout.js';

const MAX_WORD_SHOWN = 28;

export interface DryRun {
  readonly url: string;
  /** Why the target was not looked at; null if it was. */
  readonly unreached: string | null;
  readonly config: WorkloadConfig;
  /** Of the keys that exist; null if the target was not looked at. */
  readonly existing: {
    readonly replaced: number;
    readonly spared: number;
    readonly conflicts: readonly string[];
  } | null;
  /** The keys to load and the bytes of their names and values; null without a load. */
  readonly load: { readonly keys: number; readonly bytes: number; readonly sample: string[][] } | null;
  /** The commands of some operations, as latin1. */
  readonly operations: string[][][];
  readonly replay?: NonNullable<RunReport['replay']> & {
    readonly warnings: readonly string[];
    readonly refusal: string | null;
  };
}

export function renderDryRun(
  { url, unreached, config, existing, load, operations, replay }: DryRun,
  replaces: boolean,
): string {
  const facts: (Fact | false | null)[] = [
    ['Target', `${url} (${config.dialect}${unreached === null ? '' : `, assumed: ${unreached}`})`],
    ['Workload', describeWorkload(config)],
    (operations.length > 0 || config.group?.publishes !== undefined) && ['Pace', describePace(config)],
    hasMix(config) && ['Mix', describeWeights(config.mix)],
    describeRole(config) !== '' && ['Messages', describeRole(config)],
    replay ? ['Replay', describeReplay(replay)] : null,
    ...(replay?.warnings ?? []).map((warning): Fact => ['Warning', warning]),
    replay?.refusal ? ['Refused', replay.refusal.replace(' Nothing was written.\n', ' ')] : null,
    ...Object.entries(config.types).map(([name, type]): Fact => [name, describeType(type)]),
    config.mix.meta > 0 && ['meta', describeWeights(config.meta)],
    config.mix.general > 0 && ['general', describeWeights(config.general)],
    config.leftOut.length > 0 && ['Left out', config.leftOut.join(', ')],
    load && ['Load', `${plural(load.keys, 'key')}, about ${formatBytes(load.bytes)} of names and values`],
    existing && load && ['Replaces', plural(existing.replaced, 'existing key')],
    existing?.conflicts.length
      ? [
          replaces ? 'Overwrites' : 'Refused',
          `${describeConflicts(existing.conflicts)}${replaces ? '' : '; add --key-prefix or --replace'}`,
        ]
      : null,
    existing?.spared ? ['Spares', `${plural(existing.spared, 'key')} of other people's, named like ours`] : null,
  ];
  const sections = [
    layOutFacts(facts.filter((fact) => fact !== false && fact !== null)),
    load?.sample.length ? ['The load starts with:', ...load.sample.map((command) => showCommands([command]))] : [],
    operations.length > 0 ? ['Some operations:', ...operations.map(showCommands)] : [],
    ['Dry run: nothing was written.'],
  ];
  return `${sections.flatMap((lines) => (lines.length > 0 ? lines.join('\n') : [])).join('\n\n')}\n`;
}

function describePace({ replay, ops, durationSeconds, rate, stages, warmupSeconds }: WorkloadConfig): string {
  const length = ops
    ? `${plural(ops, 'operation')} a client`
    : durationSeconds
      ? formatSeconds(durationSeconds)
      : replay
        ? 'the whole recording'
        : 'until stopped';
  const pace =
    replay?.seconds && replay.speed
      ? `in ${formatSeconds(replay.seconds / replay.speed)}`
      : stages
        ? plural(stages.length, 'stage')
        : rate
          ? `${formatRate(rate)} ops/s`
          : 'closed loop';
  return `${length}, ${pace}${warmupSeconds > 0 ? `, after ${formatSeconds(warmupSeconds)} of warm-up` : ''}`;
}

function describeWeights(weights: Weights): string {
  const total = sum(Object.values(weights), Number);
  const used = Object.entries(weights).filter(([, weight]) => weight > 0);
  return used.map(([id, weight]) => `${id} ${formatShare(weight, total)}`).join(', ');
}

function describeType({ size, ttl, ops, template, values }: TypeConfig): string {
  const span = ({ min, max }: Range): string => [...new Set([min, max])].map(formatCount).join('..');
  const ttls = ttl.share > 0 ? `a TTL of ${span(ttl.seconds)} s on ${formatShare(ttl.share, 1)}` : 'no TTL';
  return `${template ? '' : `size ${span(size)}, `}${values ? `${values} values, ` : ''}${ttls}; ${describeWeights(ops)}`;
}

function showCommands(commands: readonly string[][]): string {
  const show = (word: string): string =>
    word.length > MAX_WORD_SHOWN ? `${word.slice(0, 8)}…(${formatCount(word.length)} bytes)` : word;
  const line = printable(`  ${commands.map((words) => words.map(show).join(' ')).join('; ')}`);
  return line.length > WIDTH ? `${line.slice(0, WIDTH - 1)}…` : line;
}
