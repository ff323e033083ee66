import { suggestName } from '../../input/nearest-name.js';
import { compileWorkload } from '../workload/compile.js';
import type { TypeConfig, WorkloadConfig } from '../workload/config.js';
import { rehearse } from '../workload/rehearsal.js';
import type { Plan } from './plan.js';

const TYPE_SETTINGS = ['size', 'elementSize', 'integers', 'ttl'] as const;

/** A notice for each setting that was given and that nothing will use. `isPaced`: operations follow a schedule. */
export function unusedSettings(plan: Plan, config: WorkloadConfig, isPaced: boolean): string[] {
  const { given, workload, thresholds } = plan;
  const noShare = (category: string): string => `the mix gives no share to ${category}`;
  const candidates: [isUnused: unknown, setting: string, why: string][] = [
    [given.includes('arrival') && !isPaced, 'arrival', 'there is no rate'],
    [given.includes('refreshEvery') && config.verify && config.refreshEvery, 'refreshEvery', '--verify lists no keys'],
    [!isPaced && thresholds.some(({ metric }) => metric === 'unsent'), 'A threshold on unsent', 'there is no rate'],
    [workload.meta && workload.mix.meta === 0, 'meta', noShare('meta')],
    [workload.general && workload.mix.general === 0, 'general', noShare('general')],
  ];
  const asked = Object.entries(workload.types ?? {}).filter(([name]) => name in config.types);
  const read = asked.length > 0 ? settingsRead(config, plan) : new Set();
  for (const [name, type] of asked) {
    const path = `types.${name}`;
    const hasTtls = config.types[name].ttl.share > 0 || 'expire' in config.meta;
    candidates.push(
      [type.ops && !type.template && workload.mix.type === 0, `${path}.ops`, noShare('type')],
      [type.txOps && workload.mix.transaction === 0, `${path}.txOps`, noShare('transaction')],
      [type.ttl?.seconds && !hasTtls, `${path}.ttl.seconds`, 'no key gets a TTL'],
    );
    for (const setting of TYPE_SETTINGS) {
      const isUnused = type[setting] && !read.has(`${name}.${setting}`);
      candidates.push([isUnused, `${path}.${setting}`, 'none of its operations uses it']);
    }
  }
  return candidates.filter(([isUnused]) => isUnused).map(([, setting, why]) => `${setting} has no effect: ${why}.`);
}

/** Entries are code, so which settings they use shows only when they write their commands. */
function settingsRead(config: WorkloadConfig, { registry }: Plan): Set<string> {
  const read = new Set<string>();
  const watched = (name: string, type: TypeConfig): TypeConfig =>
    new Proxy(type, {
      get(_, setting: keyof TypeConfig) {
        read.add(`${name}.${setting}`);
        return type[setting];
      },
    });
  const types = Object.entries(config.types).map(([name, type]) => [name, watched(name, type)]);
  rehearse({ ...config, types: Object.fromEntries(types) }, registry);
  return read;
}

/** Such a threshold fails at the end for want of samples, which is worth knowing before a long run. */
export function unsentThresholds({ thresholds, registry }: Plan, config: WorkloadConfig): string[] {
  if (thresholds.every(({ operation }) => operation === undefined)) return [];
  const sent = [
    ...compileWorkload(config, registry).table.rows,
    ...(config.mix.transaction ? ['EXEC', 'DISCARD'] : []),
  ];
  return thresholds.flatMap(({ expression, operation }) =>
    operation === undefined || sent.some((label) => label.toUpperCase() === operation)
      ? []
      : [`"${expression}" will fail, as this run sends no ${operation}${suggestName(operation, sent)}`],
  );
}
