/** The combinations of a sweep, each as the flags of one run. */
import { withoutCredentials } from '../../display/secrets.js';
import { InputError } from '../../input/input-error.js';
import { type Given, longFlagOf, ROWS } from '../settings/index.js';

const MAX_CELLS = 1000;

export interface Combination {
  /** As the user wrote them. */
  readonly settings: Record<string, string>;
  readonly flags: Given;
}

export interface SweptTarget {
  readonly label: string;
  readonly url: string;
}

/** Throws InputError. */
export function targetsOf(texts: readonly string[]): SweptTarget[] {
  const targets = texts.map((text) => {
    const [, label, url] = /^(?:([^=:/]+)=)?(.*)$/s.exec(text) as RegExpExecArray;
    return { label: label ?? withoutCredentials(url), url };
  });
  const twin = targets.find(({ label }, index) => targets.findIndex((other) => other.label === label) < index);
  if (twin)
    throw new InputError(`--target: ${twin.label} is given twice; name each, as in --target old=URL --target new=URL`);
  return targets;
}

/** The first setting changes fastest. Throws InputError. */
export function combinationsOf(flags: Given): Combination[] {
  let combinations: Combination[] = [{ settings: {}, flags }];
  const varied = new Set<string>();
  for (const text of flags.vary ?? []) {
    const name = text.slice(0, text.indexOf('=')).replace(/^-+/, '');
    const list = text.slice(text.indexOf('=') + 1);
    const values = list.split(list.includes(';') ? ';' : ',').map((value) => value.trim());
    const { id, withValue } = settingNamed(name);
    if (values.includes('') || new Set(values).size < values.length)
      throw new InputError(`--vary ${name}: a value is empty or given twice`);
    if (varied.has(id) || id in flags) throw new InputError(`--vary ${name}: that setting is given twice`);
    if (combinations.length * values.length > MAX_CELLS)
      throw new InputError(`--vary: that is more than ${MAX_CELLS} combinations`);
    varied.add(id);
    combinations = values.flatMap((value) =>
      combinations.map((old) => ({ settings: { ...old.settings, [name]: value }, flags: withValue(old.flags, value) })),
    );
  }
  return combinations;
}

/** A flag, by any of its names, or else a path in the scenario. */
function settingNamed(name: string): { id: string; withValue(flags: Given, value: string): Given } {
  const [id, setting] =
    ROWS.find(
      ([own, row]) =>
        row.on.includes('sweep') &&
        (own === name || longFlagOf(row) === `--${name}` || row.flag.startsWith(`-${name},`)),
    ) ?? [];
  if (!id || !setting)
    return {
      id: name,
      withValue: (flags, value) => ({ ...flags, changes: [...(flags.changes ?? []), `${name}=${value}`] }),
    };
  if (
    ['Output', 'Gate'].includes(setting.section) ||
    ['targets', 'url', 'vary', 'repeat', 'dryRun'].includes(id) ||
    setting.withheld === 'all'
  ) {
    throw new InputError(`--vary ${name}: that is the same for every run`);
  }
  return {
    id,
    withValue(flags, value) {
      try {
        if (!setting.parse && !/^(true|false)$/.test(value))
          throw new InputError(`expected true or false, not "${value}"`);
        const parsed = setting.parse ? setting.parse(value) : value === 'true';
        return { ...flags, [id]: setting.isRepeatable ? [parsed] : parsed };
      } catch (error) {
        throw error instanceof InputError ? new InputError(`--vary ${name}: ${error.message}`) : error;
      }
    },
  };
}
