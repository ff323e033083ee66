import { formatDouble } from '../../protocol/reply-value.js';
import { CommandError, syntaxError } from '../command-error.js';
import type { Keyspace } from '../store/keyspace.js';
import { FEW_MEMBERS } from '../store/roster.js';
import type { HashValue, SetValue, SortedSetValue } from '../store/values.js';
import { Glob } from '../strings/glob.js';
import { keyword, parseInteger, readOptions } from './arguments.js';
import { type CommandSpecs, MANY } from './command.js';

/* A cursor is a position in an array that is walked from the top down. */

type ScanReply = [cursor: string, items: string[]];

interface ScanOptions {
  glob: Glob;
  count: number;
  type?: string;
}

function parseCursor(text: string): number {
  if (!/^(?:[+-]?\d{1,20})?$/.test(text)) throw new CommandError('ERR invalid cursor');
  return Math.abs(Number(text)) || MANY;
}

function parseScanOptions(args: string[], takesType: boolean): ScanOptions {
  const options: ScanOptions = { glob: new Glob('*'), count: 10 };
  readOptions(args, {
    MATCH: (pattern) => (options.glob = new Glob(pattern)),
    COUNT(text) {
      options.count = parseInteger(text);
      if (options.count < 1) throw syntaxError();
    },
    TYPE(name) {
      if (!takesType) throw syntaxError();
      options.type = keyword(name).toLowerCase();
    },
  });
  return options;
}

function scanKeys(db: Keyspace, args: string[]): ScanReply {
  const start = parseCursor(args[1]);
  const { glob, count, type } = parseScanOptions(args.slice(2), true);
  const keys: string[] = [];
  const cursor = db.scan(start, count, (entry) => {
    const { key } = entry;
    if ((type === undefined || type === entry.type) && glob.matches(key)) keys.push(key);
    return true;
  });
  return [`${cursor}`, keys];
}

function withDetail(value: HashValue | SetValue | SortedSetValue, member: string): string[] {
  if (value.type === 'set') return [member];
  return [
    member,
    value.type === 'hash' ? (value.fields.get(member) as string) : formatDouble(value.scores.get(member) as number),
  ];
}

function scanMembers(db: Keyspace, args: string[], type: 'hash' | 'set' | 'zset'): ScanReply {
  const start = parseCursor(args[2]);
  const value = db.findAs(args[1], type)?.value;
  if (value === undefined) return ['0', []];
  const { glob, count } = parseScanOptions(args.slice(3), false);
  const { members } = value.type === 'set' ? value : value.type === 'hash' ? value.fields : value.scores;
  // As in Redis, a small collection comes whole.
  const end = members.length <= FEW_MEMBERS ? members.length : Math.min(start, members.length);
  const cursor = members.length <= FEW_MEMBERS ? 0 : Math.max(0, end - count);
  return [
    `${cursor}`,
    members.slice(cursor, end).flatMap((member) => (glob.matches(member) ? withDetail(value, member) : [])),
  ];
}

export const scanCommands = {
  SCAN: {
    usage: 'cursor [MATCH pattern] [COUNT n] [TYPE type]',
    arity: [1, MANY],
    access: 'read',
    help: 'The next cursor and some key names. Start at 0, and stop when 0 comes back.',
    run: scanKeys,
  },
  HSCAN: {
    usage: 'key cursor [MATCH pattern] [COUNT n]',
    arity: [2, MANY],
    access: 'read',
    help: "SCAN for a hash's fields, each with its value.",
    run: (db, args) => scanMembers(db, args, 'hash'),
  },
  SSCAN: {
    usage: 'key cursor [MATCH pattern] [COUNT n]',
    arity: [2, MANY],
    access: 'read',
    help: "SCAN for a set's members.",
    run: (db, args) => scanMembers(db, args, 'set'),
  },
  ZSCAN: {
    usage: 'key cursor [MATCH pattern] [COUNT n]',
    arity: [2, MANY],
    access: 'read',
    help: "SCAN for a sorted set's members, each with its score.",
    run: (db, args) => scanMembers(db, args, 'zset'),
  },
} as const satisfies CommandSpecs;
