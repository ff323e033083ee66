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
import type { TypeTemplate } from '../../workload/config.js';
import type { Registry } from '../../workload/contract.js';
import { idsByName, operationLabels } from '../../workload/registry/load.js';
import { type Scenario, scenarioSchema } from './schema.js';

export type Mapping = Record<string, unknown>;

export const EXCLUSIVE = [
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
    ...workloadMistakes(data, registry),
    ...groupMistakes(data, registry),
    ...thresholdMistakes(data, registry),
  ];
  if (value === undefined || all.length > 0) throw mistakesError(source, all);
  return value;
}

function workloadMistakes(data: Mapping, registry: Registry): Mistake[] {
  return [
    ...conflicts(data),
    ...Object.entries(mappingOf(data.types)).flatMap(([name, type]) => typeMistakes(name, mappingOf(type), registry)),
    ...(['meta', 'general'] as const).flatMap((table) =>
      unknownIds(
        [table],
        data[table],
        [...idsByName(registry.keyspaces.map((keyspace) => keyspace[table])).keys()].reverse(),
      ),
    ),
  ];
}

function groupMistakes(data: Mapping, registry: Registry): Mistake[] {
  if (data.groups === undefined) return [];
  const groups = Object.entries(mappingOf(data.groups));
  const misplaced = (within: Mapping, message: string): Mistake[] =>
    ['types', 'mix', 'meta', 'general'].filter((name) => name in within).map((name) => ({ path: [name], message }));
  const ofGroups = groups.flatMap(([name, value], index) => {
    const group = mappingOf(value);
    const isTaken = groups.findIndex(([other]) => other.toUpperCase() === name.toUpperCase()) < index;
    const found = [
      ...(isTaken || !/^(?!delivery$)[a-z][\w-]*$/i.test(name)
        ? [{ path: [], message: 'a group needs a name of its own, of letters, digits, _ and -, and not "delivery"' }]
        : []),
      ...(group.publish || group.consume
        ? misplaced(group, 'does not apply to a group that publishes or consumes')
        : []),
      ...workloadMistakes(group, registry),
    ];
    return found.map(({ path, message }) => ({ path: ['groups', name, ...path], message }));
  });
  const empty = groups.length === 0 ? [{ path: ['groups'], message: 'needs at least one group' }] : [];
  return [...empty, ...misplaced(data, 'belongs in a group'), ...ofGroups];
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
  const isTemplate = 'create' in type || 'prefix' in type || ops.some(([, op]) => formsOf(op).length > 0);
  if (!isTemplate && entries.length === 0) {
    const names = registry.types.map((entry) => entry.name);
    return [{ path, message: `is no registry type and has no command templates${suggestName(name, names)}` }];
  }
  const ids = isTemplate ? ops.map(([id]) => id) : [...idsByName(entries.map((entry) => entry.ops)).keys()].reverse();
  const mistakes = [...unknownIds([...path, 'ops'], type.ops, ids), ...unknownIds([...path, 'txOps'], type.txOps, ids)];
  const refuse = (settings: string[], message: string): void => {
    for (const setting of settings) if (setting in type) mistakes.push({ path: [...path, setting], message });
  };
  if (!isTemplate) {
    refuse(['setup'], 'belongs to a type made of command templates');
    return mistakes;
  }
  const unused = ['elementSize', 'integers', ...(JSON.stringify(type).includes('{value}') ? [] : ['size'])];
  refuse(unused, 'has no effect on templates: give sizes in their placeholders, or use {value}');
  if (ops.length === 0) mistakes.push({ path, message: 'a type made of templates needs ops' });
  for (const [id, op] of ops) {
    const forms = formsOf(op);
    const message = forms.length === 0 ? 'needs a command' : `takes only one of ${forms.join(' and ')}`;
    if (forms.length !== 1) mistakes.push({ path: [...path, 'ops', id], message });
  }
  return mistakes;
}

function formsOf(operation: unknown): string[] {
  return ['command', 'pipeline', 'transaction', 'script', 'lua'].filter((form) => form in mappingOf(operation));
}

function unknownIds(path: SettingPath, table: unknown, ids: readonly string[]): Mistake[] {
  return Object.keys(mappingOf(table))
    .filter((id) => !ids.includes(id))
    .map((id) => ({ path: [...path, id], message: `unknown operation${suggestName(id, ids)}` }));
}

function thresholdMistakes(data: Mapping, registry: Registry): Mistake[] {
  const groups = mappingOf(data.groups);
  const types = [data, ...Object.values(groups)].flatMap((part) => Object.entries(mappingOf(mappingOf(part).types)));
  const templates = types.map(([name, type]): TypeTemplate => {
    const { ops, prefix = name } = mappingOf(type);
    const commands = Object.entries(mappingOf(ops))
      .filter(([, op]) => formsOf(op).length > 0)
      .map(([id, op]) => [id, 'command' in mappingOf(op) ? String(mappingOf(op).command) : { commands: [] }]);
    return { prefix: String(prefix), setup: [], create: [], commands: Object.fromEntries(commands) };
  });
  const labels = operationLabels(registry, templates);
  return (Array.isArray(data.thresholds) ? data.thresholds : []).flatMap((text, index) => {
    // A threshold that does not parse is the format's to report.
    if (messageOf(() => parseThreshold(String(text))) !== undefined) return [];
    const message = messageOf(() => checkThresholdNames([parseThreshold(String(text))], labels, Object.keys(groups)));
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

export function mappingOf(value: unknown): Mapping {
  return typeof value === 'object' && value !== null && !Array.isArray(value) ? (value as Mapping) : {};
}
