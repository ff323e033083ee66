/** The built-in scenarios as the build checked them, so that using one loads neither the YAML nor the schema library. */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../../../package.js';
import type { Scenario } from './schema.js';

const FILE = join(packageRoot, 'dist', 'scenarios.json');

/** Scenarios are found by their text, so one that was edited since the build is not. */
export function findChecked(text: string): Scenario | undefined {
  return existsSync(FILE) ? new Map<string, Scenario>(JSON.parse(readFileSync(FILE, 'utf8'))).get(text) : undefined;
}

export function saveChecked(scenarios: readonly [text: string, scenario: Scenario][]): void {
  writeFileSync(FILE, JSON.stringify(scenarios));
}
