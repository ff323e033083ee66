import type { Random } from '../../workload/chance/random.js';
import { Framing } from '../../workload/operations/flight.js';
import type { Vocabulary } from '../vocabulary.js';
import type { Probe } from './invariant.js';

const TTL_SECONDS = 3;
/** Past the TTL and the model's tolerance, so that the key must be gone. */
const SURELY_EXPIRED_MS = 1000 * TTL_SECONDS + 1200;
const UNSET = Number.NEGATIVE_INFINITY;

/**
 * Gives some of a client's keys a TTL of seconds and reads them before and after it ends, since the mix's own TTLs
 * outlast most runs. The client's ledger judges the answers.
 */
export class ExpiryProbes {
  readonly keys: readonly string[];
  private readonly vocabulary: Vocabulary;
  private readonly setAt: number[];

  constructor(keys: readonly string[], vocabulary: Vocabulary) {
    this.keys = keys;
    this.vocabulary = vocabulary;
    this.setAt = keys.map(() => UNSET);
  }

  nextProbe(random: Random): Probe {
    const slot = random.below(this.keys.length);
    const key = this.keys[slot];
    const now = performance.now();
    const probe = { label: 'verify:expiry', framing: Framing.plain };
    if (this.setAt[slot] === UNSET) {
      this.setAt[slot] = now;
      const write = this.vocabulary.set(key, `v${random.below(1e9)}`, TTL_SECONDS);
      return { ...probe, commands: [['DEL', key], write, this.vocabulary.get(key)] };
    }
    if (now - this.setAt[slot] > SURELY_EXPIRED_MS) this.setAt[slot] = UNSET;
    return { ...probe, commands: [this.vocabulary.get(key)] };
  }
}
