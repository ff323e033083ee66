import { CATEGORIES, type Weights, type WorkloadConfig } from './config.js';
import type { WorkloadRequest } from './resolve.js';

/** Narrows a request to what each of some targets made of it, at the first one's weights. `dropped` names what some of them had. */
export function inCommon(
  request: WorkloadRequest,
  configs: readonly WorkloadConfig[],
): { request: WorkloadRequest; dropped: string[] } {
  const dropped = new Set<string>();
  function shared<Value>(owner: string, tables: readonly Record<string, Value>[]): Record<string, Value> {
    const isShared = (id: string): boolean => tables.every((table) => id in table);
    for (const id of tables.flatMap(Object.keys)) if (!isShared(id)) dropped.add(`${owner}${id}`);
    return Object.fromEntries(Object.entries(tables[0]).filter(([id]) => isShared(id)));
  }
  const mix = { ...request.mix };
  for (const category of CATEGORIES.filter(
    (name) => mix[name] > 0 && configs.some((config) => config.mix[name] === 0),
  )) {
    mix[category] = 0;
    dropped.add(`the ${category} category`);
  }
  const types = Object.entries(
    shared(
      'type ',
      configs.map((config) => config.types),
    ),
  ).map(([name, type]) => {
    const table = (field: 'ops' | 'txOps'): Weights =>
      shared(
        `${name}.`,
        configs.map((config) => config.types[name][field]),
      );
    return [name, { ...type, ops: table('ops'), txOps: mix.transaction > 0 ? table('txOps') : undefined }];
  });
  const [meta, general] = (['meta', 'general'] as const).map((field) =>
    mix[field] > 0
      ? shared(
          `${field}.`,
          configs.map((config) => config[field]),
        )
      : undefined,
  );
  return { request: { ...request, mix, types: Object.fromEntries(types), meta, general }, dropped: [...dropped] };
}
