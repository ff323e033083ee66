import { aggregate, OK } from '../../protocol/reply-value.js';
import { CommandError, wrongArity } from '../command-error.js';
import type { Keyspace } from '../store/keyspace.js';
import { parseLongDouble, sumAsText } from '../strings/long-double.js';
import { addInt64, assertMemberCount, parseInt64 } from './arguments.js';
import { type CommandSpecs, MANY } from './command.js';
import { removeMembers, sampleMap } from './members.js';

const NO_FIELDS: ReadonlyMap<string, string> = new Map();

function fieldsOf(db: Keyspace, key: string): ReadonlyMap<string, string> {
  return db.findAs(key, 'hash')?.value.fields ?? NO_FIELDS;
}

/** Sets each field to the value that follows it, and returns how many fields are new. */
export function setFields(db: Keyspace, key: string, pairs: string[]): number {
  const entry = db.findAs(key, 'hash') ?? db.create(key, 'hash');
  const before = entry.value.size;
  assertMemberCount(before + pairs.length / 2);
  for (let index = 0; index < pairs.length; index += 2) db.setField(entry, pairs[index], pairs[index + 1]);
  return entry.value.size - before;
}

function setGivenFields(db: Keyspace, args: string[]): number {
  if (args.length % 2 === 1) throw wrongArity(args[0]);
  return setFields(db, args[1], args.slice(2));
}

export const hashCommands = {
  HSET: {
    usage: 'key field value [field value ...]',
    arity: [3, MANY],
    access: 'write',
    help: 'Set fields, creating the hash if missing. How many are new.',
    run: setGivenFields,
  },
  HMSET: {
    usage: 'key field value [field value ...]',
    arity: [3, MANY],
    access: 'write',
    help: 'An older HSET, which answers OK.',
    run(db, args) {
      setGivenFields(db, args);
      return OK;
    },
  },
  HSETNX: {
    usage: 'key field value',
    arity: [3, 3],
    access: 'write',
    help: 'Set a field unless it exists. 1 or 0.',
    run: (db, [, key, field, value]) => (fieldsOf(db, key).has(field) ? 0 : setFields(db, key, [field, value])),
  },
  HGET: {
    usage: 'key field',
    arity: [2, 2],
    access: 'read',
    help: "A field's value, or nil.",
    run: (db, args) => fieldsOf(db, args[1]).get(args[2]) ?? null,
  },
  HMGET: {
    usage: 'key field [field ...]',
    arity: [2, MANY],
    access: 'read',
    help: 'The values of several fields, with nil for a missing one.',
    run(db, [, key, ...names]) {
      const fields = fieldsOf(db, key);
      return names.map((name) => fields.get(name) ?? null);
    },
  },
  HDEL: {
    usage: 'key field [field ...]',
    arity: [2, MANY],
    access: 'delete',
    help: 'Remove fields. How many there were.',
    run: (db, args) => removeMembers(db, args, 'hash'),
  },
  HEXISTS: {
    usage: 'key field',
    arity: [2, 2],
    access: 'read',
    help: '1 if the field exists, else 0.',
    run: (db, args) => Number(fieldsOf(db, args[1]).has(args[2])),
  },
  HKEYS: {
    usage: 'key',
    arity: [1, 1],
    access: 'read',
    help: 'The names of all fields.',
    run: (db, args) => [...fieldsOf(db, args[1]).keys()],
  },
  HVALS: {
    usage: 'key',
    arity: [1, 1],
    access: 'read',
    help: 'The values of all fields.',
    run: (db, args) => [...fieldsOf(db, args[1]).values()],
  },
  HGETALL: {
    usage: 'key',
    arity: [1, 1],
    access: 'read',
    help: 'All fields with their values.',
    run: (db, args) => aggregate('map', db.findAs(args[1], 'hash')?.value.flatten() ?? []),
  },
  HLEN: {
    usage: 'key',
    arity: [1, 1],
    access: 'read',
    help: 'The number of fields.',
    run: (db, args) => fieldsOf(db, args[1]).size,
  },
  HSTRLEN: {
    usage: 'key field',
    arity: [2, 2],
    access: 'read',
    help: "The length of a field's value in bytes, or 0.",
    run: (db, args) => fieldsOf(db, args[1]).get(args[2])?.length ?? 0,
  },
  HRANDFIELD: {
    usage: 'key [count [WITHVALUES]]',
    arity: [1, MANY],
    access: 'read',
    help: 'A random field, or up to count different ones. A negative count allows repeats.',
    run: (db, args) => sampleMap(args, 'WITHVALUES', () => db.findAs(args[1], 'hash')?.value.fields, String),
  },
  HINCRBY: {
    usage: 'key field n',
    arity: [3, 3],
    access: 'write',
    help: 'Add n to a field, counting a missing one as 0. The new value.',
    run(db, [, key, field, amountText]) {
      const amount = parseInt64(amountText);
      const sum = addInt64(parseInt64(fieldsOf(db, key).get(field) ?? '0', 'ERR hash value is not an integer'), amount);
      setFields(db, key, [field, `${sum}`]);
      return sum;
    },
  },
  HINCRBYFLOAT: {
    usage: 'key field amount',
    arity: [3, 3],
    access: 'write',
    help: 'Add a decimal number to a field. The new value, as a string.',
    run(db, [, key, field, amountText]) {
      const amount = parseLongDouble(amountText);
      if (amount === 'infinite') throw new CommandError('ERR value is NaN or Infinity');
      const sum = sumAsText(
        parseLongDouble(fieldsOf(db, key).get(field) ?? '0', 'ERR hash value is not a float'),
        amount,
      );
      setFields(db, key, [field, sum]);
      return sum;
    },
  },
} as const satisfies CommandSpecs;
