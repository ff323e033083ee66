import { entryOf, findEntry } from '../workload/compile.js';
import type { WorkloadConfig } from '../workload/config.js';
import type { Registry, TypeEntry } from '../workload/contract.js';
import { KeyNames } from '../workload/keys/key-names.js';

/** The families of the keys that `--verify` makes for itself. */
export const PROBE_FAMILIES = { counter: 'vcounter', account: 'vaccount', queue: 'vqueue', expiring: 'vexpiring' };

/** The names `<key prefix><prefix>_<number>` of one type. */
export interface Family {
  readonly prefix: string;
  readonly names: KeyNames;
  /** The user gave its names by a template. */
  readonly isChosen: boolean;
  /** What makes such keys on this target, if anything does. */
  readonly entry: TypeEntry | undefined;
}

/** Every family of names that the simulator makes: the workload's, the rest of the registry's, and verification's. */
export function familiesOf(config: WorkloadConfig, registry: Registry): Family[] {
  const entries = [
    ...Object.keys(config.types).map((name) => entryOf(registry, config, name)),
    ...registry.types.flatMap(({ name }) => findEntry(registry, name, config.dialect) ?? []),
  ];
  const prefixes = [...[...entries, ...registry.types].map(({ prefix }) => prefix), ...Object.values(PROBE_FAMILIES)];
  return [...new Set(prefixes)].map((prefix) => {
    const entry = entries.find((candidate) => candidate.prefix === prefix);
    const keyName = entry && config.types[entry.name]?.keyName;
    return {
      prefix,
      entry,
      names: new KeyNames(config.keyPrefix, prefix, config.cluster, keyName),
      isChosen: keyName !== undefined,
    };
  });
}

export function isProbeFamily({ prefix }: Family): boolean {
  return Object.values(PROBE_FAMILIES).includes(prefix);
}
