import type { Phase, Upkeep } from '../engine/phase.js';
import { sum } from '../metrics/measurement.js';
import { MAX_KEY_NUMBER } from '../settings/table.js';
import { countIn, keyNumbersOf, numbersIn, WHOLE } from '../workload/config.js';
import type { Range } from '../workload/contract.js';
import { KeyRange } from '../workload/keys/key-range.js';
import type { KeySpace } from '../workload/keys/key-space.js';
import { sourceOf } from '../workload/sources/cycle.js';
import { Mix, type MixSource } from '../workload/sources/mix.js';
import { censusOf } from './census.js';
import { KeyLister } from './key-lister.js';
import { ListingBudget } from './listing-budget.js';
import type { Traffic, TrafficFindings, TrafficSetup } from './traffic.js';
import { NO_FINDINGS } from './traffic.js';

const MIN_KEYS_TO_SPLIT = 4;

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
    const { workload, share, clients } = setup;
    const { keySpace, refreshEvery } = workload.config;
    const opsBetween =
      (keySpace !== 'fixed' && setup.canList && refreshEvery * clients.length) || Number.POSITIVE_INFINITY;
    this.setup = setup;
    this.mix = new Mix(workload, share);
    this.sources = clients.map(({ random, number }) => sourceOf(this.mix, random, number));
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
    const { workload, share, loadTime, assumesKeys, ranges } = this.setup;
    const { config, types } = workload;
    const isFixed = config.keySpace === 'fixed';
    const isFound = types.every(({ entry }) => !entry.create || ranges.has(entry.prefix));
    if (!(isFixed && (assumesKeys || isFound))) await this.list();
    for (const [index, keys] of this.mix.keySpaces.entries()) {
      const isStored = types[index].entry.create !== undefined;
      if (isFixed)
        this.fix(
          keys,
          assumesKeys || !isStored
            ? keyNumbersOf(config, types[index].settings)
            : (ranges.get(types[index].entry.prefix) ?? numbersOf(keys, config.cacheAside === true)),
        );
      else if (!isStored || !this.setup.canList) keys.assumeLoaded();
      else if (loadTime) keys.pool.expect(numbersIn(share, 1, config.keys));
      keys.target = keys.book.size;
    }
    const { keys, vanished } = this.findings().census;
    this.keysAtStart = sum(keys.values(), Number) + (vanished || 0);
    this.preparedAt = performance.now();
  }

  async inspect(): Promise<void> {
    await this.refreshing;
    await this.setup.topology.refresh();
    await this.list();
  }

  findings(): TrafficFindings {
    const { pruned, ...census } = censusOf([this.mix]);
    const { assumesKeys, loadTime, workload, hasRivals } = this.setup;
    // A key that was neither loaded nor listed may never have been there, and a replica may not have it yet.
    const isUnknown = hasRivals || (assumesKeys && !loadTime) || (workload.config.readFrom ?? 'primary') !== 'primary';
    const vanished = isUnknown ? Number.NaN : census.vanished;
    return {
      ...NO_FINDINGS,
      census: { ...census, vanished, keysAtStart: this.keysAtStart },
      upkeep: { ...this.counts, pruned },
    };
  }

  close(): void {
    this.lister.close();
  }

  /** Without `numbers`, the keys that were listed stand in for them. */
  private fix(keys: KeySpace, numbers: Range | undefined): void {
    const { workload, share, assumesKeys } = this.setup;
    const { config, operations } = workload;
    keys.pool.prunes = false;
    if (numbers === undefined) return;
    // Threads share their keys, so that the hottest is one key, unless each must know what becomes of its own.
    const needsOwn = config.distribution === 'sequential' || operations.some(({ command }) => command.mayRemoveKey);
    const isShared = config.order === 'cycle' || (assumesKeys && !needsOwn);
    // A type with a weight must get its operations from every thread and shard, however few its keys.
    const isTooSmall =
      workload.types[this.mix.keySpaces.indexOf(keys)].settings.weight !== undefined &&
      numbers.max - numbers.min < MIN_KEYS_TO_SPLIT * share.count;
    const range = new KeyRange(numbers, isTooSmall ? WHOLE : isShared ? (config.shard ?? WHOLE) : share, share);
    if (config.cacheAside) range.collectMisses();
    keys.fix(range);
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
    if (!this.setup.canList) return;
    await this.lister.refresh(this.mix);
    this.budget.noteCost(this.lister.costMs);
  }
}

/**
 * From the first to the last number of a freshly listed pool. Undefined if any between them is missing, unless
 * `mayHaveGaps`.
 */
function numbersOf({ pool, share }: KeySpace, mayHaveGaps: boolean): Range | undefined {
  if (pool.size === 0 || pool.hasForeignKeys) return undefined;
  const [min, max] = [0, pool.size - 1].map((place) => pool.numberOf(pool.at(place)));
  return max <= MAX_KEY_NUMBER && (mayHaveGaps || countIn(share, min, max) === pool.size) ? { min, max } : undefined;
}
