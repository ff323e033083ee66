/** Puts a scenario together from what it extends, the scripts that it names, and `--set`. */

import { dirname, resolve } from 'node:path';
import { InputError } from '../../../input/input-error.js';
import type { SettingsSource } from '../../../input/mistakes.js';
import { suggestName } from '../../../input/nearest-name.js';
import { readTextFile } from '../../../input/text-file.js';
import { parseYaml } from '../../../input/yaml-source.js';
import type { Registry } from '../../workload/contract.js';
import { DEFAULT_MIX, DEFAULT_TYPES } from '../../workload/defaults.js';
import { checkScenario, EXCLUSIVE, type Mapping, mappingOf } from './check.js';
import type { Scenario, ScenarioInput } from './schema.js';

const MAX_DEPTH = 8;
const MAX_SCRIPT_BYTES = 2 ** 20;
/** Weights make sense only together, so a scenario that gives any gives all. */
const REPLACED_WHOLE = ['ops', 'txOps', 'mix', 'meta', 'general'];

const OF_THE_RUN = 'version description ops duration forever warmup seed verify timeout keyPrefix thresholds'.split(
  ' ',
);

interface Composed {
  readonly scenario: Scenario;
  /** As one file that needs no other would have it. */
  readonly data: Mapping;
}

/** `textOf` reads a built-in scenario or a file. Throws InputError. */
export function composeScenario(
  source: string | ScenarioInput,
  textOf: (nameOrFile: string) => string,
  registry: Registry,
  changes: readonly string[] = [],
  depth = 0,
): Composed {
  const isFile = typeof source === 'string';
  let written: SettingsSource = { data: isFile ? { extends: 'default' } : source, locate: () => 'scenario' };
  if (isFile && source !== 'default') written = parseYaml(textOf(source), source);
  const folder = isFile ? dirname(source) : '.';
  const own = mappingOf(written.data);
  // Running the default in its place would also drop the thresholds that the file was meant to hold.
  if (isFile && own === written.data && Object.keys(own).length === 0) throw new InputError(`${source} is empty`);

  let data = own === written.data ? withScripts(own, folder) : written.data;
  /** What `part` extends, if that is a scenario. */
  function parentOf(part: Mapping, place: string[]): Mapping | undefined {
    if (typeof part.extends !== 'string' || ['none', 'default'].includes(part.extends)) return undefined;
    if (depth === MAX_DEPTH)
      throw new InputError(`${written.locate([...place, 'extends'])}: extends: the scenarios extend one another`);
    const path = /^[\w-]*$/.test(part.extends) ? part.extends : resolve(folder, part.extends);
    const { name: _, ...parent } = composeScenario(path, textOf, registry, [], depth + 1).data;
    return { ...parent, extends: parent.extends ?? 'default' };
  }
  /** A group takes what it extends to send, and leaves how long and by what measure to the run. */
  function withGroupsComposed(whole: Mapping): Mapping {
    const groups = Object.entries(mappingOf(whole.groups)).map(([name, group]) => {
      const parent = parentOf(mappingOf(group), ['groups', name]);
      const taken = Object.entries(parent ?? {}).filter(
        ([setting]) => setting === 'extends' || !(setting in whole || OF_THE_RUN.includes(setting)),
      );
      const own = mappingOf(group) === group ? withScripts(mappingOf(group), folder) : group;
      return [name, parent ? extend(Object.fromEntries(taken), mappingOf(own)) : own];
    });
    return groups.length > 0 ? { ...whole, groups: Object.fromEntries(groups) } : whole;
  }
  const parent = parentOf(own, []);
  if (parent) data = extend(parent, mappingOf(data));
  let composed = mappingOf(data) === data ? withGroupsComposed(mappingOf(data)) : data;
  let scenario = checkScenario({ data: composed, locate: written.locate }, registry);
  if (changes.length > 0) {
    composed = withGroupsComposed(withScripts(changes.reduce(withChange, mappingOf(data)), '.'));
    scenario = checkScenario({ data: composed, locate: () => '--set' }, registry);
  }
  return { scenario, data: mappingOf(composed) };
}

function extend(parent: Mapping, child: Mapping): Mapping {
  const merged = { ...overlay(withoutRivals(parent, Object.keys(child)), child), extends: parent.extends };
  const thresholds = [parent.thresholds, child.thresholds];
  return thresholds.every(Array.isArray) ? { ...merged, thresholds: thresholds.flat() } : merged;
}

function overlay(parent: Mapping, child: Mapping): Mapping {
  const laid = Object.entries(child).map(([name, value]) => {
    const canMerge = mappingOf(parent[name]) === parent[name] && (value === null || mappingOf(value) === value);
    return [
      name,
      canMerge && !REPLACED_WHOLE.includes(name) ? overlay(mappingOf(parent[name]), mappingOf(value)) : value,
    ];
  });
  return { ...parent, ...Object.fromEntries(laid) };
}

/** Without the settings that cannot stand beside `names`, such as `ops` beside `duration`. */
function withoutRivals(data: Mapping, names: readonly string[]): Mapping {
  const rivals = EXCLUSIVE.filter((group) => group.some((name) => names.includes(name))).flat();
  return Object.fromEntries(Object.entries(data).filter(([name]) => !rivals.includes(name)));
}

function withChange(data: Mapping, change: string): Mapping {
  const at = change.indexOf('=');
  const path = change.slice(0, at).split('.');
  const text = change.slice(at + 1);
  const groups = mappingOf(data.groups);
  if (path[0] === 'groups' && path.length > 2) {
    const [, name] = path;
    if (!Object.hasOwn(groups, name))
      throw new InputError(`--set: there is no group "${name}"${suggestName(name, Object.keys(groups))}`);
    return {
      ...data,
      groups: { ...groups, [name]: withChange(mappingOf(groups[name]), `${path.slice(2).join('.')}=${text}`) },
    };
  }
  // A template or a key's name may start with a brace, so only a list or a mapping with spaced colons is YAML.
  const value = /^(\[.*\]|\{.*: .*\}|true|false)$/s.test(text) ? parseYaml(text, '--set').data : text;
  const put = (into: unknown, [name, ...rest]: string[]): Mapping => ({
    ...mappingOf(into),
    [name]: rest.length > 0 ? put(mappingOf(into)[name], rest) : value,
  });
  // What is changed in part must first be there as the scenario inherits it.
  const inherited: Mapping =
    (data.extends ?? 'default') !== 'default'
      ? {}
      : { mix: DEFAULT_MIX, types: Object.fromEntries(DEFAULT_TYPES.map((name) => [name, {}])) };
  const start = Object.hasOwn(inherited, path[0]) ? { [path[0]]: inherited[path[0]] } : {};
  return put({ ...start, ...withoutRivals(data, [path[0]]) }, path);
}

/** With each `script`, a file's name, replaced by `lua`, its text. */
function withScripts(data: Mapping, folder: string): Mapping {
  const within = (value: unknown, change: (child: unknown) => unknown): unknown =>
    mappingOf(value) === value
      ? Object.fromEntries(Object.entries(mappingOf(value)).map(([name, child]) => [name, change(child)]))
      : value;
  const withScript = (operation: unknown): unknown => {
    const { script, ...rest } = mappingOf(operation);
    return typeof script === 'string'
      ? { ...rest, lua: readTextFile(resolve(folder, script), MAX_SCRIPT_BYTES) }
      : operation;
  };
  const withOps = (type: unknown): unknown =>
    mappingOf(type).ops ? { ...mappingOf(type), ops: within(mappingOf(type).ops, withScript) } : type;
  return data.types ? { ...data, types: within(data.types, withOps) } : data;
}
