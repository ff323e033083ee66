import { suggestName } from '../../input/nearest-name.js';
import { isNamedBy } from '../settings/threshold.js';
import { compileWorkload } from '../workload/compile.js';
import type { TypeConfig, WorkloadConfig } from '../workload/config.js';
import { hasMix } from '../workload/config.js';
import { rehearse } from '../workload/rehearsal.js';
import type { Plan } from './plan.js';

const TYPE_SETTINGS = ['size', 'elementSize', 'integers', 'ttl', 'values'] as const;

/** A notice for each setting that was given and that nothing will use. `isPaced`: operations follow a schedule. */
export function unusedSettings(plan: Plan, config: WorkloadConfig, isPaced: boolean): string[] {
  const { given, workload, thresholds } = plan;
  if (!hasMix(config)) return [...plan.notices];
  const lead = config.group ? `${config.group.name}: ` : '';
  const noShare = (category: string): string => `the mix gives no share to ${category}`;
  const candidates: [isUnused: unknown, setting: string, why: string][] = [
    [given.includes('arrival') && !isPaced, 'arrival', 'there is no rate'],
    [given.includes('refreshEvery') && config.verify && config.refreshEvery, 'refreshEvery', '--verify lists no keys'],
    [
      given.includes('--refresh-every') && config.keySpace === 'fixed' && config.refreshEvery,
      '--refresh-every',
      'a fixed key space is not listed',
    ],
    [
      given.includes('--num-keys') &&
        plan.phases === 'run' &&
        config.keySpace !== 'fixed' &&
        Object.values(config.types).every(({ template }) => !template || template.create.length > 0),
      '--num-keys',
      'run finds the keys of a pool by listing them',
    ],
    [
      !isPaced && !config.group && thresholds.some(({ metric }) => metric === 'unsent'),
      'A threshold on unsent',
      'there is no rate',
    ],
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
    for (const id of Object.keys(type.keyCounts ?? {})) {
      candidates.push([
        !['mget', 'mset'].includes(id),
        `${path}.ops.${id}.keys`,
        'only mget and mset take a number of keys',
      ]);
    }
    for (const setting of TYPE_SETTINGS) {
      const isUnused = type[setting] && (setting !== 'ttl' || type.ttl?.share !== 0) && !read.has(`${name}.${setting}`);
      candidates.push([isUnused, `${path}.${setting}`, 'none of its operations uses it']);
    }
  }
  const unused = candidates.filter(([isUnused]) => isUnused);
  return [...plan.notices, ...unused.map(([, setting, why]) => `${setting} has no effect: ${why}.`)].map(
    (notice) => lead + notice,
  );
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
  if (config.groups || config.replay || thresholds.every(({ operation }) => operation === undefined)) return [];
  const sent = [
    ...compileWorkload(config, registry).table.rows,
    ...(config.mix.transaction ? ['EXEC', 'DISCARD'] : []),
  ];
  return thresholds.flatMap(({ expression, operation }) =>
    operation === undefined || sent.some((label) => isNamedBy(label, operation))
      ? []
      : [`"${expression}" will fail, as this run sends no ${operation}${suggestName(operation, sent)}`],
  );
}
