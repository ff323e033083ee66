import { RespScanner } from '../../src/protocol/resp-scanner.js';
import { makePlan } from '../../src/sim/plan/plan.js';
import { Random, Stream } from '../../src/sim/workload/chance/random.js';
import { compileWorkload } from '../../src/sim/workload/compile.js';
import { WHOLE } from '../../src/sim/workload/config.js';
import { Flight } from '../../src/sim/workload/operations/flight.js';
import { settleKeys } from '../../src/sim/workload/operations/outcome.js';
import { resolveWorkload } from '../../src/sim/workload/resolve.js';
import { Mix, MixSource } from '../../src/sim/workload/sources/mix.js';

export async function configOf(options, dialect = 'radish', lackedCommands = []) {
  const { workload, registry } = await makePlan(options);
  const abilities = { dialect, lackedCommands: new Set(lackedCommands), lackedTypes: new Map() };
  return { registry, config: resolveWorkload(workload, registry, abilities) };
}

export function decodeAll(bytes, options = {}) {
  const values = [];
  new RespScanner({ onReply: ({ value }) => values.push(value) }, { keepValues: true, ...options }).feed(
    bytes,
    bytes.length,
  );
  return values;
}

/** A mix with no server: `next()` gives the commands of one operation, which is taken to succeed. */
export async function dryRun(scenario, { dialect, share = WHOLE, ...options } = {}) {
  const { config, registry } = await configOf({ ...options, scenario: { seed: 1, ...scenario } }, dialect);
  const workload = compileWorkload(config, registry);
  const mix = new Mix(workload, share);
  const random = new Random(config.seed, Stream.client, share.index);
  for (const keys of mix.keySpaces) keys.assumeLoaded();
  return {
    mix,
    next() {
      const flight = new Flight();
      workload.out.length = 0;
      new MixSource(mix, random).compose(flight);
      settleKeys(flight);
      return decodeAll(workload.out.bytes.subarray(0, workload.out.length));
    },
  };
}
