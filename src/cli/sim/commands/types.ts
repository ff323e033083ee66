import { printable } from '../../../display/printable.js';
import { layOutTable } from '../../../sim/report/terminal/terminal-layout.js';
import { findEntry, findKeyspace, labelOf } from '../../../sim/workload/compile.js';
import type { Weights } from '../../../sim/workload/config.js';
import type { Operations } from '../../../sim/workload/contract.js';
import { loadRegistry } from '../../../sim/workload/registry/load.js';
import { ExitCode } from '../../exit-code.js';
import type { Invocation } from '../invocation.js';

export async function typesCommand({ flags }: Invocation): Promise<number> {
  const registry = await loadRegistry(flags.registry);
  const isNarrowed = flags.dialect !== undefined && flags.dialect !== 'auto';
  const dialect = flags.dialect === undefined || flags.dialect === 'auto' ? 'radish' : flags.dialect;
  const keyspace = findKeyspace(registry, dialect);
  // Without --dialect each type is shown once: as Radish has it, or else as the dialect that has it does.
  const entries = [...new Set(registry.types.map((entry) => entry.name))].flatMap(
    (name) =>
      findEntry(registry, name, dialect) ?? (isNarrowed ? [] : registry.types.filter((entry) => entry.name === name)),
  );
  const blocks = [
    ...entries.map(({ name, prefix, ops, txOps = {} }) => {
      const dialects = new Set(registry.types.flatMap((entry) => (entry.name === name ? entry.dialects : [])));
      return block(`${name}: keys ${prefix}_N; on ${[...dialects].join(', ')}`, ops, txOps);
    }),
    block('meta: on a key of any type', keyspace.meta, {}),
    block('general: on no key', keyspace.general, {}),
    ...(isNarrowed ? [] : ['Add --dialect to see the commands of another dialect.']),
  ];
  process.stdout.write(`${blocks.join('\n\n')}\n`);
  return ExitCode.passed;
}

function block(title: string, operations: Operations, txOps: Weights): string {
  const lines = layOutTable({
    headers: ['id', 'command', 'weight', Object.keys(txOps).length > 0 ? 'in transactions' : ''],
    rows: Object.entries(operations).map(([id, operation]) => [
      id,
      labelOf(operation),
      `${operation.weight}`,
      `${txOps[id] ?? ''}`,
    ]),
    textColumns: [1],
  });
  return [printable(title), ...lines.map((line) => `  ${line}`)].join('\n');
}
