import { withControl } from '../target/connections/control-connection.js';
import { findKeyspace } from '../workload/compile.js';
import { keyNumbersOf, WHOLE } from '../workload/config.js';
import { blockOf, blockOfSeed } from '../workload/keys/key-names.js';
import { rehearse } from '../workload/rehearsal.js';
import { type Claim, isOurs } from './claim.js';
import type { Family } from './families.js';
import type { Scope } from './inventory.js';
import { type Site, takeInventory } from './inventory.js';

const DELETIONS_AT_ONCE = 500;

/** The simulator's keys on each node. A shard has only its share of them. */
export async function findOwnKeys(
  site: Site,
  claim: Claim,
  scope: Scope,
  onProgress: (keys: number) => void,
): Promise<string[][]> {
  await site.topology.refresh();
  const { holdings, queues } = await takeInventory(site, scope, onProgress);
  const { config } = site;
  const rehearsed = rehearse(config, site.registry);
  const share = config.shard ?? WHOLE;
  /** At the end of a run, names that the user chose may also be those of keys that it never wrote. */
  const mayBeWritten = ({ isChosen, entry }: Family, number: number): boolean => {
    if (scope === 'all' || !isChosen || !entry || config.keySpace !== 'fixed') return true;
    const { min, max } = keyNumbersOf(config, config.types[entry.name]);
    const writes =
      entry.create !== undefined ||
      Object.keys(config.types[entry.name].ops).some((id) => rehearsed.writes.has(`${entry.name}.${id}`));
    return writes && ((number >= min && number <= max) || blockOf(number) === blockOfSeed(config.seed));
  };
  return site.topology.primaries.map((_, node) => [
    ...(scope === 'all' ? queues[node] : []),
    ...holdings.flatMap(({ family, numbers }) =>
      [...new Set(numbers[node])]
        .filter(
          (number) =>
            number % share.count === share.index &&
            isOurs(claim, family.prefix, number) &&
            mayBeWritten(family, number),
        )
        .map((number) => family.names.nameOf(number)),
    ),
  ]);
}

/** Deletes what `findOwnKeys` found, and says how many there still were. */
export async function deleteKeys({ topology, config, registry }: Site, keys: readonly string[][]): Promise<number> {
  const { command } = findKeyspace(registry, config.dialect).remove;
  let deleted = 0;
  for (const [node, endpoint] of topology.primaries.entries()) {
    await withControl(endpoint, async ({ ask }) => {
      for (let start = 0; start < keys[node].length; start += DELETIONS_AT_ONCE) {
        const replies = await Promise.all(
          keys[node].slice(start, start + DELETIONS_AT_ONCE).map((key) => ask(command, key)),
        );
        deleted += replies.filter((reply) => reply !== null && reply !== 0 && reply !== '0').length;
      }
    });
  }
  return deleted;
}
