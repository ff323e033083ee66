/** Decides, before anything is written, which keys a command may touch. */

import { plural } from '../../display/counts.js';
import { bytesToText, textToBytes } from '../../protocol/bytes.js';
import { WHOLE } from '../workload/config.js';
import { blockOf, blockOfSeed } from '../workload/keys/key-names.js';
import { type Claim, type FamilyClaim, isOurs } from './claim.js';
import { isProbeFamily } from './families.js';
import { type Holding, recogniseHoldings, type Site, takeInventory } from './inventory.js';

const EXAMPLES = 3;
const NOTHING: FamilyClaim = { upTo: 0, blocks: [], except: new Set() };

export interface Intent {
  readonly loads: boolean;
  /** Other people's keys whose names are needed may be overwritten. */
  readonly replaces: boolean;
  /** Every family will be dealt with, and not only the workload's. */
  readonly cleans: boolean;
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
}

export async function stakeClaim(site: Site, intent: Intent, onProgress: (keys: number) => void): Promise<Stake> {
  const { config } = site;
  const { holdings: all, others } = await takeInventory(site, onProgress);
  const isUsed = ({ family }: Holding): boolean =>
    isProbeFamily(family) ? config.verify : family.entry !== undefined && family.entry.name in config.types;
  const used = all.filter(isUsed);
  const othersUnder = config.allKeys ? textToBytes(config.keyPrefix) : undefined;
  const isShared = others > 0 && config.keyPrefix === '';
  const families = isShared ? await recogniseHoldings(site, intent.cleans ? all : used, onProgress) : undefined;
  const conflicts = families ? used.flatMap((holding) => claimNeeded(holding, families, site, intent)) : [];
  const claim = { families, othersUnder };

  const share = config.shard ?? WHOLE;
  const leftovers = new Map<string, number[]>();
  let replaced = 0;
  for (const { family, numbers } of intent.loads ? used.filter(({ family }) => family.entry?.create) : []) {
    const ours = numbers
      .flat()
      .filter((number) => number % share.count === share.index && isOurs(claim, family.prefix, number));
    leftovers.set(family.prefix, [...new Set(ours.filter((number) => number < 1 || number > config.keys))]);
    replaced += ours.length;
  }
  const spared = [...(families?.values() ?? [])].reduce((total, { except }) => total + except.size, 0);
  return { claim, leftovers, replaced, conflicts, spared };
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
  const isAssumed = intent.loads || !family.entry?.create;
  const neededUpTo = isProbeFamily(family) ? Number.POSITIVE_INFINITY : isAssumed ? config.keys : 0;
  const isNeeded = (number: number): boolean =>
    blockOf(number) === block || (number <= neededUpTo && (number >= 1 || isProbeFamily(family)));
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
