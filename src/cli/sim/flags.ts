/** The table of settings as flags. */
import { type Command, Option } from 'commander';
import { InputError } from '../../input/input-error.js';
import { type Given, helpOf, longFlagOf, ROWS, type SettingName } from '../../sim/settings/index.js';
import { type CommandName, SECTIONS, type Setting } from '../../sim/settings/setting.js';

interface ParsedFlags {
  readonly flags: Given;
  /** One for each flag that was given and will not count. */
  readonly notices: string[];
}

/** Gives a command its flags. What it returns reads them, once the command line is parsed. */
export function addFlags(command: Command, name: CommandName, usual: readonly SettingName[]): () => ParsedFlags {
  const given = new Map<SettingName, { option: Option; setting: Setting; texts: Set<string> }>();
  const placeOf = ([own, { section }]: (typeof ROWS)[number]): number =>
    usual.includes(own) ? usual.indexOf(own) : usual.length + SECTIONS.indexOf(section);
  const rows = ROWS.toSorted((a, b) => placeOf(a) - placeOf(b));
  for (const [settingName, setting] of rows) {
    if (![setting.on, setting.hiddenOn, setting.ignoredOn].some((names) => names?.includes(name))) continue;
    const option = optionOf(setting, name).helpGroup(
      usual.includes(settingName) ? 'Most used:' : `${setting.section}:`,
    );
    command.addOption(option).on(`option:${option.name()}`, (text: string) => {
      given.set(settingName, { option, setting, texts: (given.get(settingName)?.texts ?? new Set()).add(text) });
    });
  }
  return () => ({
    flags: Object.fromEntries(
      [...given].map(([key, { option }]) => [key, command.getOptionValue(option.attributeName())]),
    ),
    notices: [...given.values()].flatMap(({ setting, texts }) => {
      const flag = longFlagOf(setting);
      if (setting.ignoredOn?.includes(name)) return `${flag} has no effect on ${name}.`;
      return texts.size > 1 && !setting.isRepeatable ? `${flag} is given more than once; only the last counts.` : [];
    }),
  });
}

function optionOf(setting: Setting, command: CommandName): Option {
  const { flag, parse, excludes = [] } = setting;
  const excluded = ROWS.filter(([name]) => excludes.includes(name));
  const option = new Option(flag, helpOf(setting, setting.helpOn?.[command]))
    .hideHelp(!setting.on.includes(command))
    .makeOptionMandatory(setting.isRequired ?? false)
    .conflicts(excluded.map(([, other]) => new Option(other.flag).attributeName()));
  if (!parse) return option;
  return option.argParser((text, earlier: unknown) => {
    try {
      return setting.isRepeatable ? [...((earlier as unknown[]) ?? []), parse(text)] : parse(text);
    } catch (error) {
      throw error instanceof InputError ? new InputError(`${option.long}: ${error.message}`) : error;
    }
  });
}
