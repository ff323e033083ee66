import type { Phase, Upkeep } from '../engine/phase.js';
import { sum } from '../metrics/measurement.js';
import { numbersIn } from '../workload/config.js';
import { Mix, MixSource } from '../workload/sources/mix.js';
import { censusOf } from './census.js';
import { KeyLister } from './key-lister.js';
import { ListingBudget } from './listing-budget.js';
import type { Traffic, TrafficFindings, TrafficSetup } from './traffic.js';

/** Operations drawn from the workload's mix, on keys that listings keep up to date. */
export class MixTraffic implements Traffic {
  readonly sources: MixSource[];
  readonly upkeep: Upkeep;

  private readonly setup: TrafficSetup;
  private readonly mix: Mix;
  private readonly lister: KeyLister;
  private readonly budget: ListingBudget;
  private readonly counts = { refreshes: 0, refreshesPutOff: 0 };
  private keysAtStart = 0;
  private preparedAt = 0;
  private refreshing: Promise<void> | undefined;

  constructor(setup: TrafficSetup) {
    const { workload, share, randoms } = setup;
    const opsBetween = workload.config.refreshEvery * randoms.length || Number.POSITIVE_INFINITY;
    this.setup = setup;
    this.mix = new Mix(workload, share);
    this.sources = randoms.map((random) => new MixSource(this.mix, random));
    this.lister = new KeyLister(setup);
    this.budget = new ListingBudget(share.count, workload.config.clients === 1);
    this.upkeep = {
      opsLeft: opsBetween,
      onDue: (phase) => {
        this.upkeep.opsLeft = opsBetween;
        this.refreshing ??= this.refresh(phase).then(() => {
          this.refreshing = undefined;
        });
      },
    };
  }

  async prepare(): Promise<void> {
    const { workload, share, loadTime } = this.setup;
    await this.list();
    for (const [index, keys] of this.mix.keySpaces.entries()) {
      if (!workload.types[index].entry.create) keys.assumeLoaded();
      else if (loadTime) keys.pool.expect(numbersIn(share, 1, workload.config.keys));
      keys.target = keys.pool.size;
    }
    const { keys, vanished } = this.findings().census;
    this.keysAtStart = sum(keys.values(), Number) + vanished;
    this.preparedAt = performance.now();
  }

  async inspect(): Promise<void> {
    await this.refreshing;
    await this.list();
  }

  findings(): TrafficFindings {
    const { pruned, ...census } = censusOf([this.mix]);
    return { census: { ...census, keysAtStart: this.keysAtStart }, upkeep: { ...this.counts, pruned }, verify: null };
  }

  close(): void {
    this.lister.close();
  }

  /** A lone client waits for the listing, so that its commands do not depend on when the listing arrives. */
  private async refresh(phase: Pick<Phase, 'whilePaused'>): Promise<void> {
    if (!this.budget.trySpend(performance.now() - this.preparedAt)) {
      this.counts.refreshesPutOff++;
      return;
    }
    const list = async (): Promise<void> => {
      try {
        await this.list();
        this.counts.refreshes++;
      } catch {
        // The clients meet the same trouble and report it. The pools serve as they are until the next refresh.
      }
    };
    await (this.setup.workload.config.clients === 1 ? phase.whilePaused(list) : list());
  }

  private async list(): Promise<void> {
    await this.lister.refresh(this.mix);
    this.budget.noteCost(this.lister.costMs);
  }
}
