import { deleteKeys, findOwnKeys } from '../ownership/clean.js';
import { stakeClaim } from '../ownership/stake.js';
import type { Plan } from '../plan/plan.js';
import { urlOf } from '../target/endpoint.js';
import { checkProgress, type Hooks, unlessAborted } from './rig/rig.js';
import { survey } from './rig/survey.js';

export interface Cleaning {
  readonly url: string;
  /** In a dry run, how many would be. */
  readonly deleted: number;
  /** Keys with the simulator's kind of name that it did not make. */
  readonly spared: number;
}

/** Deletes the simulator's keys, and no others. */
export async function clean(plan: Plan, isDryRun: boolean, hooks: Hooks): Promise<Cleaning> {
  const { signal } = hooks;
  const { endpoint, ...surveyed } = await unlessAborted(survey(plan), signal);
  // Nothing is needed, so nothing is claimed beyond what is recognised.
  const site = { ...surveyed, config: { ...surveyed.config, readOnly: true }, registry: plan.registry };
  const onProgress = checkProgress(hooks);
  const intent = { loads: false, replaces: false, cleans: true };
  const { claim, spared } = await unlessAborted(stakeClaim(site, intent, onProgress), signal);
  const keys = await unlessAborted(findOwnKeys(site, claim, onProgress), signal);
  const deleted = isDryRun ? keys.flat().length : await unlessAborted(deleteKeys(site, keys), signal);
  return { url: urlOf(endpoint.target, endpoint.dialect), deleted, spared };
}
