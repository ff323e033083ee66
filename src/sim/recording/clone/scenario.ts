/** Writes the scenario of a clone: a type for each tier of keys. */
import { sum } from '../../metrics/measurement.js';
import type { Study } from '../study.js';
import { commandsOf } from './effects.js';
import type { Operation, Part } from './fit.js';
import type { Profile } from './profile.js';
import { memberOf, SCRIPT, STREAM_GROUP, templateOf, valueTemplate } from './templates.js';
import type { Sizes, Tier } from './tier.js';

const MAX_CLIENTS = 200;
const USUAL_CLIENTS = 50;
const MAX_NUMBER_WIDTH = 64;
const LOADED_ELEMENTS = 5;

const rounded = (value: number): number => Number(value.toPrecision(4));

export function scenarioOf(study: Study, profile: Profile, parts: readonly Part[]): Record<string, unknown> {
  const operations = sum(parts, (part) => sum(part.operations, ({ weight }) => weight));
  const clients = Math.min(MAX_CLIENTS, study.clients || USUAL_CLIENTS);
  const keys = Math.max(...parts.map((part) => part.keys));
  const names = new Map(parts.map((part) => [part, nameOf(part, parts)]));
  const types = parts.flatMap((part) => {
    const weight = sum(part.operations, (operation) => operation.weight);
    const body =
      weight > 0 || (part.isLoaded && creationOf(part.tier, '').length > 0)
        ? typeOf(part, (key) => parts.find(({ tier }) => tier === profile.tierOf(key)) as Part, names)
        : undefined;
    const shares = { weight: rounded((100 * weight) / operations), keyShare: `${rounded((100 * part.keys) / keys)}%` };
    return body ? [[names.get(part), { ...shares, ...body }]] : [];
  });
  const pace = study.seconds
    ? { rate: rounded(operations / study.seconds), duration: `${rounded(study.seconds)}s` }
    : { ops: Math.ceil(operations / clients) };
  return {
    version: 1,
    name: 'clone',
    extends: 'none',
    clients,
    ...pace,
    keySpace: 'fixed',
    keys,
    types: Object.fromEntries(types),
  };
}

/** The family's word, and a letter for each of its tiers. */
function nameOf(part: Part, parts: readonly Part[]): string {
  const { family } = part.tier;
  return `${family.name}-${(10 + parts.filter(({ tier }) => tier.family === family).indexOf(part)).toString(36)}`;
}

/** What goes before the number, and the number's width, for names as long as the recorded ones. No application uses a `~` so. */
function stemOf({ tier, keys }: Part, name: string): [string, number] {
  const stem = `${name.replace('-', '~')}:`;
  const room = Math.round(tier.names.mean) - stem.length;
  return [
    stem + 'x'.repeat(Math.max(0, room - MAX_NUMBER_WIDTH)),
    Math.max(`${keys}`.length, Math.min(room, MAX_NUMBER_WIDTH)),
  ];
}

function typeOf(part: Part, partOf: (key: string) => Part, names: ReadonlyMap<Part, string>): Record<string, unknown> {
  const { tier } = part;
  const [stem, width] = stemOf(part, names.get(part) as string);
  const meanText = ({ mean }: Sizes): string => `{text:${Math.round(mean)}}`;
  const valueOn = (other: Tier): string => (other === tier ? '{value}' : meanText(other.written));

  function operationOf({ step, weight, effects }: Operation): Record<string, unknown> {
    const nameKey = (key: string): [string, Tier] => {
      const other = partOf(key);
      if (other.tier.family === tier.family) return [key === effects[0].key ? '{key}' : '{key2}', tier];
      // Only numbers of one width can be padded by a template, so it takes the first of them.
      const [otherStem, otherWidth] = stemOf(other, names.get(other) as string);
      const digits = Math.max(1, `${other.keys}`.length - 1);
      return [
        `${otherStem}${'0'.repeat(otherWidth - digits)}{int:${10 ** (digits - 1)}..${Math.min(other.keys, 10 ** digits - 1)}}`,
        other.tier,
      ];
    };
    const templates = commandsOf(step).map((command) => templateOf(command, nameKey, tier, valueOn));
    if (step.before) return { weight: rounded(weight), transaction: templates.slice(1, -1) };
    if (step.command.name !== 'EVALSHA') return { weight: rounded(weight), command: templates[0] };
    const [count, ...words] = templates[0].split('" ')[1]?.split(' ') ?? [];
    return {
      weight: rounded(weight),
      lua: SCRIPT,
      keys: words.slice(0, Number(count)),
      args: words.slice(Number(count)),
    };
  }

  const ops: Record<string, unknown> = {};
  for (const operation of part.operations) {
    const name = operation.step.before ? 'transaction' : operation.step.command.name.toLowerCase();
    const twins = Object.keys(ops).filter((id) => id.replace(/\d+$/, '') === name).length;
    ops[twins > 0 ? `${name}${twins + 1}` : name] = operationOf(operation);
  }
  const create = part.isLoaded ? creationOf(tier, tier.written.count > 0 ? meanText(tier.stored) : '{value}') : [];
  const hasSize = JSON.stringify([ops, create]).includes('{value}');
  return {
    keyName: `${stem}{n:0${width}}`,
    ...(hasSize && { size: sizeOf(tier.written.count > 0 ? tier.written : tier.stored) }),
    ...(create.length > 0 && { create }),
    // Keys that only other types' commands use still have to be loaded.
    ops: part.operations.length > 0 ? ops : { exists: { weight: 1, command: 'EXISTS {key}' } },
  };
}

function creationOf(tier: Tier, text: string): string[] {
  const value = valueTemplate(tier, text);
  const each = (wordsOf: (member: string) => string): string =>
    Array.from({ length: tier.length }, (_, index) => wordsOf(memberOf(tier, index + 1))).join(' ');
  const creations = {
    string: [`SET {key} ${value}`],
    counter: [`SET {key} ${value}`],
    list: [`RPUSH {key}${` ${value}`.repeat(LOADED_ELEMENTS)}`],
    hash: [`HSET {key} ${each((member) => `${member} ${value}`)}`],
    set: [`SADD {key} ${each(String)}`],
    zset: [`ZADD {key} ${each((member) => `{int:1..1000} ${member}`)}`],
    geo: [`GEOADD {key} ${each((member) => `{float:0..50} {float:0..50} ${member}`)}`],
    hll: [`PFADD {key} ${each(String)}`],
    stream: [`XADD {key} * field ${value}`, `XGROUP CREATE {key} ${STREAM_GROUP} 0`],
    any: [],
    other: [],
  };
  return creations[tier.family.type];
}

function sizeOf({ parts, count: all }: Sizes): string | number {
  const sizes = [...parts.values()].map(({ count, bytes }) => [
    Math.max(1, Math.round(bytes / count)),
    rounded((100 * count) / all),
  ]);
  return sizes.length === 1
    ? sizes[0][0]
    : sizes
        .sort(([a], [b]) => a - b)
        .map(([size, weight]) => `${size}:${weight.toFixed(4).replace(/\.?0+$/, '')}`)
        .join(',');
}
