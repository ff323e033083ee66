/** Sorts a recording's keys into tiers of like use, and gathers what is done to each tier. */

import { addCount, type Counts, sum } from '../../metrics/measurement.js';
import { Random, Stream } from '../../workload/chance/random.js';
import { isKeyRole, rolesOf } from '../commands.js';
import { copyOf, hashOf, type Step, StepReader } from '../steps.js';
import { type ReadingHooks, readSteps, type Study } from '../study.js';
import { Access, AccessLog } from './cache-model.js';
import { commandsOf, type Effect, effectsOf, valueBytesAt } from './effects.js';
import { type Family, familiesOf, shapeOf } from './families.js';
import { canBeCloned, optionsOf } from './templates.js';
import { Tier } from './tier.js';

/** Past this many, a sample of the keys stands for them all (SHARDS: Waldspurger et al., FAST 2015). */
const MAX_LOGGED_ACCESSES = 1_000_000;
/** A key with this many accesses in the sample would sway it by being in or out, so it is always in, with a share of them. */
const HOT_ACCESSES = 20;
/** Each tier's keys are used about this many times as often as the last one's. */
const TIER_STEP = 6;
/** The pace that the model gives a file without times. */
export const UNTIMED_PER_SECOND = 50_000;
const MAX_FORMS = 24;
const EXAMPLES = 15;
const MAX_MEMBERS = 50;
const KEYS_WATCHED_FOR_MEMBERS = 100;

interface Key {
  uses: number;
  valueBytes: number;
  readonly shape: string;
  readonly isNeeded: boolean;
  readonly counts: boolean;
  tier?: Tier;
  /** Its place in the log; -1 if it is not in the sample. */
  place: number;
}

export interface Profile {
  readonly tiers: readonly Tier[];
  /** For the steps that have no key. */
  readonly keyless: Tier;
  readonly log: AccessLog;
  /** The memory of all the keys at once. */
  readonly bytes: number;
  /** The share of all accesses that go to the busiest 1% and 10% of the keys. */
  readonly skew: readonly [number, number];
  /** Commands that a scenario cannot stand for, by name. */
  readonly leftOut: Counts;
  /** How many writes set each TTL, in seconds to two digits. */
  readonly ttls: ReadonlyMap<number, number>;
  tierOf(key: string): Tier | undefined;
}

export async function profileOf(study: Study, hooks: ReadingHooks): Promise<Profile> {
  const readAll = (onStep: (step: Step) => void): Promise<void> =>
    readSteps(new StepReader(study.file, { ...study, onSkip() {} }), hooks, onStep);
  const keys = new Map<string, Key>();
  const shapes = new Map<string, string>();
  for (const { database, name, type, isNeeded, valueBytes, counts } of study.keys.all()) {
    const shape = shapeOf(name, type);
    if (!shapes.has(shape)) shapes.set(shape, copyOf(shape));
    keys.set(`${database} ${name}`, {
      uses: 0,
      valueBytes,
      shape: shapes.get(shape) as string,
      isNeeded,
      counts,
      place: -1,
    });
  }
  await readAll((step) => {
    for (const { key } of commandsOf(step).flatMap(effectsOf)) (keys.get(key) as Key).uses++;
  });
  const tiers = sortIntoTiers(keys);
  const keyless = new Tier({ pattern: '', name: 'other', type: 'any' }, false);
  const random = new Random(0, Stream.client);
  const sample = new Sample(keys, random);
  let steps = 0;
  const leftOut: Counts = new Map();
  const ttls = new Map<number, number>();
  await readAll((step) => {
    const commands = commandsOf(step);
    const effects = commands.flatMap(effectsOf);
    steps++;
    for (const effect of effects) {
      sample.note(
        keys.get(effect.key) as Key,
        effect,
        Number.isNaN(step.seconds) ? steps / UNTIMED_PER_SECOND : step.seconds,
      );
      const ttl = Number(effect.ttl.toPrecision(2));
      if (ttl > 0) ttls.set(ttl, (ttls.get(ttl) ?? 0) + 1);
    }
    if (commands.every(canBeCloned)) noteForm(keys.get(effects[0]?.key)?.tier ?? keyless, step, random);
    else for (const { command } of commands) addCount(leftOut, command.name, 1);
    for (const command of commands) noteArguments(command, (key) => keys.get(key)?.tier ?? keyless);
  });
  const uses = Float64Array.from(keys.values(), (key) => key.uses)
    .sort()
    .reverse();
  const shareOfTop = (share: number): number =>
    sum(uses.subarray(0, Math.ceil(share * uses.length)), Number) / sum(uses, Number) || 0;
  return {
    ...{ tiers, keyless, leftOut, ttls },
    log: sample.finish(),
    bytes: sum(keys.values(), ({ tier, valueBytes }) => tier?.bytesOf(valueBytes) ?? 0),
    skew: [shareOfTop(0.01), shareOfTop(0.1)],
    tierOf: (key) => keys.get(key)?.tier,
  };
}

/** The coldest first. */
function sortIntoTiers(keys: ReadonlyMap<string, Key>): Tier[] {
  const usesByShape: Counts = new Map();
  for (const { shape, uses } of keys.values()) addCount(usesByShape, shape, uses);
  const families = familiesOf(usesByShape);
  const tiers = new Map<string, Tier>();
  for (const [name, key] of keys) {
    if (key.uses === 0) continue;
    const family = families.get(key.shape) as Family;
    const id = `${family.name} ${key.isNeeded} ${Math.floor(Math.log(key.uses) / Math.log(TIER_STEP))}`;
    const tier = tiers.get(id) ?? new Tier(family, key.isNeeded);
    tiers.set(id, tier);
    key.tier = tier;
    tier.keys++;
    tier.uses += key.uses;
    tier.counts ||= key.counts;
    tier.names.add(name.length - name.indexOf(' ') - 1);
    tier.stored.add(key.valueBytes);
  }
  return [...tiers.values()].sort((a, b) => a.uses / a.keys - b.uses / b.keys);
}

/** Once a tier has many forms, a transaction of a new one keeps only its first command, and the others count on their own. */
function noteForm(tier: Tier, step: Step, random: Random): void {
  const commands = commandsOf(step);
  const names = commands.map(({ command }) => command.name).join(' ');
  const exact = step.before
    ? names
    : `${names} ${optionsOf(step).join(' ')} ${Math.round(2 * Math.log2(step.event.words.length))}`;
  const isNew = !tier.forms.has(exact) && tier.forms.size >= MAX_FORMS;
  if (isNew && step.before && step.before.length > 2) {
    for (const loose of step.before.slice(2)) noteForm(tier, loose, random);
    noteForm(tier, { ...step, before: step.before.slice(0, 2) }, random);
    return;
  }
  const id = isNew ? names : exact;
  const form = tier.forms.get(id) ?? { count: 0, examples: [] };
  tier.forms.set(id, form);
  const place = form.count < EXAMPLES ? form.count : random.below(form.count + 1);
  form.count++;
  if (place < EXAMPLES) form.examples[place] = step;
}

function noteArguments(step: Step, tierOf: (key: string) => Tier): void {
  const { words, database } = step.event;
  let key = '';
  for (const [place, role] of rolesOf(step.command, words).entries()) {
    if (isKeyRole(role)) key = `${database} ${words[place]}`;
    if (role !== 'v' && role !== 'm') continue;
    const tier = tierOf(key);
    if (role === 'v' && step.command.type !== 'any') tier.written.add(valueBytesAt(step, place));
    if (role === 'v') continue;
    tier.members.add(words[place].length);
    if (!tier.membersByKey.has(key) && tier.membersByKey.size < KEYS_WATCHED_FOR_MEMBERS)
      tier.membersByKey.set(copyOf(key), new Set());
    const members = tier.membersByKey.get(key);
    if (members && members.size < MAX_MEMBERS) members.add(copyOf(words[place]));
  }
}

/** The accesses to a share of the keys, chosen by their hashes. */
class Sample {
  private readonly log = new AccessLog();
  private readonly keys: Key[] = [];
  private readonly share: number;
  private readonly random: Random;

  constructor(keys: ReadonlyMap<string, Key>, random: Random) {
    this.random = random;
    this.share = Math.min(1, MAX_LOGGED_ACCESSES / sum(keys.values(), ({ uses }) => uses));
    for (const [name, key] of keys) {
      if (key.tier && (this.isHot(key) || hashOf(name) < this.share * 2 ** 31)) key.place = this.keys.push(key) - 1;
    }
  }

  note(key: Key, { kind, valueBytes, ttl }: Effect, seconds: number): void {
    if (ttl > 0 && key.tier) key.tier.hasTtls = true;
    if (key.place === -1 || (this.isHot(key) && this.random.fraction() >= this.share)) return;
    this.log.add(key.place, kind, kind === Access.write && valueBytes >= 0 ? valueBytes : key.valueBytes, seconds, ttl);
  }

  /** What a key takes is known only now. */
  finish(): AccessLog {
    const { log, keys } = this;
    const weighed = (key: Key, valueBytes: number): number =>
      (key.tier as Tier).bytesOf(valueBytes) / (this.isHot(key) ? 1 : this.share);
    for (const [at, place] of log.keys.entries()) log.bytes[at] = weighed(keys[place], log.bytes[at]);
    for (const key of keys) log.startBytes.push(key.isNeeded ? weighed(key, key.valueBytes) : 0);
    for (const key of keys.toReversed()) if (key.isNeeded) log.loadOrder.push(key.place);
    return log;
  }

  private isHot({ uses }: Key): boolean {
    return uses * this.share >= HOT_ACCESSES;
  }
}
