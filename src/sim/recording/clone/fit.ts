/**
 * A scenario draws its keys independently, where real clients come back to what they have just used. So each tier's share of the reads
 * and number of keys are adjusted, and small tiers of recent keys are added, until a model of the clone has the recording's hit ratios.
 */
import { sum } from '../../metrics/measurement.js';
import { Random, Stream } from '../../workload/chance/random.js';
import { WeightedChoice } from '../../workload/chance/weighted-choice.js';
import type { Step } from '../steps.js';
import { Access, AccessLog, hitRatioAt } from './cache-model.js';
import { commandsOf, type Effect, effectsOf } from './effects.js';
import type { Profile } from './profile.js';
import type { Tier } from './tier.js';

const MODELLED_ACCESSES = 30_000;
const CLOSE_ENOUGH = 0.015;
const RECENT_SHARES = [1 / 3, 1 / 9, 1 / 27, 1 / 81];
/** What an added tier starts with, of its model's operations. */
const FIRST_SHARE = 0.004;
/** By how much that is multiplied in each try. From a small share, a step may be lost in the model's noise. */
const STARTS = [1, 40];
const WORTH_ANOTHER_TRY = 0.035;
const FACTORS = [8, 4, 4, 3, 2, 2, 1.5, 1.5, 1.25];
/** Against the squared error: a tier's share changes only where that helps. */
const COST_OF_CHANGE = 2e-6;

/** One type of the clone. */
export interface Part {
  /** Whose names, sizes and commands it has. */
  readonly tier: Tier;
  keys: number;
  readonly isLoaded: boolean;
  /** It stands for no keys of the recording's own. */
  readonly isAdded: boolean;
  readonly operations: Operation[];
  /** By how much its reads and its keys differ from what they began as. */
  readonly factors: { reads: number; keys: number };
  readonly firstKeys: number;
}

export interface Operation {
  readonly id: string;
  readonly step: Step;
  readonly effects: readonly Effect[];
  readonly recorded: number;
  readonly onlyReads: boolean;
  weight: number;
}

/** Gives the clone's types in the order of their load, and the hit ratios that its model has at `sizes`. */
export function fitClone(
  profile: Profile,
  seconds: number,
  sizes: readonly number[],
  wanted: readonly number[],
): { parts: Part[]; hitRatios: number[] } {
  let parts = profile.tiers.map((tier) => partOf(tier, tier.keys, tier.wasThere || isRead(tier), false));
  const model = (): number[] => {
    const log = logOf(reweigh(parts), seconds);
    return sizes.map((size) => hitRatioAt(log, size));
  };
  const errors = (): number[] => model().map((ratio, index) => Math.abs(ratio - wanted[index]) || 0);
  const cost = (): number =>
    sum(errors(), (error) => error ** 2) / sizes.length +
    COST_OF_CHANGE *
      sum(
        parts,
        ({ factors, isAdded }) => Math.log(factors.reads) ** 2 + (isAdded ? 0 : 4 * Math.log(factors.keys) ** 2),
      );
  if (Math.max(...errors()) > CLOSE_ENOUGH) {
    parts = [...parts, ...addedParts(parts)];
    const lookups = sum(parts, lookupsOf);
    const bytesOf = ({ tier, keys }: Part): number => keys * tier.bytesOf(tier.stored.mean);
    const knobs = parts.flatMap((part) => [
      ...(part.isAdded || lookupsOf(part) > lookups / 100 ? [[part.factors, 'reads'] as const] : []),
      ...(bytesOf(part) > profile.bytes / 30 && (part.isLoaded || !part.isAdded)
        ? [[part.factors, 'keys'] as const]
        : []),
    ]);
    let best = { cost: Number.POSITIVE_INFINITY, factors: parts.map(({ factors }) => factors) };
    for (const start of STARTS) {
      for (const { factors, isAdded, isLoaded } of parts)
        Object.assign(factors, { reads: isAdded && isLoaded ? start : 1, keys: 1 });
      const lowest = descend(knobs, cost, () => Math.max(...errors()) <= CLOSE_ENOUGH);
      if (lowest < best.cost) best = { cost: lowest, factors: parts.map(({ factors }) => ({ ...factors })) };
      if (Math.max(...errors()) < WORTH_ANOTHER_TRY) break;
    }
    for (const [index, { factors }] of parts.entries()) Object.assign(factors, best.factors[index]);
    parts = parts.filter(({ isAdded, factors }) => !isAdded || factors.reads >= 1);
  }
  return { hitRatios: model(), parts: [...reweigh(parts), partOf(profile.keyless, 1, false, false)] };
}

/** Turns one knob at a time while that lowers the cost, and gives the cost that it ends with. */
function descend(
  knobs: readonly (readonly [Part['factors'], keyof Part['factors']])[],
  cost: () => number,
  isDone: () => boolean,
): number {
  let lowest = cost();
  for (const step of FACTORS) {
    if (isDone()) break;
    for (const [factors, name] of knobs) {
      const before = factors[name];
      const isBetter = (factor: number): boolean => {
        factors[name] = factor;
        const now = cost();
        if (now >= lowest) return false;
        lowest = now;
        return true;
      };
      const change = name === 'keys' ? step ** 0.25 : step;
      if (!isBetter(before / change) && !isBetter(before * change)) factors[name] = before;
    }
  }
  return lowest;
}

function isRead({ forms }: Tier): boolean {
  return [...forms.values()].some(({ examples }) =>
    commandsOf(examples[0])
      .flatMap(effectsOf)
      .some(({ kind }) => kind !== Access.write),
  );
}

function lookupsOf({ operations }: Part): number {
  return sum(operations, ({ onlyReads, recorded, effects }) => (onlyReads ? recorded * effects.length : 0));
}

function partOf(tier: Tier, keys: number, isLoaded: boolean, isAdded: boolean): Part {
  const operations = [...tier.forms].map(([id, { count, examples }]): Operation => {
    const sizeOf = (step: Step): number => step.event.words.length + (effectsOf(step)[0]?.ttl ?? 0) / 1e12;
    const step = examples.toSorted((a, b) => sizeOf(a) - sizeOf(b))[examples.length >> 1];
    const effects = commandsOf(step).flatMap(effectsOf);
    return {
      id,
      step,
      effects,
      recorded: count,
      onlyReads: effects.every(({ kind }) => kind === Access.lookup),
      weight: count,
    };
  });
  return {
    tier,
    keys,
    isLoaded,
    isAdded,
    firstKeys: keys,
    factors: { reads: 1, keys: 1 },
    operations: operations.filter(({ onlyReads }) => isLoaded || !isAdded || onlyReads),
  };
}

/** For each family that is read much: keys that were used a moment ago, and keys that are never there. */
function addedParts(parts: readonly Part[]): Part[] {
  const lookups = sum(parts, lookupsOf);
  return [...new Set(parts.map(({ tier }) => tier.family))].flatMap((family) => {
    const own = parts.filter(({ tier }) => tier.family === family);
    if (sum(own, lookupsOf) < lookups / 5) return [];
    const writesOf = (part: Part): number =>
      sum(part.operations, ({ onlyReads, recorded }) => (onlyReads ? 0 : recorded));
    const [{ tier }] = own.toSorted(
      (a, b) => (lookupsOf(b) + 1) * (writesOf(b) + 1) - (lookupsOf(a) + 1) * (writesOf(a) + 1),
    );
    const keys = sum(own, (part) => part.keys);
    return [
      partOf(tier, keys, false, true),
      ...RECENT_SHARES.map((share) => partOf(tier, Math.ceil(keys * share), true, true)),
    ];
  });
}

/** Moves weight between the tiers of a family, so that every command keeps its share of the whole. Gives the coldest first. */
function reweigh(parts: readonly Part[]): readonly Part[] {
  for (const part of parts) part.keys = Math.ceil(part.firstKeys * part.factors.keys);
  const totals = new Map<string, { recorded: number; asked: number }>();
  const all = parts.flatMap((part) =>
    part.operations.map((operation) => ({ part, operation, id: `${part.tier.family.name} ${operation.id}` })),
  );
  for (const { part, operation, id } of all) {
    operation.weight =
      operation.recorded *
      (part.isAdded ? FIRST_SHARE * part.factors.reads : operation.onlyReads ? part.factors.reads : 1);
    const { recorded, asked } = totals.get(id) ?? { recorded: 0, asked: 0 };
    totals.set(id, { recorded: recorded + (part.isAdded ? 0 : operation.recorded), asked: asked + operation.weight });
  }
  for (const { operation, id } of all) {
    const { recorded, asked } = totals.get(id) as { recorded: number; asked: number };
    operation.weight *= recorded / asked;
  }
  const heatOf = ({ operations, keys }: Part): number => sum(operations, ({ weight }) => weight) / keys;
  return parts.toSorted((a, b) => heatOf(a) - heatOf(b));
}

/** A run of the clone, on a share of its keys. */
function logOf(parts: readonly Part[], seconds: number): AccessLog {
  const log = new AccessLog();
  const accesses = sum(parts, ({ operations }) => sum(operations, ({ weight, effects }) => weight * effects.length));
  const share = Math.min(1, MODELLED_ACCESSES / accesses);
  const choices = parts.flatMap(({ tier, keys, isLoaded, operations }) => {
    const [first, count] = [log.startBytes.length, Math.max(1, Math.round(share * keys))];
    const [stored, written] = [tier.stored, tier.written].map(
      ({ mean }) => (tier.bytesOf(mean || tier.stored.mean) * keys) / count,
    );
    for (let key = first; key < first + count; key++) {
      log.startBytes.push(isLoaded ? stored : 0);
      if (isLoaded) log.loadOrder.push(key);
    }
    return operations.flatMap(({ effects, weight }) =>
      effects.map((effect) => [{ effect, first, count, written }, weight] as const),
    );
  });
  const [choice, random] = [new WeightedChoice(choices), new Random(0, Stream.client)];
  for (let at = 0; at < share * accesses; at++) {
    const { effect, first, count, written } = choice.draw(random);
    log.add(first + random.below(count), effect.kind, written, (seconds * at) / (share * accesses), effect.ttl);
  }
  return log;
}
