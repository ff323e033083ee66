import type { Random } from './random.js';

/** Draws items in proportion to their weights, in constant time (Walker's alias method). */
export class WeightedChoice<Item> {
  readonly items: readonly Item[];
  /** Two for each column: its own item, then its alias. */
  private readonly pairs: Item[];
  /** The chance that a column gives its own item. */
  private readonly keep: Float64Array;

  constructor(weighted: readonly (readonly [Item, number])[]) {
    const entries = weighted.filter(([, weight]) => weight > 0);
    const total = entries.reduce((sum, [, weight]) => sum + weight, 0);
    this.items = entries.map(([item]) => item);
    this.pairs = this.items.flatMap((item) => [item, item]);
    this.keep = Float64Array.from(entries, ([, weight]) => (weight * entries.length) / total);

    const columns = [...entries.keys()];
    const short = columns.filter((column) => this.keep[column] < 1);
    const tall = columns.filter((column) => this.keep[column] >= 1);
    while (short.length > 0 && tall.length > 0) {
      const filled = short.pop() as number;
      const donor = tall.pop() as number;
      this.pairs[2 * filled + 1] = this.items[donor];
      this.keep[donor] -= 1 - this.keep[filled];
      (this.keep[donor] < 1 ? short : tall).push(donor);
    }
  }

  get isEmpty(): boolean {
    return this.items.length === 0;
  }

  draw(random: Random): Item {
    if (this.items.length === 1) return this.items[0];
    const spot = random.fraction() * this.items.length;
    const column = spot | 0;
    // Arithmetic in place of a branch that the processor could only guess at.
    return this.pairs[2 * column + +(spot - column >= this.keep[column])];
  }
}
