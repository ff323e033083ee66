import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { builtInRegistry } from '../../../../registry/index.js';
import { describeCause, InputError } from '../../../input/input-error.js';
import { labelOf } from '../compile.js';
import type { TypeTemplate } from '../config.js';
import type { Operations, Registry, TypeEntry } from '../contract.js';
import { labelOfTemplate } from '../templates/template.js';

/** The built-in registry plus a user's entries, given as they are or as a module that exports them. */
export async function loadRegistry(extra: string | readonly TypeEntry[] | undefined): Promise<Registry> {
  if (extra === undefined) return builtInRegistry;
  const candidates = typeof extra === 'string' ? await importEntries(extra) : extra;
  const { checkEntries } = await import('./check.js');
  const entries = checkEntries(candidates, typeof extra === 'string' ? extra : 'registry');
  return { ...builtInRegistry, types: [...builtInRegistry.types, ...entries] };
}

/** Every name that a row of a report could have, for a registry and some command templates. */
export function operationLabels(registry: Registry, templates: readonly TypeTemplate[]): string[] {
  const tables = [
    ...registry.types.map((entry) => entry.ops),
    ...registry.keyspaces.flatMap((keyspace) => [keyspace.meta, keyspace.general]),
  ];
  const templateNames = templates
    .flatMap(({ commands }) =>
      Object.entries(commands).map(([id, operation]) => labelOfTemplate(id, operation, templates)),
    )
    .flatMap((label) => [label, label.split(':')[0]]);
  return [
    'EXEC',
    'DISCARD',
    'PUBLISH',
    'BLPOP',
    'XREADGROUP',
    'XACK',
    ...tables.flatMap((table) => Object.values(table).map(labelOf)),
    ...templateNames,
  ];
}

/** The id of each operation, by that id and by its command in either case. Of several with one command, the first has it. */
export function idsByName(tables: readonly Operations[]): Map<string, string> {
  const all = tables.flatMap((table) => Object.entries(table));
  const byCommand = all
    .toReversed()
    .flatMap(([id, operation]) =>
      [labelOf(operation), labelOf(operation).toLowerCase()].map((name) => [name, id] as const),
    );
  return new Map([...byCommand, ...all.map(([id]) => [id, id] as const)]);
}

/** Takes the default export, or else every named export: each an entry or a list of entries. */
async function importEntries(file: string): Promise<unknown[]> {
  if (!existsSync(file)) throw new InputError(`cannot read ${file}: no such file or directory`);
  let exported: Record<string, unknown>;
  try {
    exported = await import(pathToFileURL(resolve(file)).href);
  } catch (error) {
    throw new InputError(`cannot load ${file}: ${describeCause(error).split('\n')[0]}`);
  }
  const entries = ('default' in exported ? [exported.default] : Object.values(exported)).flat();
  if (entries.length === 0) throw new InputError(`${file} exports no registry entry`);
  return entries;
}
