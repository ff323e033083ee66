/** The one answer to "may this key be touched?". Everything that sends or deletes a key asks here. */
import { blockOf } from '../workload/keys/key-names.js';

/** Which numbers of one family of names, such as `list_N`, are the simulator's. */
export interface FamilyClaim {
  /** Loaded keys: the numbers up to this one. */
  readonly upTo: number;
  /** Keys made during runs: the numbers in these blocks. */
  readonly blocks: readonly number[];
  /** Numbers among those that hold someone else's data. */
  readonly except: ReadonlySet<number>;
}

/** Plain data, so that threads can be given it. */
export interface Claim {
  /** By type prefix. Undefined where every name of the simulator's kind is the simulator's. */
  readonly families: ReadonlyMap<string, FamilyClaim> | undefined;
  /** With `--all-keys`, any other key that starts with this may be touched too. Latin1. */
  readonly othersUnder: string | undefined;
}

/** Whether `<key prefix><family>_<number>` is the simulator's own key. */
export function isOurs({ families }: Claim, family: string, number: number): boolean {
  if (families === undefined) return true;
  const claim = families.get(family);
  if (claim === undefined || claim.except.has(number)) return false;
  return number <= claim.upTo || claim.blocks.includes(blockOf(number));
}

/** Whether a key that is not the simulator's may be touched all the same. */
export function mayBorrow({ othersUnder }: Claim, name: string): boolean {
  return othersUnder !== undefined && name.startsWith(othersUnder);
}
