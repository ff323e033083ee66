/** Groups that name the same type with the same key names share its keys. */
import { InputError } from '../../../input/input-error.js';
import { sum } from '../../metrics/measurement.js';
import { compileWorkload } from '../../workload/compile.js';
import type { WorkloadConfig } from '../../workload/config.js';
import type { Registry } from '../../workload/contract.js';
import type { WorkloadRequest } from '../../workload/resolve.js';

export interface Sharing {
  /** Types whose keys another group loads: the one that has most of them. */
  readonly borrowed: readonly string[];
  /** Another group may delete keys of this one's, so none that goes can be said to have vanished. */
  readonly hasRivals: boolean;
}

/** For each group. Throws InputError if two would store different types under one name. */
export function sharingOf(groups: readonly WorkloadConfig[], registry: Registry): Sharing[] {
  if (groups.length === 1) return [{ borrowed: [], hasRivals: false }];
  const families = groups.flatMap((config) => {
    const { types, operations } = compileWorkload(config, registry);
    return types.map(({ entry, names, index }) => ({
      config,
      entry,
      firstName: names.nameOf(1),
      removes: operations.some(({ typeIndex, command }) => typeIndex === index && command.mayRemoveKey),
    }));
  });
  return groups.map((config) => {
    const borrowed: string[] = [];
    let hasRivals = false;
    for (const own of families.filter((family) => family.config === config)) {
      const sharers = families.filter(({ firstName }) => firstName === own.firstName);
      const stored = sharers.filter(({ entry }) => entry.create);
      const other = own.entry.create && stored.find(({ entry }) => entry.name !== own.entry.name);
      if (other) {
        const [first, second] = [own, other].map((family) => `${family.config.group?.name} (${family.entry.name})`);
        throw new InputError(
          `the groups ${first} and ${second} both have a key named ${own.firstName}; give one a keyName`,
        );
      }
      const [loader] = stored.toSorted((a, b) => b.config.keys - a.config.keys);
      if (own.entry.create && loader !== own) borrowed.push(own.entry.name);
      hasRivals ||= sharers.some((sharer) => sharer !== own && sharer.removes);
    }
    return { borrowed, hasRivals };
  });
}

/** The report's `config`: the one group's, or a summary of them all that has each under its name. */
export function wholeConfig(whole: WorkloadRequest, groups: readonly WorkloadConfig[]): WorkloadConfig {
  const [first] = groups;
  if (!first.group) return first;
  const { group: _, ...settings } = first;
  return {
    ...settings,
    ...whole,
    clients: sum(groups, ({ clients }) => clients),
    rate: null,
    stages: null,
    mix: (groups.find(({ mix }) => mix.type < 100) ?? first).mix,
    types: Object.assign({}, ...groups.map(({ types }) => types)),
    meta: Object.assign({}, ...groups.map(({ meta }) => meta)),
    general: Object.assign({}, ...groups.map(({ general }) => general)),
    leftOut: [...new Set(groups.flatMap(({ leftOut }) => leftOut))],
    groups: Object.fromEntries(groups.map((config) => [config.group?.name, config])),
  };
}
