import { sum } from '../metrics/measurement.js';
import { deleteKeys, findOwnKeys } from '../ownership/clean.js';
import { countSpared, recogniseAll } from '../ownership/stake.js';
import type { Plan } from '../plan/plan.js';
import { groupsOf } from '../plan/plan.js';
import { urlOf } from '../target/endpoint.js';
import { checkProgress, type Hooks, unlessAborted } from './rig/hooks.js';
import { survey } from './rig/survey.js';

export interface Cleaning {
  readonly url: string;
  /** In a dry run, how many would be. */
  readonly deleted: number;
  /** Keys with the simulator's kind of name that it did not make. */
  readonly spared: number;
}

/** Deletes the simulator's keys, of every type unless `types` was given, and no others. */
export async function clean(plan: Plan, isDryRun: boolean, hooks: Hooks): Promise<Cleaning> {
  const parts: Cleaning[] = [];
  for (const group of groupsOf(plan)) parts.push(await cleanGroup(group, isDryRun, hooks));
  // Every group finds the keys of the built-in types, which a dry run leaves for the next to find again.
  const counts = parts.map(({ deleted }) => deleted);
  return { ...parts[0], deleted: isDryRun ? Math.max(...counts) : sum(counts, Number) };
}

async function cleanGroup(plan: Plan, isDryRun: boolean, hooks: Hooks): Promise<Cleaning> {
  const site = await unlessAborted(survey(plan, isDryRun), hooks);
  if (!site.canList)
    hooks.onNotice?.(
      `The target gives no listing, so only the keys numbered up to ${site.config.keys} are looked for; --num-keys sets that.`,
    );
  const scope = plan.given.includes('--types') ? 'workload' : 'all';
  const onProgress = checkProgress(hooks);
  const claim = await unlessAborted(recogniseAll(site, scope, onProgress), hooks);
  const keys = await unlessAborted(findOwnKeys(site, claim, scope, onProgress), hooks);
  const deleted = isDryRun ? keys.flat().length : await unlessAborted(deleteKeys(site, keys), hooks);
  return { url: urlOf(site.endpoint.target, site.config.dialect), deleted, spared: countSpared(claim) };
}
