/** The share of a run that listings may cost the target, over all threads and shards. */
const SHARE_OF_RUN = 0.02;
/** Lets a short run list a small database. */
const ALLOWANCE_MS = 25;
/** A lone client's commands depend on when it lists, so listings as cheap as this are never put off. */
const CHEAP_MS = 50;

/** Decides whether the target can afford another listing of its keys. */
export class ListingBudget {
  /** The least that the target has needed for one. More than that was spent waiting behind other work. */
  private costMs = Number.POSITIVE_INFINITY;
  private spentMs = 0;
  private readonly listers: number;
  private readonly isLoneClient: boolean;

  /** `listers` is how many threads list the target, over all shards. */
  constructor(listers: number, isLoneClient: boolean) {
    this.listers = listers;
    this.isLoneClient = isLoneClient;
  }

  noteCost(milliseconds: number): void {
    this.costMs = Math.min(this.costMs, milliseconds);
  }

  /** Books a listing, if that keeps them all within the share of `runMs`. */
  trySpend(runMs: number): boolean {
    const spentMs = this.spentMs + this.costMs * this.listers;
    const isExempt = this.isLoneClient && this.costMs < CHEAP_MS;
    if (spentMs > ALLOWANCE_MS + SHARE_OF_RUN * runMs && !isExempt) return false;
    this.spentMs = spentMs;
    return true;
  }
}
