import { type Aggregate, aggregate } from '../../protocol/reply-value.js';
import { CommandError, syntaxError } from '../command-error.js';
import type { Keyspace } from '../store/keyspace.js';
import { SetValue } from '../store/values.js';
import { assertMemberCount, parseCardinalityLimit, parseCount, parseKeyCount, parseSigned } from './arguments.js';
import { type CommandSpecs, MANY } from './command.js';
import { anyMember, clearDestination, commonMembers, ownMembers, removeMembers, sample } from './members.js';

const NO_MEMBERS = new SetValue();

const setOf = (db: Keyspace, key: string): SetValue => db.findAs(key, 'set')?.value ?? NO_MEMBERS;

export function addMembers(db: Keyspace, key: string, members: string[]): number {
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

function intersection(db: Keyspace, keys: string[], limit = MANY): string[] {
  return commonMembers(
    distinctSets(db, keys).sort((left, right) => left.size - right.size),
    limit,
  );
}

function difference(db: Keyspace, [first, ...others]: string[]): string[] {
  return ownMembers([setOf(db, first), ...distinctSets(db, others)]);
}

function union(db: Keyspace, keys: string[]): string[] {
  const members = new Set<string>();
  for (const set of distinctSets(db, keys)) {
    for (const member of set.members) assertMemberCount(members.add(member).size);
  }
  return [...members];
}

function storeMembers(db: Keyspace, key: string, members: string[]): number {
  clearDestination(
    db,
    key,
    members.reduce((bytes, member) => bytes + SetValue.bytesFor(member), 0),
  );
  return members.length === 0 ? 0 : addMembers(db, key, members);
}

export function popMembers(db: Keyspace, key: string, count: number): string[] {
  const entry = db.findAs(key, 'set');
  const popped: string[] = [];
  while (entry !== undefined && entry.value.size > 0 && popped.length < count) {
    const member = anyMember(entry.value.members) as string;
    db.removeMember(entry, member);
    popped.push(member);
  }
  return popped;
}

function randomMembers(db: Keyspace, args: string[]): string | null | string[] {
  if (args.length > 3) throw syntaxError();
  if (args.length === 2) return anyMember(setOf(db, args[1]).members);
  const count = parseSigned(args[2]);
  return sample(setOf(db, args[1]).members, count);
}

function moveMember(db: Keyspace, [, sourceKey, destinationKey, member]: string[]): number {
  const source = db.findAs(sourceKey, 'set');
  if (source === undefined) return 0;
  const destination = db.findAs(destinationKey, 'set');
  if (!source.value.has(member)) return 0;
  if (source === destination) return 1;
  addMembers(db, destinationKey, [member]);
  db.removeMember(source, member);
  return 1;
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
  SINTERCARD: {
    usage: 'numkeys key [key ...] [LIMIT n]',
    arity: [2, MANY],
    access: 'read',
    help: 'The size of the intersection, counted no further than LIMIT.',
    run(db, [, countText, ...rest]) {
      const count = parseKeyCount(countText);
      if (count > rest.length) throw new CommandError("ERR Number of keys can't be greater than number of args");
      return intersection(db, rest.slice(0, count), parseCardinalityLimit(rest.slice(count))).length;
    },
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
  SDIFF: {
    usage: 'key [key ...]',
    arity: [1, MANY],
    access: 'read',
    help: 'The members of the first set that no other has.',
    run: (db, args) => aggregate('set', difference(db, args.slice(1))),
  },
  SDIFFSTORE: {
    usage: 'destination key [key ...]',
    arity: [2, MANY],
    access: 'write',
    help: 'Store the difference. Its size.',
    run: (db, args) => storeMembers(db, args[1], difference(db, args.slice(2))),
  },
  SMOVE: {
    usage: 'source destination member',
    arity: [3, 3],
    access: 'write',
    help: 'Move a member to another set. 1, or 0 if it was none.',
    run: moveMember,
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
