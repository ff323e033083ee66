/** Sorts keys into families by the shape of their names, and names each family without any text of the recording's own. */
import type { KeyType } from '../commands.js';

const MAX_FAMILIES = 6;
const PARTS_LOOKED_AT = 4;
/** The only words of a key that may appear in a clone. Any other might be somebody's name, or a secret. */
const COMMON_WORDS = new Set(
  `account api app article auth basket cache cart catalog channel chat comment config content count counter customer data device doc
  event feed file flag follow game geo group hash image index inventory invoice item job key leaderboard like limit list lock log
  message meta metric node order page payment permission player post price product profile query queue rank rate ratelimit request
  result room score search session set setting shop stat state stock store str stream tag task team tenant thread ticket timeline
  token topic user video view visit worker zset`.split(/\s+/),
);

export interface Family {
  /** Such as `user:*:cart`. */
  readonly pattern: string;
  /** One word, which no other family has. */
  readonly name: string;
  readonly type: KeyType;
}

function commonWord(part: string): string | undefined {
  const word = part.toLowerCase();
  return COMMON_WORDS.has(word) || COMMON_WORDS.has(word.replace(/s$/, '')) ? word : undefined;
}

/** A first part that is not a common word still tells families apart, so it is kept here, behind a mark that never shows. */
export function shapeOf(key: string, type: KeyType): string {
  const parts = key.split(/[:/._|{}#=-]+/, PARTS_LOOKED_AT).filter(Boolean);
  const words = parts.map((part) => commonWord(part) ?? '*');
  const lead = words[0] === '*' && parts.length > 1 && /^[a-z]{1,12}\d?$/i.test(parts[0]) ? parts[0] : '';
  return `${type} ${words.join(':').replace(/\*(:\*)+/g, '*') || '*'} ${lead}`;
}

/** `uses` has how often the keys of each shape were used. The rare shapes of each type make one family. */
export function familiesOf(uses: ReadonlyMap<string, number>): Map<string, Family> {
  const total = [...uses.values()].reduce((sum, count) => sum + count, 0);
  const families = new Map<string, Family>();
  const byShape = new Map<string, Family>();
  for (const [rank, [shape, count]] of [...uses].sort(([, a], [, b]) => b - a).entries()) {
    const [type, own] = shape.split(' ');
    const isKept = rank < MAX_FAMILIES && count >= total / 100;
    const id = isKept ? shape : type;
    const pattern = isKept ? own : '*';
    if (!families.has(id)) {
      const word = pattern.split(':').findLast((part) => part !== '*') ?? 'k';
      const twins = [...families.values()].filter(({ name }) => name.replace(/\d+$/, '') === word).length;
      families.set(id, { pattern, name: twins > 0 ? `${word}${twins + 1}` : word, type: type as KeyType });
    }
    byShape.set(shape, families.get(id) as Family);
  }
  return byShape;
}
