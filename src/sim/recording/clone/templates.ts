/** Recorded commands as templates. A word of the recording gets through only if it is one of Redis's own. */
import { isKeyRole, rolesOf, waitIn } from '../commands.js';
import type { Step } from '../steps.js';
import type { Tier } from './tier.js';

const KEYWORDS = new Set(
  `NX XX GT LT CH INCR GET EX PX EXAT PXAT KEEPTTL PERSIST WITHSCORES WITHSCORE WITHVALUES BYSCORE BYLEX REV LIMIT LEFT RIGHT BEFORE AFTER
  MIN MAX SUM COUNT MATCH RANK MAXLEN MINID NOMKSTREAM WEIGHTS AGGREGATE BLOCK STREAMS GROUP NOACK REPLACE AND OR XOR NOT BIT BYTE LEN
  M KM MI FT ASC DESC WITHCOORD WITHDIST FROMLONLAT BYRADIUS BYBOX -INF +INF INF - + * $ > ~ =`.split(/\s+/),
);
/** They fail without data that a scenario cannot make, or do nothing that it needs. */
const UNCLONED =
  /\.|^(FCALL|RENAME|RESTORE|LSET|SELECT|SCRIPT|DISCARD|OBJECT|MEMORY|SORT|BITFIELD|XGROUP|XINFO|XPENDING|X(AUTO)?CLAIM|GEO(RADIUSBY|SEARCH)|H\w*(EXPIRE|TTL|PERSIST|ETEX|GETDEL))/;
const LARGEST_KEPT_NUMBER = 1e7;
/** The first day of 2100, in place of the time at which a key was to expire. */
const FAR_OFF_SECONDS = 4_102_444_800;
export const STREAM_GROUP = 'readers';
export const SCRIPT = 'return 1';

export function canBeCloned({ command, before }: Step): boolean {
  return command.type !== 'other' && !UNCLONED.test(command.name) && before?.length !== 1;
}

export function optionsOf({ command, event: { words } }: Step): string[] {
  const roles = rolesOf(command, words);
  return words.flatMap((word, place) =>
    roles[place] === 'o' && KEYWORDS.has(word.toUpperCase()) ? word.toUpperCase() : [],
  );
}

/** A member's name: one of as many as a key has, and about as long as the recorded ones. */
export function memberOf({ members, length }: Tier, number: number | string = `{int:1..${length}}`): string {
  return `${'m'.repeat(Math.max(0, Math.round(members.mean) - `${length}`.length))}${number}`;
}

export function valueTemplate({ family, counts }: Tier, otherwise: string): string {
  return family.type === 'counter' || counts ? '{int:1..1000}' : otherwise;
}

/** `nameKey` gives a key's template and its tier. `valueOn` says how a tier's values are written. */
export function templateOf(
  step: Step,
  nameKey: (key: string) => [string, Tier],
  own: Tier,
  valueOn: (tier: Tier) => string,
): string {
  const { command, event } = step;
  const { words } = event;
  const { name, type } = command;
  const roles = rolesOf(command, words);
  const wait = command.mayBlock ? waitIn(command, words) : undefined;
  let tier = own;
  const pieces = words.map((word, place): string => {
    const role = roles[place];
    const upper = word.toUpperCase();
    if (place === 0) return name.replace('EVALSHA', 'EVAL');
    if (place === wait?.place) return `${wait.perSecond / 100}`;
    if (isKeyRole(role)) {
      const [template, keyTier] = nameKey(`${event.database} ${word}`);
      tier = keyTier;
      return template;
    }
    if (role === 'c') return `${Number(word) || 0}`;
    if (role === 'p') return name === 'KEYS' ? 'none*' : 'channel{int:1..10}';
    if (role === 'm') return memberOf(tier);
    if (role === 's') return type === 'geo' ? '{float:0..50}' : '{int:1..1000}';
    if (role === 'v' && type !== 'any') return valueTemplate(tier, valueOn(tier));
    if (role === 'v') return place === 1 && name.startsWith('EVAL') ? `"${SCRIPT}"` : `{text:${word.length}}`;
    if (KEYWORDS.has(upper)) return upper;
    if (role === 'i')
      return name === 'XADD'
        ? '*'
        : name.endsWith('RANGE')
          ? (place === 2) === (name === 'XRANGE')
            ? '-'
            : '+'
          : '0-1';
    const lead = /^(P?EXPIREAT)$/.test(name) ? name : words[place - 1].toUpperCase();
    if (/^(P?EXPIREAT|[EP]XAT)$/.test(lead)) return `${FAR_OFF_SECONDS * (lead[0] === 'P' ? 1000 : 1)}`;
    const number = word.trim() === '' ? Number.NaN : Number(word.replace(/^\(/, ''));
    if (Math.abs(number) < LARGEST_KEPT_NUMBER) return `${Number(number.toPrecision(2))}`;
    if (Number.isFinite(number) || lead === 'MINID') return `${(Math.sign(number) || 1) * LARGEST_KEPT_NUMBER}`;
    return type === 'stream' ? STREAM_GROUP : /^[[(]/.test(word) ? '[m' : `{text:${Math.min(word.length, 64)}}`;
  });
  return pieces.join(' ');
}
