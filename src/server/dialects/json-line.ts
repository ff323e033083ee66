import { bytesToText, textToBytes } from '../../protocol/bytes.js';
import { ownCopy } from '../../protocol/inline.js';
import type { Failure, ReplyValue } from '../../protocol/reply-value.js';
import { CommandError } from '../command-error.js';
import { parseInt64, parseInteger } from '../commands/arguments.js';
import { type CommandSpecs, MANY } from '../commands/command.js';
import { listKeys, removeKeys } from '../commands/keys.js';
import { indexCommands } from '../commands/table.js';
import { NEVER } from '../store/entry.js';
import type { Keyspace } from '../store/keyspace.js';
import type { Value } from '../store/values.js';
import type { Dialect } from './dialect.js';
import { jsonParts } from './json-parts.js';

const BAD_COMMAND = 'bad command';

/** Undefined if the bytes are not JSON. */
function parseJson(bytes: string): unknown {
  try {
    return JSON.parse(bytesToText(bytes));
  } catch {
    return undefined;
  }
}

function toJson(data: unknown): string {
  try {
    return textToBytes(JSON.stringify(data));
  } catch {
    throw new CommandError('Value is too large or nested too deeply');
  }
}

/** What another dialect stored appears as a string, an array or an object. */
function dataOf(value: Value): unknown {
  if (typeof value === 'string') return bytesToText(value);
  if (value.type === 'list') return value.slice(0, value.size).map(bytesToText);
  if (value.type === 'set') return value.members.map(bytesToText);
  if (value.type === 'hash') return Object.fromEntries([...value.fields].map((pair) => pair.map(bytesToText)));
  return Object.fromEntries([...value.scores].map(([member, score]) => [bytesToText(member), score]));
}

/** JSON comes back as it was written, so that no digit of a long number is lost. */
function findJson(db: Keyspace, key: string): string {
  const value = db.find(key)?.value;
  if (value === undefined) throw new CommandError('Key not found');
  const isJson = typeof value === 'string' && parseJson(value) !== undefined;
  return isJson ? value.replace(/[\r\n]/g, ' ') : toJson(dataOf(value));
}

function findParts(db: Keyspace, key: string, opening: '[' | '{', otherwise: string): string[] {
  const json = findJson(db, key).trimStart();
  if (json[0] !== opening) throw new CommandError(otherwise);
  return jsonParts(json);
}

/** Each answers JSON text, or nothing. Like the Go store, they ignore surplus arguments. */
const commands: CommandSpecs = {
  SET: {
    usage: 'key ttl json',
    arity: [3, 3],
    access: 'write',
    help: 'Store a JSON value. The TTL is in nanoseconds, 0 for none.',
    run(db, [, key, ttl, json]) {
      const nanoseconds = Number(parseInt64(ttl, BAD_COMMAND));
      if (parseJson(json) === undefined) throw new CommandError(BAD_COMMAND);
      db.setString(key, json, nanoseconds === 0 ? NEVER : db.now + Math.ceil(nanoseconds / 1e6));
      return '';
    },
  },
  GET: {
    usage: 'key',
    arity: [1, MANY],
    access: 'read',
    help: 'The value.',
    run: (db, [, key]) => findJson(db, key),
  },
  REMOVE: {
    usage: 'key',
    arity: [1, MANY],
    access: 'delete',
    help: 'Delete a key, if it exists.',
    run(db, args) {
      removeKeys(db, args.slice(0, 2));
      return '';
    },
  },
  KEYS: {
    usage: '',
    arity: [0, MANY],
    access: 'read',
    help: 'An array of all key names.',
    run: (db) => toJson(listKeys(db, MANY, ({ key }) => bytesToText(key))),
  },
  GETINDEX: {
    usage: 'key index',
    arity: [2, MANY],
    access: 'read',
    help: 'An element of an array, counted from 0.',
    run(db, [, key, indexText]) {
      const index = parseInteger(indexText, BAD_COMMAND);
      const elements = findParts(db, key, '[', 'Value not list');
      if (index < 0 || index >= elements.length) throw new CommandError('Index out of bound');
      return elements[index];
    },
  },
  GETDICT: {
    usage: 'key field',
    arity: [2, MANY],
    access: 'read',
    help: 'A field of an object, or null.',
    run(db, [, key, field]) {
      const parts = findParts(db, key, '{', 'Value not dictionary');
      const name = bytesToText(field);
      const at = parts.findLastIndex((part, index) => index % 2 === 0 && parseJson(part) === name);
      return at < 0 ? 'null' : parts[at + 1];
    },
  },
};

/** Three words, and the rest of the line. An empty line is one empty word, and so a bad command. */
function splitLine(line: string): string[] {
  const words = line.split(' ');
  while (words.length > 1 && words.at(-1) === '') words.pop();
  while (words.length > 1 && words[0] === '') words.shift();
  return (words.length > 4 ? [...words.slice(0, 3), words.slice(3).join(' ')] : words).map(ownCopy);
}

function encode(reply: ReplyValue): string {
  if (typeof reply === 'string') return `OK ${reply}\n`;
  const { text } = reply as Failure;
  const isBadCommand = /^ERR (unknown command|wrong number of arguments)/.test(text);
  return `ERROR ${isBadCommand ? BAD_COMMAND : text.replace(/^ERR /, '')}\n`;
}

/** The protocol of the Go store github.com/Irioth/radish. */
export const jsonLine: Dialect = { commands: indexCommands(commands), acceptsArrays: false, splitLine, encode };
