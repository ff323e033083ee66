/** Describes a recording, and makes a scenario that behaves like it. Neither holds any of its values or identifiers. */
import { InputError } from '../../../input/input-error.js';
import { sum } from '../../metrics/measurement.js';
import { round } from '../../metrics/timeline.js';
import { type ReadingHooks, studyRecording } from '../study.js';
import { hitRatioAt } from './cache-model.js';
import { fitClone } from './fit.js';
import { profileOf, UNTIMED_PER_SECOND } from './profile.js';
import { scenarioOf } from './scenario.js';

/** Of all the data. */
const CACHE_SHARES = [0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.2];

export interface Description {
  readonly cloneVersion: 1;
  readonly format: string;
  readonly commands: number;
  readonly seconds: number | null;
  readonly clients: number | null;
  readonly keys: number;
  /** About what Redis would take for all the keys at once. */
  readonly dataBytes: number;
  /** Commands that are replayed, by name; and those of them that the clone does without. */
  readonly mix: Record<string, number>;
  readonly leftOut: Record<string, number>;
  readonly families: readonly {
    pattern: string;
    /** What the clone's types of this family are called, which tells like patterns apart. */
    name: string;
    type: string;
    keys: number;
    accessShare: number;
    keyBytes: number;
    valueBytes: number;
  }[];
  /** The share of accesses that go to the busiest 1% and 10% of the keys. */
  readonly skew: readonly [number, number];
  readonly ttls: readonly { seconds: number; count: number }[];
  /** By a model of Redis's LRU with `bytes` for data. Empty if nothing is looked up. */
  readonly hitRatios: readonly { bytes: number; replay: number; clone: number; filled: number }[];
}

/** Throws InputError. */
export async function cloneRecording(
  file: string,
  hooks: ReadingHooks,
): Promise<{ description: Description; scenario: object }> {
  const study = await studyRecording(file, hooks);
  const profile = await profileOf(study, hooks);
  const { tiers, log } = profile;
  const sizes = CACHE_SHARES.map((share) => Math.round(share * profile.bytes));
  const replayed = sizes.map((size) => hitRatioAt(log, size));
  const { parts, hitRatios } = fitClone(profile, study.seconds ?? study.steps / UNTIMED_PER_SECOND, sizes, replayed);
  if (parts.every(({ operations }) => operations.length === 0))
    throw new InputError(`${file} holds no command that a scenario can stand for`);
  const families = [...new Set(tiers.map(({ family }) => family))].map((family) => {
    const own = tiers.filter((tier) => tier.family === family);
    const meanOf = (sizes: 'names' | 'stored' | 'written'): number =>
      Math.round(sum(own, (tier) => tier[sizes].bytes) / sum(own, (tier) => tier[sizes].count));
    return {
      pattern: family.pattern,
      name: family.name,
      type: family.type,
      keys: sum(own, ({ keys }) => keys),
      accessShare: round(sum(own, ({ uses }) => uses) / sum(tiers, ({ uses }) => uses), 4),
      keyBytes: meanOf('names'),
      valueBytes: meanOf('written') || (family.type === 'string' ? meanOf('stored') : 0),
    };
  });
  const description: Description = {
    cloneVersion: 1,
    format: study.format,
    commands: study.read,
    seconds: study.seconds && round(study.seconds, 3),
    clients: study.clients || null,
    keys: sum(tiers, ({ keys }) => keys),
    dataBytes: Math.round(profile.bytes),
    mix: Object.fromEntries([...study.commands].sort(([, a], [, b]) => b - a)),
    leftOut: Object.fromEntries(profile.leftOut),
    families: families.sort((a, b) => b.accessShare - a.accessShare),
    skew: [round(profile.skew[0], 4), round(profile.skew[1], 4)],
    ttls: [...profile.ttls]
      .sort(([, a], [, b]) => b - a)
      .slice(0, 5)
      .map(([seconds, count]) => ({ seconds, count })),
    hitRatios: Number.isNaN(replayed[0])
      ? []
      : sizes.map((bytes, index) => ({
          bytes,
          replay: round(replayed[index], 4),
          clone: round(hitRatios[index] || 0, 4),
          filled: round(hitRatioAt(log, bytes, true), 4),
        })),
  };
  return { description, scenario: scenarioOf(study, profile, parts) };
}
