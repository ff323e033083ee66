/** What a recorded command does to a cache. */
import { absenceOf, mayRemoveKey } from '../../workload/operations/command-facts.js';
import { isKeyRole, rolesOf } from '../commands.js';
import type { Step } from '../steps.js';
import { Access } from './cache-model.js';

export interface Effect {
  /** With its database before it. */
  readonly key: string;
  readonly kind: number;
  /** Of the value that it writes; NaN if it has none. */
  readonly valueBytes: number;
  readonly ttl: number;
}

export function commandsOf(step: Step): readonly Step[] {
  return step.before ? [...step.before, step] : [step];
}

export function valueBytesAt({ event }: Step, place: number): number {
  return event.valueBytes >= 0 ? event.valueBytes : event.words[place].length;
}

/** One for each of its keys. */
export function effectsOf(step: Step): Effect[] {
  const { command, event } = step;
  const roles = rolesOf(command, event.words);
  const { name } = command;
  const creates =
    command.type !== 'any' &&
    !mayRemoveKey(name) &&
    !(name === 'SET' && event.words.slice(3).some((word) => /^xx$/i.test(word)));
  return roles.flatMap((role, place) => {
    if (!isKeyRole(role)) return [];
    const isLookup = role === 'k' && (absenceOf(name) ?? 'silent') !== 'silent';
    const kind = /^(DEL|UNLINK|GETDEL)$/.test(name)
      ? Access.remove
      : isLookup
        ? Access.lookup
        : role === 'K' && creates
          ? Access.write
          : Access.touch;
    const valueAt = roles.indexOf('v', place);
    return {
      key: `${event.database} ${event.words[place]}`,
      kind,
      valueBytes: valueAt === -1 ? Number.NaN : valueBytesAt(step, valueAt),
      ttl: ttlOf(step),
    };
  });
}

/** In seconds; 0 if it sets none. */
function ttlOf({ command: { name }, event: { words } }: Step): number {
  if (/^P?(EXPIRE|SETEX)$/.test(name)) return Number(words[2]) / (name[0] === 'P' ? 1000 : 1) || 0;
  const option = /^(SET|GETEX)$/.test(name) ? words.findIndex((word, place) => place > 1 && /^[ep]x$/i.test(word)) : -1;
  return option === -1 ? 0 : Number(words[option + 1]) / (/^p/i.test(words[option]) ? 1000 : 1) || 0;
}
