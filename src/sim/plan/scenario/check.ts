/** Checks a whole scenario: its format, and what its names and settings mean together. */

import { InputError } from '../../../input/input-error.js';
import {
  checkSettings,
  type Mistake,
  mistakesError,
  type SettingPath,
  type SettingsSource,
} from '../../../input/mistakes.js';
import { suggestName } from '../../../input/nearest-name.js';
import { checkThresholdNames, parseThreshold } from '../../settings/threshold.js';
import type { Registry } from '../../workload/contract.js';
import { operationLabels } from '../../workload/registry/load.js';
import { type Scenario, scenarioSchema } from './schema.js';

type Mapping = Record<string, unknown>;

const EXCLUSIVE = [
  ['ops', 'duration', 'forever', 'stages'],
  ['rate', 'stages'],
];

/** Throws one InputError that lists every mistake. */
export function checkScenario(source: SettingsSource, registry: Registry): Scenario {
  const { value, mistakes } = checkSettings(scenarioSchema, source.data);
  // These read the unchecked data, so that they are reported even when the format has mistakes of its own.
  const data = mappingOf(source.data);
  const all = [
    ...mistakes,
    ...conflicts(data),
    ...Object.entries(mappingOf(data.types)).flatMap(([name, type]) => typeMistakes(name, mappingOf(type), registry)),
    ...(['meta', 'general'] as const).flatMap((table) =>
      unknownIds(
        [table],
        data[table],
        registry.keyspaces.flatMap((keyspace) => Object.keys(keyspace[table])),
      ),
    ),
    ...thresholdMistakes(data, registry),
  ];
  if (value === undefined || all.length > 0) throw mistakesError(source, all);
  return value;
}

function conflicts(data: Mapping): Mistake[] {
  const mistakes: Mistake[] = EXCLUSIVE.flatMap((names) => {
    const [first, ...others] = names.filter((name) => data[name] !== undefined && data[name] !== false);
    return others.map((name) => ({ path: [name], message: `cannot be used together with ${first}` }));
  });
  const mix = Object.values(mappingOf(data.mix));
  if (data.mix && mix.every((weight) => Number.parseFloat(String(weight)) === 0)) {
    mistakes.push({ path: ['mix'], message: 'needs at least one share above 0' });
  }
  return mistakes;
}

function typeMistakes(name: string, type: Mapping, registry: Registry): Mistake[] {
  const path = ['types', name];
  const ops = Object.entries(mappingOf(type.ops));
  const entries = registry.types.filter((entry) => entry.name === name);
  const isTemplate = 'create' in type || 'prefix' in type || ops.some(([, op]) => 'command' in mappingOf(op));
  if (!isTemplate && entries.length === 0) {
    const names = registry.types.map((entry) => entry.name);
    return [{ path, message: `is no registry type and has no command templates${suggestName(name, names)}` }];
  }
  const ids = isTemplate ? ops.map(([id]) => id) : entries.flatMap((entry) => Object.keys(entry.ops));
  const mistakes = [...unknownIds([...path, 'ops'], type.ops, ids), ...unknownIds([...path, 'txOps'], type.txOps, ids)];
  const refuse = (settings: string[], message: string): void => {
    for (const setting of settings) if (setting in type) mistakes.push({ path: [...path, setting], message });
  };
  if (!isTemplate) {
    refuse(['setup'], 'belongs to a type made of command templates');
    return mistakes;
  }
  refuse(['size', 'elementSize', 'integers'], 'has no effect on templates: give sizes in their placeholders');
  if (ops.length === 0) mistakes.push({ path, message: 'a type made of templates needs ops' });
  for (const [id, op] of ops) {
    if (!('command' in mappingOf(op))) mistakes.push({ path: [...path, 'ops', id], message: 'needs a command' });
  }
  return mistakes;
}

function unknownIds(path: SettingPath, table: unknown, ids: readonly string[]): Mistake[] {
  return Object.keys(mappingOf(table))
    .filter((id) => !ids.includes(id))
    .map((id) => ({ path: [...path, id], message: `unknown operation${suggestName(id, ids)}` }));
}

function thresholdMistakes(data: Mapping, registry: Registry): Mistake[] {
  const templates = Object.values(mappingOf(data.types))
    .flatMap((type) => Object.values(mappingOf(mappingOf(type).ops)))
    .map((op) => String(mappingOf(op).command ?? ''));
  const labels = operationLabels(registry, templates);
  return (Array.isArray(data.thresholds) ? data.thresholds : []).flatMap((text, index) => {
    // A threshold that does not parse is the format's to report.
    if (messageOf(() => parseThreshold(String(text))) !== undefined) return [];
    const message = messageOf(() => checkThresholdNames([parseThreshold(String(text))], labels));
    return message === undefined ? [] : [{ path: ['thresholds', index], message }];
  });
}

function messageOf(check: () => void): string | undefined {
  try {
    check();
    return undefined;
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
}

function mappingOf(value: unknown): Mapping {
  return typeof value === 'object' && value !== null && !Array.isArray(value) ? (value as Mapping) : {};
}
