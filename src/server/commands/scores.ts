import { type Aggregate, aggregate, type Double, double } from '../../protocol/reply-value.js';
import { CommandError } from '../command-error.js';
import type { Keyspace } from '../store/keyspace.js';
import type { Scored } from '../store/score-tree.js';
import { SortedSetValue } from '../store/values.js';
import { clearDestination } from './members.js';

/** A number as C's `strtod` reads it, or NaN. */
export function readFloat(text: string): number {
  if (/^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i.test(text)) return Number(text);
  const sign = text.startsWith('-') ? -1 : 1;
  if (/^[+-]?inf(?:inity)?$/i.test(text)) return sign * Number.POSITIVE_INFINITY;
  return /^[+-]?0x[\da-f]+$/i.test(text) ? sign * Number(text.replace(/^[+-]/, '')) : Number.NaN;
}

/** A score or a weight. Digits that overflow to infinity or underflow to 0 are an error. */
export function parseScore(text: string, complaint = 'ERR value is not a valid float'): number {
  const score = readFloat(text);
  const isOutOfRange = (score === 0 || !Number.isFinite(score)) && /^[^e1-9]*[1-9]/i.test(text);
  if (Number.isNaN(score) || isOutOfRange) throw new CommandError(complaint);
  return score;
}

export type MemberList = string[] | Aggregate<'pairs', string | Double>;

export function withScores(items: Scored[]): (string | Double)[] {
  return items.flatMap(({ member, score }) => [member, double(score)]);
}

export function memberList(items: Scored[], wantsScores: boolean): MemberList {
  return wantsScores ? aggregate('pairs', withScores(items)) : items.map(({ member }) => member);
}

/** Replaces a key with a sorted set of these members, and returns how many they are. */
export function storeScored(db: Keyspace, key: string, items: Scored[]): number {
  clearDestination(
    db,
    key,
    items.reduce((bytes, { member }) => bytes + SortedSetValue.bytesFor(member), 0),
  );
  if (items.length === 0) return 0;
  const entry = db.create(key, 'zset');
  for (const { member, score } of items) db.setScore(entry, member, score + 0);
  return items.length;
}
