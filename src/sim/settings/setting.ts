/** What a row of the settings table is, and the types that follow from the rows. */
import type { Parser } from './values.js';

export type CommandName =
  | ('loadrun' | 'load' | 'run' | 'clean' | 'capacity' | 'ab' | 'memtier' | 'sweep')
  | ('record' | 'replay' | 'clone')
  | ('compare' | 'report' | 'merge' | 'k8s' | 'scenarios' | 'types');

export const SECTIONS = [
  'Sweep',
  'Job',
  'Workload',
  'Pace',
  'Target',
  'Existing data',
  'Gate',
  'Output',
  'Sharding',
] as const;

export interface Setting {
  /** As help shows it, such as `--num-keys <n>`. */
  readonly flag: string;
  readonly section: (typeof SECTIONS)[number];
  readonly help: string;
  /** For commands on which it means something else. */
  readonly helpOn?: Partial<Record<CommandName, string>>;
  /** Without it the setting is a switch. */
  readonly parse?: Parser<unknown>;
  /** Its value when nothing gives it. */
  readonly initial?: unknown;
  /** The commands that take it. */
  readonly on: readonly CommandName[];
  /** Commands that take it without showing it, to refuse it with a reason or because they once did. */
  readonly hiddenOn?: readonly CommandName[];
  /** Commands that pass over it with a notice, so that one list of flags serves `load` and `run` alike. */
  readonly ignoredOn?: readonly CommandName[];
  readonly isRepeatable?: true;
  readonly isRequired?: true;
  /** Settings that cannot be given with it. */
  readonly excludes?: readonly string[];
  /** A scenario may give it, under the row's name. */
  readonly inScenario?: true;
  /**
   * Its name in the resolved workload, which is the report's `config`. A setting added after the first release has no
   * `initial` here, and so is absent unless given: older reports then still describe the same workload.
   */
  readonly field?: string;
  /** Two runs may differ in it and still measure the same thing. */
  readonly isFreeInComparisons?: true;
  /** What the command that repeats a run, and a pod's arguments, do without. */
  readonly withheld?: 'all' | 'credentials' | 'fromRepeat';
}

type ValueOf<Row> = Row extends { parse: Parser<infer Value> }
  ? Row extends { isRepeatable: true }
    ? readonly Value[]
    : Value
  : boolean;

/** The settings that were given, parsed. */
export type GivenOf<Table> = { -readonly [Name in keyof Table]?: ValueOf<Table[Name]> };

export type NamesWhere<Table, Facts> = { [Name in keyof Table]: Table[Name] extends Facts ? Name : never }[keyof Table];

type FieldOf<Row> = Row extends { field: infer Field extends string } ? Field : never;

/** The fields that the rows put in a resolved workload. */
export type FieldsOf<Table> = {
  [Name in NamesWhere<Table, { initial: unknown }> as FieldOf<Table[Name]>]:
    | ValueOf<Table[Name]>
    | (Table[Name] extends { initial: null } ? null : never);
} & {
  [Name in Exclude<keyof Table, NamesWhere<Table, { initial: unknown }>> as FieldOf<Table[Name]>]?: ValueOf<
    Table[Name]
  >;
};
