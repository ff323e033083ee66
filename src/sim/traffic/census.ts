import { addCount, type Counts } from '../metrics/measurement.js';
import type { Mix } from '../workload/sources/mix.js';

/** The keys that some mixes hold by type, and how many they have lost. */
export function censusOf(mixes: readonly Mix[]): { keys: Counts; vanished: number; pruned: number } {
  const census = { keys: new Map(), vanished: 0, pruned: 0 };
  for (const { workload, keySpaces } of mixes) {
    for (const [index, { book, range }] of keySpaces.entries()) {
      const { entry } = workload.types[index];
      addCount(census.keys, entry.name, range?.ownSize ?? book.size);
      census.pruned += book.pruned;
      // A key that nothing created was never there.
      if (entry.create) census.vanished += book.vanished;
    }
  }
  return census;
}
