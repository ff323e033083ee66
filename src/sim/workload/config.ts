import type { SettingFields } from '../settings/index.js';
import type { Dialect, Range, TypeSettings } from './contract.js';
import type { GroupSettings } from './groups.js';

export const CATEGORIES = ['type', 'transaction', 'meta', 'general'] as const;
export const [TYPE, TRANSACTION, META, GENERAL] = CATEGORIES.keys();
export type Category = (typeof CATEGORIES)[number];

export type Weights = Record<string, number>;

/** A stretch of an open-loop run, over which the rate moves evenly from `from` to `to` operations a second. */
export interface Stage {
  seconds: number;
  from: number;
  to: number;
}

/** Share `index`, from 0, of `count`. */
export interface Share {
  index: number;
  count: number;
}

/** A command, or several as one operation. With `lua` it is an EVALSHA of that script. */
export type OperationTemplate = string | { commands: string[]; isTransaction?: boolean; lua?: string };

/** The commands of a type that a scenario defines. */
export interface TypeTemplate {
  prefix: string;
  setup: string[];
  create: string[];
  commands: Record<string, OperationTemplate>;
}

export interface TypeConfig extends TypeSettings {
  ops: Weights;
  txOps: Weights;
  template?: TypeTemplate;
  keyName?: string;
  /** Of the run's `keys`, how many it has, from 0 to 1. */
  keyShare?: number;
  /** Its share of the operations, against the other types'. Without it, that follows its keys. */
  weight?: number;
  /** By operation, where it has one of its own. */
  distributions?: Record<string, string>;
}

/** A recording that is sent in place of a mix. */
export interface ReplaySettings {
  file: string;
  format: string;
  /** All that it holds; and its single commands and transactions that may be sent. */
  commands: number;
  steps: number;
  /** Null for a file without times. */
  seconds: number | null;
  /** Null if the times are not kept. */
  speed: number | null;
  preloads: boolean;
  /** Its commands that the target does not have. */
  lacked: string[];
  keepsDatabases: boolean;
}

/** What does not depend on the target's dialect. `clients`, `keys` and `rate` are over all threads and shards. */
export interface RunSettings extends SettingFields {
  scenario: string;
  stages: Stage[] | null;
  /** Absent in a scenario without groups. */
  group?: GroupSettings;
  replay?: ReplaySettings;
}

/**
 * How fast a run sends, and for how long. With neither `ops` nor `durationSeconds` it runs until stopped, and with
 * neither `rate` nor `stages` the loop is closed.
 */
export type Pace = Pick<RunSettings, 'ops' | 'durationSeconds' | 'warmupSeconds' | 'rate' | 'stages' | 'arrival'>;

/** The whole resolved workload, as plain data. It is the report's `config`, and what worker threads are given. */
export interface WorkloadConfig extends RunSettings {
  dialect: Dialect;
  mix: Record<Category, number>;
  types: Record<string, TypeConfig>;
  meta: Weights;
  general: Weights;
  /** What was asked for and the target lacks. */
  leftOut: string[];
  /** In the summary of a run of several groups, each one's own. */
  groups?: Record<string, WorkloadConfig>;
}

/** False where the operations are not drawn from types of keys. */
export function hasMix({ group, replay }: RunSettings): boolean {
  return !replay && !group?.publishes && !group?.consumes;
}

/** The numbers of a type's keys, or of the largest type's. */
export function keyNumbersOf(
  { firstKey = 1, keys }: Pick<RunSettings, 'firstKey' | 'keys'>,
  type?: Pick<TypeConfig, 'keyShare'>,
): Range {
  return { min: firstKey, max: firstKey + Math.max(1, Math.round(keys * (type?.keyShare ?? 1))) - 1 };
}

export const WHOLE: Share = { index: 0, count: 1 };

/** Part `inner` of `outer`. A number belongs to a share when it leaves the remainder `index` on division by `count`. */
export function subdivide(outer: Share, inner: Share): Share {
  return { index: outer.index + outer.count * inner.index, count: outer.count * inner.count };
}

/** The numbers from `first` to `last` that belong to a share. */
export function* numbersIn(share: Share, first: number, last: number): Generator<number> {
  for (let number = firstNumberIn(share, first); number <= last; number += share.count) yield number;
}

export function firstNumberIn(share: Share, atLeast: number): number {
  return atLeast + ((share.index - (atLeast % share.count) + share.count) % share.count);
}

export function countIn(share: Share, first: number, last: number): number {
  return Math.max(0, Math.floor((last - firstNumberIn(share, first)) / share.count) + 1);
}
