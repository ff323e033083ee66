import type { Aggregate, ReplyValue } from '../../protocol/reply-value.js';
import { aggregate } from '../../protocol/reply-value.js';
import { CommandError, replyTooLarge, syntaxError } from '../command-error.js';
import { LIMITS } from '../limits.js';
import type { Keyspace } from '../store/keyspace.js';
import type { RosteredMap } from '../store/roster.js';
import type { SetValue, SortedSetValue } from '../store/values.js';
import { keyword, parseSigned } from './arguments.js';

/* What hashes, sets and sorted sets have in common. */

type MemberType = 'hash' | 'set' | 'zset';

const randomBelow = (limit: number): number => Math.floor(Math.random() * limit);

/** HDEL, SREM and ZREM. */
export function removeMembers(db: Keyspace, [, key, ...members]: string[], type: MemberType): number {
  const entry = db.findAs(key, type);
  if (entry === undefined) return 0;
  const before = entry.value.size;
  for (const member of members) if (entry.value.has(member)) db.removeMember(entry, member);
  return before - entry.value.size;
}

/** Makes way for the result of a STORE command, which needs `bytes`. */
export function clearDestination(db: Keyspace, key: string, bytes: number): void {
  db.assertRoom(bytes);
  const old = db.find(key);
  if (old !== undefined) db.remove(old);
}

/** Up to `count` different members, or if it is negative that many with repeats. */
export function sample(members: readonly string[], count: number): string[] {
  if (count >= members.length || members.length === 0) return members.slice();
  if (-count > LIMITS.members) throw replyTooLarge();
  if (count < 0) return Array.from({ length: -count }, () => members[randomBelow(members.length)]);
  // The start of a shuffle that notes only the positions it has swapped.
  const swapped = new Map<number, number>();
  return Array.from({ length: count }, (_, position) => {
    const pick = position + randomBelow(members.length - position);
    const member = members[swapped.get(pick) ?? pick];
    swapped.set(pick, swapped.get(position) ?? position);
    return member;
  });
}

export function anyMember(members: readonly string[]): string | null {
  return members[randomBelow(members.length)] ?? null;
}

/** HRANDFIELD and ZRANDMEMBER. With the option `withDetails`, each member is followed by its value or score. */
export function sampleMap<Detail, Shown extends ReplyValue>(
  [, , countText, ...options]: string[],
  withDetails: string,
  find: () => RosteredMap<Detail> | undefined,
  show: (detail: Detail) => Shown,
): string | null | string[] | Aggregate<'pairs', string | Shown> {
  if (countText === undefined) return anyMember(find()?.members ?? []);
  const count = parseSigned(countText);
  if (options.length > 1 || options.some((option) => keyword(option) !== withDetails)) throw syntaxError();
  if (options.length > 0 && Math.abs(count) >= 2 ** 62) throw new CommandError('ERR value is out of range');
  const map = find();
  if (map !== undefined && options.length > 0 && -2 * count > LIMITS.members) throw replyTooLarge();
  const members = sample(map?.members ?? [], count);
  if (map === undefined || options.length === 0) return members;
  return aggregate(
    'pairs',
    members.flatMap((member) => [member, show(map.get(member) as Detail)]),
  );
}

type AnySet = SetValue | SortedSetValue;

export const membersOf = (set: AnySet): Iterable<string> => (set.type === 'set' ? set.members : set.scores.keys());

/** Up to `limit` of the members that all the sets have. It is quickest with the smallest set first. */
export function commonMembers([first, ...others]: AnySet[], limit: number): string[] {
  const members: string[] = [];
  for (const member of membersOf(first)) {
    if (others.every((other) => other.has(member)) && members.push(member) >= limit) break;
  }
  return members;
}

/** The members of the first set that no other has. */
export function ownMembers([first, ...others]: AnySet[]): string[] {
  const left = new Set(membersOf(first));
  for (const other of others) {
    for (const member of other.size < left.size ? membersOf(other) : left) if (other.has(member)) left.delete(member);
  }
  return [...left];
}
