/** Turns a scenario's command templates into a registry entry. They are parsed once and then write like any other. */

import { InputError } from '../../../input/input-error.js';
import { suggestName } from '../../../input/nearest-name.js';
import { textToBytes } from '../../../protocol/bytes.js';
import { DIALECTS } from '../../../protocol/dialect.js';
import type { TypeTemplate } from '../config.js';
import type { Operation, Send, TypeEntry } from '../contract.js';
import { assertSendable } from '../operations/command.js';

type Piece = (send: Send) => void;

interface CommandTemplate {
  readonly command: string;
  readonly args: Piece;
}

const PLACEHOLDERS = ['key', 'key2', 'text', 'int', 'float', 'choice', 'vector'];
const MAX_TEXT_BYTES = 512 * 1024 * 1024;
const MAX_DIMENSIONS = 65_536;

/** A word is quoted, or runs to the next space. Double quotes take backslash escapes; single quotes take none. */
const WORD = /"((?:[^"\\]|\\.)*)"(?=\s|$)|'([^']*)'(?=\s|$)|(\S+)/gs;
/** Only a lower-case name makes a placeholder, so JSON objects need no escaping. `{{name}}` stands for `{name}`. */
const BRACES = /\{(\{[a-z][^{}]*\})\}|\{([a-z][a-z0-9]*)(?::([^{}]*))?\}/g;

/** Throws InputError for a template that cannot be sent. */
export function parseCommandTemplate(text: string): CommandTemplate {
  const [name, ...words] = splitWords(text);
  if (name === undefined) throw new InputError('the command is empty');
  if (!/^[\w.-]+$/.test(name)) throw new InputError(`a command starts with its name, not "${name}"`);
  assertSendable(name);
  return { command: name.toUpperCase(), args: inTurn(words.map(parseArgument)) };
}

/** The words of a command that is sent once, as latin1. Throws InputError. */
export function parseSetupCommand(text: string): string[] {
  parseCommandTemplate(text.replaceAll(/[{}]/g, ''));
  return splitWords(text).map(textToBytes);
}

function splitWords(text: string): string[] {
  return Array.from(text.matchAll(WORD), ([, doubleQuoted, singleQuoted, bare]) => {
    if (bare !== undefined && /^["']/.test(bare)) throw new InputError(`the quote at ${bare} is not closed`);
    return doubleQuoted?.replace(/\\(.)/gs, '$1') ?? singleQuoted ?? bare;
  });
}

export function templateEntry(name: string, template: TypeTemplate): TypeEntry {
  const creation = template.create.map(parseCommandTemplate);
  const create = inTurn(creation.map((step) => (send) => step.args(send.command(step.command, 'any'))));
  const operationOf = (text: string): Operation => ({
    ...parseCommandTemplate(text),
    weight: 1,
    reply: 'any',
    nilMeans: 'unknown',
  });
  return {
    name,
    prefix: template.prefix,
    dialects: DIALECTS,
    create: creation.length > 0 ? create : undefined,
    ops: Object.fromEntries(Object.entries(template.commands).map(([id, text]) => [id, operationOf(text)])),
  };
}

function parseArgument(word: string): Piece {
  const pieces: Piece[] = [];
  let done = 0;
  for (const match of word.matchAll(BRACES)) {
    const [whole, escaped, name, parameter] = match;
    if (match.index > done) pieces.push(literal(word.slice(done, match.index)));
    pieces.push(escaped === undefined ? parsePlaceholder(name, parameter ?? '', whole) : literal(escaped));
    done = match.index + whole.length;
  }
  if (done < word.length || word === '') pieces.push(literal(word.slice(done)));
  if (pieces.length === 1) return pieces[0];
  return inTurn([(send) => send.beginJoin(), ...pieces, (send) => send.endJoin()]);
}

function parsePlaceholder(name: string, parameter: string, whole: string): Piece {
  function bounds(example: string, isValid: (bound: number) => boolean): [number, number] {
    const ends = parameter.split('..').map((end) => (end.trim() === '' ? Number.NaN : Number(end)));
    const [min, max = min] = ends;
    if (ends.length > 2 || !ends.every(isValid) || min > max)
      throw new InputError(`${whole} should be like ${example}`);
    return [min, max];
  }

  switch (name) {
    case 'key':
      return (send) => send.sameKey();
    case 'key2':
      return (send) => send.key();
    case 'text': {
      const [min, max] = bounds(
        '{text:8} or {text:5..50}',
        (n) => Number.isInteger(n) && n >= 0 && n <= MAX_TEXT_BYTES,
      );
      return (send) => send.text(min, max);
    }
    case 'int': {
      const [min, max] = bounds('{int:1..1000}', Number.isSafeInteger);
      return (send) => send.int(min, max);
    }
    case 'float': {
      const [min, max] = bounds('{float:0..1}', (n) => Math.abs(n) < 1e9);
      return (send) => send.decimal(min, max);
    }
    case 'vector': {
      const [dimensions] = bounds('{vector:128}', (n) => Number.isInteger(n) && n > 0 && n <= MAX_DIMENSIONS);
      return (send) => send.vector(dimensions);
    }
    case 'choice': {
      const choices = parameter.split('|').map(textToBytes);
      return (send) => send.word(choices[send.between(0, choices.length - 1)]);
    }
    default:
      throw new InputError(
        `unknown placeholder ${whole} (write {${whole}} to send it as it is)${suggestName(name, PLACEHOLDERS)}`,
      );
  }
}

function literal(text: string): Piece {
  const bytes = textToBytes(text);
  return (send) => send.word(bytes);
}

function inTurn(pieces: readonly Piece[]): Piece {
  return (send) => {
    for (let index = 0; index < pieces.length; index++) pieces[index](send);
  };
}
