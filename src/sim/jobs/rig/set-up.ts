/** Gets a target ready for load: reaches or starts it, learns what it offers and holds, and connects the clients. */

import { plural } from '../../../display/counts.js';
import { InputError } from '../../../input/input-error.js';
import { deleteKeys, findOwnKeys } from '../../ownership/clean.js';
import { describeConflicts, type Intent, recogniseAll, stakeClaim } from '../../ownership/stake.js';
import type { Plan } from '../../plan/plan.js';
import { groupsOf } from '../../plan/plan.js';
import { Wire } from '../../target/connections/wire.js';
import type { EmbeddedServer } from '../../target/embedded-server.js';
import { addressOf, TargetError } from '../../target/endpoint.js';
import { Session } from '../../threads/session.js';
import { entryOf } from '../../workload/compile.js';
import { hasMix } from '../../workload/config.js';
import { checkProgress, type Hooks, unlessAborted } from './hooks.js';
import type { Staked } from './rig.js';
import { Rig } from './rig.js';
import { sharingOf, wholeConfig } from './shared-keys.js';
import { survey } from './survey.js';
import { watchVanishing } from './vanished-keys.js';

const HOW_TO_START =
  'Start a server with "radish-server" or "make server", or name one with --host and --port or --url.';

/** Runs a job on a ready rig, and takes the rig down on every way out. */
export async function withRig<Result>(plan: Plan, hooks: Hooks, job: (rig: Rig) => Promise<Result>): Promise<Result> {
  const { signal } = hooks;
  let embedded: EmbeddedServer | undefined;
  let session: Session | undefined;
  const stop = (): void => session?.stop();
  try {
    signal?.throwIfAborted();
    if (await unlessAborted(needsEmbedded(plan), hooks)) embedded = await startEmbedded(plan, hooks);
    const target = embedded ? { host: embedded.host, port: embedded.port } : plan.target;
    const groups: Staked[] = [];
    for (const group of groupsOf({ ...plan, target })) groups.push(await unlessAborted(stake(group, hooks), hooks));
    const [{ site }] = groups;
    const configs = groups.map((group) => group.site.config);
    const config = wholeConfig(plan.workload, configs);
    const sharing = sharingOf(configs, plan.registry);
    const setups = groups.map(({ plan, site, stake, recorded }, index) => ({
      bearings: recorded?.bearings,
      ...sharing[index],
      config: site.config,
      claim: stake.claim,
      ranges: stake.ranges,
      leftovers: new Map(
        [...stake.leftovers].filter(
          ([prefix]) =>
            !sharing[index].borrowed.some((name) => entryOf(plan.registry, site.config, name).prefix === prefix),
        ),
      ),
      assumesKeys: intentOf(plan, site.canList).assumesKeys,
    }));
    session = new Session({ ...site, config, groups: setups, registryFile: plan.registryFile, ...hooks });
    signal?.addEventListener('abort', stop);
    await unlessAborted(session.connect(), hooks);
    const warnOfVanishing = await unlessAborted(watchVanishing(site.topology), hooks);
    const result = await job(
      new Rig({ plan, site: { ...site, config }, groups, session, hooks, isEmbedded: !!embedded, warnOfVanishing }),
    );
    if (plan.clean && !embedded) await cleanUp(groups, hooks);
    return result;
  } catch (error) {
    if (!(error instanceof TargetError && error.isAbsent)) throw error;
    if (plan.target.sentinel)
      throw new TargetError(`${error.message}\nCheck the Sentinel's address; its port is usually 26379.`);
    const why = 'Under a threshold or baseline the bundled server stands in only if you add --embedded.';
    throw new TargetError([error.message, HOW_TO_START, ...(plan.embed === 'notUnderGate' ? [why] : [])].join('\n'));
  } finally {
    signal?.removeEventListener('abort', stop);
    await session?.close();
    await embedded?.stop();
  }
}

/** Learns what the target offers one group, and which keys that may touch. */
async function stake(plan: Plan, hooks: Hooks): Promise<Staked> {
  const site = await survey(plan);
  const intent = intentOf(plan, site.canList);
  const staked = await stakeClaim(site, intent, checkProgress(hooks));
  const recorded =
    plan.recording && (await (await import('./recorded-keys.js')).RecordedKeys.fit(plan, site, plan.recording));
  if (recorded?.refusal) throw new InputError(recorded.refusal);
  if (staked.conflicts.length === 0 || intent.replaces) return { plan, site, stake: staked, recorded };
  throw new InputError(
    `${addressOf(plan.target)} holds ${describeConflicts(staked.conflicts)}. Nothing was written.\n` +
      'Give the simulator names of its own with --key-prefix, or let it overwrite these with --replace.',
  );
}

export function intentOf({ phases, replace, workload, given }: Plan, canList = true): Intent {
  const loads = phases !== 'run';
  const assumesKeys = loads || !canList || (workload.keySpace === 'fixed' && given.includes('--num-keys'));
  return { loads, assumesKeys, replaces: replace || workload.allKeys };
}

async function needsEmbedded({ embed, target, workload }: Plan): Promise<boolean> {
  if (embed !== 'ifAbsent') return embed === 'always';
  try {
    (await Wire.dial(target, 1000 * workload.timeoutSeconds)).close();
    return false;
  } catch (error) {
    if (error instanceof TargetError && error.isAbsent) return true;
    throw error;
  }
}

async function startEmbedded({ dialect, embed, target }: Plan, { onNotice }: Hooks): Promise<EmbeddedServer> {
  if (dialect === 'memcached')
    throw new InputError('the bundled server does not speak memcached; name a server with --url memcached://host');
  const { startEmbeddedServer } = await import('../../target/embedded-server.js');
  const embedded = await startEmbeddedServer(dialect === 'auto' ? 'radish' : dialect);
  const reason = embed === 'always' ? 'Started' : `Nothing listens on ${addressOf(target)}, so started`;
  onNotice?.(`${reason} the bundled server on ${addressOf(embedded)} (in memory, for this run only).`);
  return embedded;
}

/** Deletes the keys of the workload's types. A target that is gone cannot be cleaned, which must not cost the report. */
async function cleanUp(groups: readonly Staked[], { onNotice }: Hooks): Promise<void> {
  try {
    let deleted = 0;
    for (const { site, stake, recorded } of groups) {
      deleted += (await recorded?.remove()) ?? 0;
      if (!hasMix(site.config)) continue;
      // A target that was ours alone at the start may not be by now.
      const current = stake.claim.families ? stake.claim : await recogniseAll(site, 'workload', () => {});
      deleted += await deleteKeys(site, await findOwnKeys(site, current, 'workload', () => {}));
    }
    onNotice?.(`Deleted ${plural(deleted, 'key')}.`);
  } catch (error) {
    if (!(error instanceof TargetError)) throw error;
    onNotice?.(`The keys were not deleted: ${error.message}. Try "radish-sim clean".`);
  }
}
