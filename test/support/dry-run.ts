import { RespScanner } from '../../src/protocol/resp-scanner.js';
import { makePlan } from '../../src/scenario/plan.js';
import { compileWorkload } from '../../src/workload/compile.js';
import { WHOLE } from '../../src/workload/config.js';
import { Flight } from '../../src/workload/flight.js';
import { Mix } from '../../src/workload/mix.js';
import { settleKeys } from '../../src/workload/outcome.js';
import { Random, Stream } from '../../src/workload/random.js';
import { resolveWorkload } from '../../src/workload/resolve.js';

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
  for (const stock of mix.stocks) mix.assumeLoaded(stock);
  return {
    mix,
    next() {
      const flight = new Flight();
      workload.out.length = 0;
      mix.compose(flight, random);
      settleKeys(flight);
      return decodeAll(workload.out.bytes.subarray(0, workload.out.length));
    },
  };
}
