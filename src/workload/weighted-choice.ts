import type { Random } from './random.js';

/** Draws items in proportion to their weights, in constant time (Walker's alias method). */
export class WeightedChoice<Item> {
  readonly items: readonly Item[];
  private readonly aliases: Item[];
  /** The chance that column `i` gives `items[i]` and not `aliases[i]`. */
  private readonly keep: Float64Array;

  constructor(weighted: readonly (readonly [Item, number])[]) {
    const entries = weighted.filter(([, weight]) => weight > 0);
    const total = entries.reduce((sum, [, weight]) => sum + weight, 0);
    this.items = entries.map(([item]) => item);
    this.aliases = [...this.items];
    this.keep = Float64Array.from(entries, ([, weight]) => (weight * entries.length) / total);

    const columns = [...entries.keys()];
    const short = columns.filter((column) => this.keep[column] < 1);
    const tall = columns.filter((column) => this.keep[column] >= 1);
    while (short.length > 0 && tall.length > 0) {
      const filled = short.pop() as number;
      const donor = tall.pop() as number;
      this.aliases[filled] = this.items[donor];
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
    return spot - column < this.keep[column] ? this.items[column] : this.aliases[column];
  }
}
