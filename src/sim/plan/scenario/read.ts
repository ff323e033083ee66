import { existsSync, readdirSync } from 'node:fs';
import { basename, extname, join } from 'node:path';
import { InputError } from '../../../input/input-error.js';
import type { SettingsSource } from '../../../input/mistakes.js';
import { suggestName } from '../../../input/nearest-name.js';
import { readTextFile } from '../../../input/text-file.js';
import { packageRoot } from '../../../package.js';
import type { Registry } from '../../workload/contract.js';
import { findChecked } from './checked-built-ins.js';
import type { Scenario, ScenarioInput } from './schema.js';

const MAX_SCENARIO_BYTES = 2 ** 20;
const BUILT_IN_FOLDER = join(packageRoot, 'scenarios');

export function builtInScenarioNames(): string[] {
  return readdirSync(BUILT_IN_FOLDER)
    .filter((file) => file.endsWith('.yml'))
    .map((file) => basename(file, '.yml'))
    .sort();
}

/** The text of a built-in scenario or of a file. Throws InputError. */
export function scenarioText(nameOrFile: string): string {
  const names = builtInScenarioNames();
  if (names.includes(nameOrFile)) return readTextFile(join(BUILT_IN_FOLDER, `${nameOrFile}.yml`), MAX_SCENARIO_BYTES);
  if (/^[\w-]*$/.test(nameOrFile) && !existsSync(nameOrFile)) {
    throw new InputError(`"${nameOrFile}" is neither a built-in scenario nor a file${suggestName(nameOrFile, names)}`);
  }
  return readTextFile(nameOrFile, MAX_SCENARIO_BYTES);
}

/** Throws InputError. The YAML and schema libraries are loaded only here, as most runs need neither. */
export async function readScenario(source: string | ScenarioInput, registry: Registry): Promise<Scenario> {
  // The built-in default only spells out what every scenario starts from.
  if (source === 'default') return { name: 'default' };
  if (typeof source !== 'string') return check({ data: source, locate: () => 'scenario' }, registry);
  const text = scenarioText(source);
  const scenario =
    findChecked(text) ??
    (await check((await import('../../../input/yaml-source.js')).parseYaml(text, source), registry));
  // Running the default in its place would also drop the thresholds that the file was meant to hold.
  if (Object.keys(scenario).length === 0) throw new InputError(`${source} is empty`);
  return { name: basename(source, extname(source)), ...scenario };
}

async function check(source: SettingsSource, registry: Registry): Promise<Scenario> {
  return (await import('./check.js')).checkScenario(source, registry);
}
