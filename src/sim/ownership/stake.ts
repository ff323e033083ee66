/** Decides, before anything is written, which keys a command may touch. */

import { plural } from '../../display/counts.js';
import { bytesToText, textToBytes } from '../../protocol/bytes.js';
import { sum } from '../metrics/measurement.js';
import { MAX_KEY_NUMBER } from '../settings/table.js';
import { hasMix, keyNumbersOf, WHOLE } from '../workload/config.js';
import type { Range } from '../workload/contract.js';
import { blockOf, blockOfSeed } from '../workload/keys/key-names.js';
import { type Claim, type FamilyClaim, isOurs } from './claim.js';
import { isProbeFamily } from './families.js';
import type { Scope } from './inventory.js';
import { type Holding, recogniseHoldings, type Site, takeInventory } from './inventory.js';

const EXAMPLES = 3;
const NOTHING: FamilyClaim = { upTo: 0, blocks: [], except: new Set() };

export interface Intent {
  readonly loads: boolean;
  /** Every name of the key space will be used, whether or not a listing shows it. */
  readonly assumesKeys: boolean;
  /** Other people's keys whose names are needed may be overwritten. */
  readonly replaces: boolean;
}

export interface Stake {
  readonly claim: Claim;
  /** By family, the keys of ours outside 1…N, which a load deletes. */
  readonly leftovers: ReadonlyMap<string, readonly number[]>;
  /** How many existing keys a load replaces or deletes, other people's included. */
  readonly replaced: number;
  /** Names that are needed and hold someone else's data. */
  readonly conflicts: readonly string[];
  /** How many keys of the simulator's kind of name are left alone. */
  readonly spared: number;
  /** By family, the numbers of a fixed key space that is to be found, if they have no gap. That saves listing it again. */
  readonly ranges: ReadonlyMap<string, Range>;
}

export async function stakeClaim(site: Site, intent: Intent, onProgress: (keys: number) => void): Promise<Stake> {
  const { config } = site;
  const isAllChosen =
    config.keyPrefix !== '' || (!config.verify && Object.values(config.types).every((type) => type.keyName));
  const findsRanges = config.keySpace === 'fixed' && !intent.assumesKeys && !config.allKeys;
  const { holdings: used, isShared } =
    (isAllChosen && !((intent.loads || findsRanges) && site.canList)) || !hasMix(config)
      ? { holdings: [], isShared: false }
      : await takeInventory(site, 'workload', onProgress);
  const { min, max } = keyNumbersOf(config);
  const othersUnder = config.allKeys ? textToBytes(config.keyPrefix) : undefined;
  const families = isShared ? await recogniseHoldings(site, used, onProgress) : undefined;
  const conflicts = families ? used.flatMap((holding) => claimNeeded(holding, families, site, intent)) : [];
  const claim = { families, othersUnder };

  const share = config.shard ?? WHOLE;
  const leftovers = new Map<string, number[]>();
  let replaced = 0;
  for (const { family, numbers } of intent.loads && site.canList
    ? used.filter(({ family }) => family.entry?.create)
    : []) {
    const ours = numbers
      .flat()
      .filter((number) => number % share.count === share.index && isOurs(claim, family.prefix, number));
    const outside = ours.filter((number) => number < min || number > max);
    // A fixed key space never meets them, and under the user's own names they may matter.
    const keepsOutside = family.isChosen && config.keySpace === 'fixed';
    leftovers.set(family.prefix, keepsOutside ? [] : [...new Set(outside)]);
    replaced += ours.length - (keepsOutside ? outside.length : 0);
  }
  const ranges = new Map(findsRanges ? used.flatMap((holding) => rangeOf(holding, claim)) : []);
  return { claim, ranges, leftovers, replaced, conflicts, spared: countSpared(claim) };
}

function rangeOf({ family: { prefix }, numbers }: Holding, claim: Claim): [string, Range][] {
  const all = ([] as number[]).concat(...numbers);
  const ours = claim.families ? all.filter((number) => isOurs(claim, prefix, number)) : all;
  let min = Number.POSITIVE_INFINITY;
  for (let index = 0; index < ours.length; index++) if (ours[index] < min) min = ours[index];
  // Sorting would add a tenth to a short run. A number that is listed twice, or is too high, leaves a gap here.
  const seen = new Uint8Array(ours.length);
  for (let index = 0; index < ours.length; index++) seen[ours[index] - min] = 1;
  const max = min + ours.length - 1;
  return max <= MAX_KEY_NUMBER && !seen.includes(0) ? [[prefix, { min, max }]] : [];
}

/** A claim to the keys that are ours now, for a command that makes none. */
export async function recogniseAll(site: Site, scope: Scope, onProgress: (keys: number) => void): Promise<Claim> {
  await site.topology.refresh();
  const { holdings, isShared } = await takeInventory(site, scope, onProgress);
  return {
    families: isShared ? await recogniseHoldings(site, holdings, onProgress) : undefined,
    othersUnder: undefined,
  };
}

export function countSpared({ families }: Claim): number {
  return sum(families?.values() ?? [], ({ except }) => except.size);
}

/** Adds to `families` the names that will be written without a listing, and gives those that someone else has. */
function claimNeeded(
  { family }: Holding,
  families: Map<string, FamilyClaim>,
  { config }: Site,
  intent: Intent,
): string[] {
  if (config.readOnly) return [];
  const { upTo, blocks, except } = families.get(family.prefix) ?? NOTHING;
  const block = blockOfSeed(config.seed);
  const isAssumed = intent.assumesKeys || config.cacheAside || !family.entry?.create;
  const { min, max } = keyNumbersOf(config);
  const neededUpTo = isProbeFamily(family) ? Number.POSITIVE_INFINITY : isAssumed ? max : 0;
  const isNeeded = (number: number): boolean =>
    blockOf(number) === block || (number <= neededUpTo && (number >= min || isProbeFamily(family)));
  const taken = [...except].filter(isNeeded);
  families.set(family.prefix, {
    upTo: Math.max(upTo, neededUpTo),
    blocks: [...blocks, block],
    except: intent.replaces ? new Set([...except].filter((number) => !isNeeded(number))) : except,
  });
  return taken.map((number) => bytesToText(family.names.nameOf(number)));
}

export function describeConflicts(conflicts: readonly string[]): string {
  const examples = conflicts.slice(0, EXAMPLES).join(', ');
  const named = conflicts.length > EXAMPLES ? `such as ${examples}` : examples;
  return `${plural(conflicts.length, 'key')} that the simulator did not make, under names that it needs (${named})`;
}
