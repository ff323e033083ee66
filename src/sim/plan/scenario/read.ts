import { existsSync, readdirSync } from 'node:fs';
import { basename, extname, join } from 'node:path';
import { InputError } from '../../../input/input-error.js';
import { suggestName } from '../../../input/nearest-name.js';
import { readTextFile } from '../../../input/text-file.js';
import { packageRoot } from '../../../package.js';
import type { Registry } from '../../workload/contract.js';
import { findChecked } from './checked-built-ins.js';
import type { Scenario, ScenarioInput } from './schema.js';

export const MAX_SCENARIO_BYTES = 2 ** 20;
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

/**
 * `changes` are those of `--set`. Throws InputError. The YAML and schema libraries are loaded only for a scenario that the
 * build has not checked, as most runs need neither.
 */
export async function readScenario(
  source: string | ScenarioInput,
  registry: Registry,
  changes: readonly string[] = [],
): Promise<Scenario> {
  const name = typeof source === 'string' ? basename(source, extname(source)) : undefined;
  // The built-in default only spells out what every scenario starts from.
  if (source === 'default' && changes.length === 0) return { name, extends: 'default' };
  const checked = typeof source === 'string' && changes.length === 0 ? findChecked(scenarioText(source)) : undefined;
  return {
    name,
    ...(checked ?? (await import('./compose.js')).composeScenario(source, scenarioText, registry, changes).scenario),
  };
}
