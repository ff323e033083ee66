/** What a command would do, found without writing anything. */

import { stakeClaim } from '../ownership/stake.js';
import type { Plan } from '../plan/plan.js';
import { PROTOCOLS } from '../protocols/index.js';
import type { DryRun } from '../report/terminal/dry-run.js';
import { Wire } from '../target/connections/wire.js';
import { TargetError, urlOf } from '../target/endpoint.js';
import { Random, Stream } from '../workload/chance/random.js';
import { compileWorkload } from '../workload/compile.js';
import { hasMix, keyNumbersOf, WHOLE, type WorkloadConfig } from '../workload/config.js';
import type { Registry } from '../workload/contract.js';
import { KeyRange } from '../workload/keys/key-range.js';
import { Flight } from '../workload/operations/flight.js';
import { settleKeys } from '../workload/operations/outcome.js';
import { sourceOf } from '../workload/sources/cycle.js';
import { Loader } from '../workload/sources/loader.js';
import { Mix } from '../workload/sources/mix.js';
import type { Hooks } from './rig/hooks.js';
import { checkProgress, unlessAborted } from './rig/hooks.js';
import { intentOf } from './rig/set-up.js';
import { fitWorkload, survey } from './rig/survey.js';

const KEYS_SAMPLED = 500;
const MAX_BYTES_SAMPLED = 32 * 2 ** 20;
const OPERATIONS_SHOWN = 10;
const KEYS_DRAWN_FROM = 100_000;

export async function dryRun(plan: Plan, hooks: Hooks): Promise<DryRun> {
  const { registry, target, phases } = plan;
  const unreached = await whyUnreached(plan);
  const guessed =
    plan.dialect !== 'auto' ? plan.dialect : target.port === 9000 || plan.embed === 'always' ? 'radish' : 'redis';
  const site = unreached === null ? await unlessAborted(survey(plan, true), hooks) : undefined;
  const config = site?.config ?? (await fitWorkload(plan, guessed));
  const staking = site && stakeClaim(site, intentOf(plan, site.canList), checkProgress(hooks));
  const stake = staking && (await unlessAborted(staking, hooks));
  const recording = plan.recording && (await import('./dry-replay.js')).dryReplay;
  return {
    url: urlOf(target, config.dialect),
    unreached,
    config,
    existing: stake ? { replaced: stake.replaced, spared: stake.spared, conflicts: stake.conflicts } : null,
    load: phases === 'run' || !hasMix(config) ? null : estimateLoad(config, registry),
    operations: phases === 'load' || !hasMix(config) ? [] : drawOperations(config, registry),
    ...(await recording?.(plan, config, site)),
  };
}

async function whyUnreached({ embed, target, workload }: Plan): Promise<string | null> {
  if (embed === 'always') return 'the bundled server would be started, empty';
  try {
    (await Wire.dial(target, 1000 * workload.timeoutSeconds)).close();
    return null;
  } catch (error) {
    if (error instanceof TargetError) return error.message;
    throw error;
  }
}

function estimateLoad(config: WorkloadConfig, registry: Registry): DryRun['load'] {
  const workload = compileWorkload(config, registry);
  const stored = workload.types.filter(({ entry }) => entry.create);
  const sample: string[][] = [];
  let [total, allKeys] = [0, 0];
  for (const type of stored) {
    const { min, max } = keyNumbersOf(config, type.settings);
    const keys = max - min + 1;
    allKeys += keys;
    let bytes = 0;
    let count = 0;
    for (; count < Math.min(keys, KEYS_SAMPLED) && bytes < MAX_BYTES_SAMPLED; count++) {
      const number = min + count * Math.max(1, Math.floor(keys / KEYS_SAMPLED));
      workload.out.length = 0;
      new Loader(workload, WHOLE, [{ type, number }]).compose(new Flight());
      const commands = PROTOCOLS[config.dialect].decodeCommands(workload.out);
      if (count === 0) sample.push(...commands.slice(0, 2));
      bytes += type.names.nameOf(number).length;
      for (const word of commands.flatMap((words) => words.slice(2))) bytes += word.length;
    }
    total += (bytes / count) * keys;
  }
  return { keys: allKeys, bytes: Math.round(total), sample };
}

function drawOperations(config: WorkloadConfig, registry: Registry): string[][][] {
  const isFixed = config.keySpace === 'fixed';
  const workload = compileWorkload(
    { ...config, keys: isFixed ? config.keys : Math.min(config.keys, KEYS_DRAWN_FROM) },
    registry,
  );
  const mix = new Mix(workload, WHOLE);
  const source = sourceOf(mix, new Random(config.seed, Stream.client), 0);
  for (const [index, keys] of mix.keySpaces.entries()) {
    if (isFixed) keys.fix(new KeyRange(keyNumbersOf(config, workload.types[index].settings), WHOLE, WHOLE));
    else keys.assumeLoaded();
  }
  return Array.from({ length: OPERATIONS_SHOWN }, () => {
    const flight = new Flight();
    workload.out.length = 0;
    source.compose(flight);
    settleKeys(flight);
    return PROTOCOLS[config.dialect].decodeCommands(workload.out);
  });
}
