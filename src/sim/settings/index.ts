/** What follows from the table of settings. */
import type { FieldsOf, GivenOf, NamesWhere, Setting } from './setting.js';
import { SETTINGS } from './table.js';

type Table = typeof SETTINGS;

export type SettingName = keyof Table;
/** A setting that was not given is undefined, so that a scenario can supply it. */
export type Given = GivenOf<Table>;
export type ScenarioSettingName = NamesWhere<Table, { inScenario: true }>;
export type SettingFields = FieldsOf<Table>;

export const ROWS = Object.entries(SETTINGS) as [SettingName, Setting][];

/** Such as `--num-keys`. */
export function longFlagOf({ flag }: Setting): string {
  return /--[a-z0-9-]+/.exec(flag)?.[0] ?? flag;
}

/** Its help, with its default where that says something. */
export function helpOf({ help, initial, isRepeatable }: Setting, text = help): string {
  return `${text}${initial && text === help ? ` (default: ${initial})` : ''}${isRepeatable ? ' (repeatable)' : ''}`;
}

/** Each field from the flags, or else the scenario, or else its initial value. */
export function fieldsOf(given: Given, scenario: Pick<Given, ScenarioSettingName>): SettingFields {
  const fields = ROWS.flatMap(([name, { field, inScenario, initial }]) => {
    const value = given[name] ?? (inScenario && scenario[name as ScenarioSettingName]) ?? initial;
    // A switch that is off is as if it had not been given.
    return field === undefined || value === undefined || (value === false && initial === undefined)
      ? []
      : [[field, value]];
  });
  return Object.fromEntries(fields);
}
