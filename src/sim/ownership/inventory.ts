/** Finds out whose keys a target holds. It only reads. */

import { textToBytes } from '../../protocol/bytes.js';
import { listKeys } from '../target/abilities.js';
import { type ControlConnection, withControl } from '../target/connections/control-connection.js';
import type { Topology } from '../target/topology/topology.js';
import { findKeyspace } from '../workload/compile.js';
import type { WorkloadConfig } from '../workload/config.js';
import { keyNumbersOf } from '../workload/config.js';
import type { KeySample, Registry } from '../workload/contract.js';
import { isTopicName } from '../workload/groups.js';
import type { FamilyClaim } from './claim.js';
import { type Family, familiesOf, isProbeFamily } from './families.js';
import { Likeness, UNLIKE } from './likeness.js';
import { recognise, type ScoredKey } from './recognition.js';

const READS_AT_ONCE = 500;

export interface Site {
  readonly topology: Topology;
  readonly canList: boolean;
  readonly config: WorkloadConfig;
  readonly registry: Registry;
}

/** The existing keys of one family. */
export interface Holding {
  readonly family: Family;
  /** For each node, their numbers. */
  readonly numbers: number[][];
}

export interface Inventory {
  readonly holdings: readonly Holding[];
  /** For each node, the lists and streams that a run of groups left when it was cut short. */
  readonly queues: readonly string[][];
  /** It holds other people's names, and no key prefix sets ours apart. */
  readonly isShared: boolean;
}

/** The families that the workload uses, or every one that the simulator knows. */
export type Scope = 'workload' | 'all';

/** `onProgress` is told how many names have been seen. */
export async function takeInventory(site: Site, scope: Scope, onProgress: (keys: number) => void): Promise<Inventory> {
  const { config, registry, topology } = site;
  const nodes = topology.primaries;
  const prefix = textToBytes(config.keyPrefix);
  const holdings = familiesOf(config, registry).map((family) => ({ family, numbers: nodes.map((): number[] => []) }));
  const queues = nodes.map((): string[] => []);
  let seen = 0;
  let others = 0;

  function sort(name: string, node: number): void {
    for (let index = 0; index < holdings.length; index++) {
      const { family, numbers } = holdings[index];
      const number = family.names.numberOf(name);
      if (number === undefined) continue;
      numbers[node].push(number);
      return;
    }
    if (isTopicName(name, prefix)) queues[node].push(name);
    else if (name !== '') others++;
  }

  for (const [node, endpoint] of site.canList ? nodes.entries() : []) {
    await withControl(endpoint, (connection) =>
      listKeys(connection, findKeyspace(registry, config.dialect), prefix, (names) => {
        for (const name of names) sort(name, node);
        seen += names.length;
        onProgress(seen);
      }),
    );
  }
  const isUsed = ({ family }: Holding): boolean =>
    isProbeFamily(family) ? config.verify : family.entry !== undefined && family.entry.name in config.types;
  if (!site.canList) {
    // Any name of the key space may be taken, and by anyone.
    const { min, max } = keyNumbersOf(config);
    const stored = holdings.filter((holding) => isUsed(holding) && !isProbeFamily(holding.family));
    for (const { family, numbers } of stored) {
      for (let number = min; number <= max; number++) {
        numbers[nodes.length > 1 ? nodes.indexOf(topology.primaryFor(family.names.nameOf(number))) : 0].push(number);
      }
    }
    return { queues, holdings: holdings.filter(isUsed), isShared: prefix === '' };
  }
  return {
    queues,
    holdings: scope === 'all' ? holdings : holdings.filter(isUsed),
    isShared: others > 0 && prefix === '',
  };
}

/** Reads a little of each key, to tell which an earlier load or run made. */
export async function recogniseHoldings(
  site: Site,
  holdings: readonly Holding[],
  onProgress: (keys: number) => void,
): Promise<Map<string, FamilyClaim>> {
  const claims = new Map<string, FamilyClaim>();
  let read = 0;
  const onRead = (count: number): void => {
    read += count;
    onProgress(read);
  };
  for (const holding of holdings) {
    const { entry, prefix, isChosen } = holding.family;
    if (isChosen) claims.set(prefix, { upTo: Number.POSITIVE_INFINITY, blocks: [], except: new Set() });
    else if (holding.numbers.every((some) => some.length === 0)) continue;
    else if (isProbeFamily(holding.family)) {
      // They are too few and too plain to speak for themselves. They come last, so the load is known by now.
      const hasLoad = [...claims.values()].some(({ upTo }) => upTo > 0);
      const isProbe = ({ texts }: KeySample): boolean => hasLoad && texts.every((text) => /^(item|v)?\d+$/.test(text));
      const keys = await scoreKeys(site, holding, (sample) => (isProbe(sample) ? 0 : UNLIKE), onRead);
      const except = new Set(keys.filter(({ score }) => score === UNLIKE).map(({ number }) => number));
      claims.set(prefix, { upTo: keys.at(-1)?.number ?? 0, blocks: [], except });
    } else {
      const likeness = entry && new Likeness(entry, site.config, site.registry);
      claims.set(
        prefix,
        recognise(await scoreKeys(site, holding, (sample) => likeness?.scoreOf(sample) ?? UNLIKE, onRead)),
      );
    }
  }
  return claims;
}

/** By number. A key that has gone since the listing is left out. */
async function scoreKeys(
  { topology, canList, config, registry }: Site,
  { family, numbers }: Holding,
  scoreOf: (sample: KeySample) => number,
  onRead: (count: number) => void,
): Promise<ScoredKey[]> {
  const { sample } = findKeyspace(registry, config.dialect);
  const keys: ScoredKey[] = [];

  async function score(connection: ControlConnection, number: number): Promise<void> {
    try {
      const found = await sample(connection.ask, family.names.nameOf(number), family.entry?.name);
      if (found) keys.push({ number, score: scoreOf(found) });
    } catch (error) {
      if (!connection.isOpen) throw error;
      // A listed key that we may not read is not ours.
      if (canList) keys.push({ number, score: UNLIKE });
    }
  }

  for (const [node, endpoint] of topology.primaries.entries()) {
    await withControl(endpoint, async (connection) => {
      // A listing may give a name twice.
      for (const left = [...new Set(numbers[node])]; left.length > 0; ) {
        const batch = left.splice(-READS_AT_ONCE);
        await Promise.all(batch.map((number) => score(connection, number)));
        onRead(batch.length);
      }
    });
  }
  return keys.sort((a, b) => a.number - b.number);
}
