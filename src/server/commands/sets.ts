import { type Aggregate, aggregate } from '../../protocol/reply-value.js';
import { CommandError, replyTooLarge, syntaxError } from '../command-error.js';
import { LIMITS } from '../limits.js';
import type { Keyspace } from '../store/keyspace.js';
import { SetValue } from '../store/values.js';
import { assertMemberCount, parseCount, parseInteger } from './arguments.js';
import { type CommandSpecs, MANY } from './command.js';

const NO_MEMBERS = new SetValue();

const setOf = (db: Keyspace, key: string): SetValue => db.findAs(key, 'set')?.value ?? NO_MEMBERS;
const randomBelow = (limit: number): number => Math.floor(Math.random() * limit);

/** HDEL, SREM and ZREM. */
export function removeMembers(db: Keyspace, [, key, ...members]: string[], type: 'hash' | 'set' | 'zset'): number {
  const entry = db.findAs(key, type);
  if (entry === undefined) return 0;
  const before = entry.value.size;
  for (const member of members) if (entry.value.has(member)) db.removeMember(entry, member);
  return before - entry.value.size;
}

function addMembers(db: Keyspace, key: string, members: string[]): number {
  const entry = db.findAs(key, 'set') ?? db.create(key, 'set');
  const before = entry.value.size;
  assertMemberCount(before + members.length);
  for (const member of members) if (!entry.value.has(member)) db.addMember(entry, member);
  return entry.value.size - before;
}

/** Each set once, however often its key is named. */
function distinctSets(db: Keyspace, keys: string[]): SetValue[] {
  return [...new Set(keys.map((key) => setOf(db, key)))];
}

function intersection(db: Keyspace, keys: string[]): string[] {
  const [smallest, ...others] = distinctSets(db, keys).sort((left, right) => left.size - right.size);
  return smallest.members.filter((member) => others.every((other) => other.has(member)));
}

function union(db: Keyspace, keys: string[]): string[] {
  const members = new Set<string>();
  for (const set of distinctSets(db, keys)) {
    for (const member of set.members) assertMemberCount(members.add(member).size);
  }
  return [...members];
}

function storeMembers(db: Keyspace, key: string, members: string[]): number {
  db.assertRoom(members.reduce((bytes, member) => bytes + SetValue.bytesFor(member), 0));
  const old = db.find(key);
  if (old !== undefined) db.remove(old);
  return members.length === 0 ? 0 : addMembers(db, key, members);
}

/** Up to `count` different members: the start of a shuffle that notes only the positions it has swapped. */
function sample({ members }: SetValue, count: number): string[] {
  if (count >= members.length) return members.slice();
  const swapped = new Map<number, number>();
  return Array.from({ length: count }, (_, position) => {
    const pick = position + randomBelow(members.length - position);
    const member = members[swapped.get(pick) ?? pick];
    swapped.set(pick, swapped.get(position) ?? position);
    return member;
  });
}

function popMembers(db: Keyspace, key: string, count: number): string[] {
  const entry = db.findAs(key, 'set');
  const popped: string[] = [];
  while (entry !== undefined && entry.value.size > 0 && popped.length < count) {
    const member = entry.value.members[randomBelow(entry.value.size)];
    db.removeMember(entry, member);
    popped.push(member);
  }
  return popped;
}

function randomMembers(db: Keyspace, args: string[]): string | null | string[] {
  if (args.length > 3) throw syntaxError();
  const count = args.length === 3 ? parseInteger(args[2]) : -1;
  if (args[2] === '-9223372036854775808') {
    throw new CommandError(
      'ERR value is out of range, value must between -9223372036854775807 and 9223372036854775807',
    );
  }
  const set = setOf(db, args[1]);
  if (count >= 0) return sample(set, count);
  if (set.size > 0 && -count > LIMITS.members) throw replyTooLarge();
  const members = Array.from({ length: set.size > 0 ? -count : 0 }, () => set.members[randomBelow(set.size)]);
  return args.length === 3 ? members : (members.at(0) ?? null);
}

export const setCommands = {
  SADD: {
    usage: 'key member [member ...]',
    arity: [2, MANY],
    access: 'write',
    help: 'Add members, creating the set if missing. How many are new.',
    run: (db, args) => addMembers(db, args[1], args.slice(2)),
  },
  SREM: {
    usage: 'key member [member ...]',
    arity: [2, MANY],
    access: 'delete',
    help: 'Remove members. How many there were.',
    run: (db, args) => removeMembers(db, args, 'set'),
  },
  SCARD: {
    usage: 'key',
    arity: [1, 1],
    access: 'read',
    help: 'The number of members.',
    run: (db, args) => setOf(db, args[1]).size,
  },
  SMEMBERS: {
    usage: 'key',
    arity: [1, 1],
    access: 'read',
    help: 'All members.',
    run: (db, args) => aggregate('set', setOf(db, args[1]).members.slice()),
  },
  SISMEMBER: {
    usage: 'key member',
    arity: [2, 2],
    access: 'read',
    help: '1 if it is a member, else 0.',
    run: (db, args) => Number(setOf(db, args[1]).has(args[2])),
  },
  SMISMEMBER: {
    usage: 'key member [member ...]',
    arity: [2, MANY],
    access: 'read',
    help: '1 or 0 for each.',
    run(db, [, key, ...members]) {
      const set = setOf(db, key);
      return members.map((member) => Number(set.has(member)));
    },
  },
  SINTER: {
    usage: 'key [key ...]',
    arity: [1, MANY],
    access: 'read',
    help: 'The members that all the sets have.',
    run: (db, args) => aggregate('set', intersection(db, args.slice(1))),
  },
  SINTERSTORE: {
    usage: 'destination key [key ...]',
    arity: [2, MANY],
    access: 'write',
    help: 'Store the intersection. Its size.',
    run: (db, args) => storeMembers(db, args[1], intersection(db, args.slice(2))),
  },
  SUNION: {
    usage: 'key [key ...]',
    arity: [1, MANY],
    access: 'read',
    help: 'The members that any of the sets has.',
    run: (db, args) => aggregate('set', union(db, args.slice(1))),
  },
  SUNIONSTORE: {
    usage: 'destination key [key ...]',
    arity: [2, MANY],
    access: 'write',
    help: 'Store the union. Its size.',
    run: (db, args) => storeMembers(db, args[1], union(db, args.slice(2))),
  },
  SPOP: {
    usage: 'key [count]',
    arity: [1, MANY],
    access: 'delete',
    help: 'Remove and answer a random member, or up to count of them.',
    run(db, args): string | null | Aggregate<'set', string> {
      if (args.length > 3) throw syntaxError();
      if (args.length === 2) return popMembers(db, args[1], 1).at(0) ?? null;
      return aggregate('set', popMembers(db, args[1], parseCount(args[2])));
    },
  },
  SRANDMEMBER: {
    usage: 'key [count]',
    arity: [1, MANY],
    access: 'read',
    help: 'A random member, or up to count different ones. A negative count allows repeats.',
    run: randomMembers,
  },
} as const satisfies CommandSpecs;
