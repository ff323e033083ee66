/**
 * Tells an earlier load from someone else's keys of the same names. A load numbers its keys from 1, and a run numbers
 * new ones from the start of a block, so a key is ours only if both its number and its content fit.
 */
import { blockOf, NO_BLOCK } from '../workload/keys/key-names.js';
import type { FamilyClaim } from './claim.js';

/** Evidence in bits, as `Likeness` scores it. */
const ENOUGH = 12;
/** For each number that has no key, as after expiry or eviction. */
const GAP_COST = 0.25;
/** Among keys that are surely ours, one is ours unless it is this far from it. */
const LEAST_AMONG_OURS = -20;
const LEAST_ON_ITS_OWN = -2;
/** A run deletes and renames among the last loaded keys, and leaves stragglers up to this far past the rest. */
const STRAGGLERS = { factor: 1.35, extra: 10 };

export interface ScoredKey {
  readonly number: number;
  readonly score: number;
}

/** `keys` are those of one family, by number. */
export function recognise(keys: readonly ScoredKey[]): FamilyClaim {
  const like = keys.filter(({ score }) => score > LEAST_AMONG_OURS);
  const surelyUpTo = endOfLoad(like);
  const reach = surelyUpTo && surelyUpTo * STRAGGLERS.factor + STRAGGLERS.extra;
  const evidence = new Map<number, number>();
  for (const { number, score } of like) evidence.set(blockOf(number), (evidence.get(blockOf(number)) ?? 0) + score);
  evidence.delete(NO_BLOCK);

  function isOurs({ number, score }: ScoredKey): boolean {
    const ofBlock = evidence.get(blockOf(number));
    if (number < 1) return false;
    if (number <= surelyUpTo || (ofBlock ?? 0) >= ENOUGH) return score > LEAST_AMONG_OURS;
    // A short run may have made only a key or two, and those may be integers.
    if (ofBlock !== undefined) return surelyUpTo > 0 && score > 0 && !mayBeTimestamp(number);
    return number <= reach && score > LEAST_ON_ITS_OWN;
  }

  const ours = keys.filter(isOurs).map(({ number }) => number);
  return {
    upTo: ours.findLast((number) => blockOf(number) === NO_BLOCK) ?? 0,
    blocks: [...new Set(ours.map(blockOf))].filter((block) => block !== NO_BLOCK),
    except: new Set(keys.filter((key) => !isOurs(key)).map(({ number }) => number)),
  };
}

/** The number up to which the evidence is greatest; 0 if that is not enough. */
function endOfLoad(keys: readonly ScoredKey[]): number {
  let best = { number: 0, evidence: ENOUGH };
  let scores = 0;
  for (const [index, { number, score }] of keys.entries()) {
    scores += score;
    const evidence = scores - GAP_COST * (number - index - 1);
    if (evidence >= best.evidence) best = { number, evidence };
  }
  return best.number;
}

/** In milliseconds or microseconds, of this half-century. */
function mayBeTimestamp(number: number): boolean {
  return [1e12, 1e15].some((unit) => number >= unit && number < 2.5 * unit);
}
