import { CommandBuffer } from '../../protocol/command-buffer.js';
import type { Random } from '../workload/chance/random.js';
import { letters } from '../workload/values/value-kinds.js';

/** A value this short may be a counter, which a trace goes on to increment. */
const MAX_COUNTER_BYTES = 18;

/** Makes up values of a given size, as latin1. */
export function fillerOf(random: Random): (bytes: number) => string {
  const out = new CommandBuffer();
  return (bytes) => {
    if (bytes <= MAX_COUNTER_BYTES) return `1${random.below(1e9)}`.padEnd(bytes, '0').slice(0, bytes);
    out.length = 0;
    letters(out, bytes, random);
    return out.bytes.toString('latin1', 0, bytes);
  };
}
