/** One argument of a template, as a function that writes it. */
import { InputError } from '../../../input/input-error.js';
import { suggestName } from '../../../input/nearest-name.js';
import { textToBytes } from '../../../protocol/bytes.js';
import { parseSize } from '../../settings/sizes.js';
import type { Send } from '../contract.js';

export type Piece = (send: Send) => void;

const MAX_DIMENSIONS = 65_536;
/** Only a lower-case name makes a placeholder, so JSON objects need no escaping. `{{name}}` stands for `{name}`. */
const BRACES = /\{(\{[a-z][^{}]*\})\}|\{([a-z][a-z0-9]*)(?::([^{}]*))?\}/g;

interface Placeholder {
  readonly example: string;
  /** Gives undefined, or throws InputError, if the parameter makes no sense. */
  read(parameter: string): Piece | undefined;
}

const plain = (example: string, piece: Piece): Placeholder => ({ example, read: () => piece });

function ranged(
  example: string,
  isValid: (end: number) => boolean,
  write: (send: Send, min: number, max: number) => void,
): Placeholder {
  return {
    example,
    read(parameter) {
      const ends = parameter.split('..').map((end) => (end.trim() === '' ? Number.NaN : Number(end)));
      const [min, max = min] = ends;
      return ends.length <= 2 && ends.every(isValid) && min <= max ? (send) => write(send, min, max) : undefined;
    },
  };
}

const PLACEHOLDERS: Record<string, Placeholder> = {
  key: plain('{key}', (send) => send.sameKey()),
  key2: plain('{key2}', (send) => send.key()),
  seq: plain('{seq}', (send) => send.sequence()),
  value: {
    example: '{value}, with its size in --value-size',
    read: (size) => (size ? undefined : (send) => send.value()),
  },
  n: {
    example: '{n} or {n:08}',
    read: (width) => (/^\d{0,3}$/.test(width) ? (send) => send.keyNumber(Number(width)) : undefined),
  },
  now: {
    example: '{now}, in milliseconds, or {now:s}',
    read: (unit) =>
      /^(m?s)?$/.test(unit) ? (send) => send.number(Math.floor(Date.now() / (unit === 's' ? 1000 : 1))) : undefined,
  },
  text: {
    example: '{text:8}, {text:5..50} or {text:1kb}',
    read(parameter) {
      // Unlike a value, a text may be empty.
      const [, zero, rest] = /^(0(?:\.\.|$))?(.*)$/s.exec(parameter) as RegExpExecArray;
      const { min, max, parts } = zero === '0' ? { min: 0, max: 0, parts: undefined } : parseSize(rest);
      return parts ? undefined : (send) => send.text(zero ? 0 : min, max);
    },
  },
  int: ranged('{int:1..1000}', Number.isSafeInteger, (send, min, max) => send.int(min, max)),
  float: ranged(
    '{float:0..1}',
    (end) => Math.abs(end) < 1e9,
    (send, min, max) => send.decimal(min, max),
  ),
  vector: ranged(
    '{vector:128}',
    (end) => Number.isInteger(end) && end > 0 && end <= MAX_DIMENSIONS,
    (send, size) => send.vector(size),
  ),
  hex: {
    example: '{hex:00ff}',
    read: (digits) =>
      /^([\da-f]{2})+$/i.test(digits) ? bytes(Buffer.from(digits, 'hex').toString('latin1')) : undefined,
  },
  choice: {
    example: '{choice:a|b}',
    read(parameter) {
      const choices = parameter.split('|').map(textToBytes);
      return (send) => send.word(choices[send.between(0, choices.length - 1)]);
    },
  },
};

/** Throws InputError. */
export function parseArgument(word: string): Piece {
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
  if (!Object.hasOwn(PLACEHOLDERS, name)) {
    const hint = suggestName(name, Object.keys(PLACEHOLDERS));
    throw new InputError(`unknown placeholder ${whole} (write {${whole}} to send it as it is)${hint}`);
  }
  const { example, read } = PLACEHOLDERS[name];
  try {
    const piece = read(parameter);
    if (piece) return piece;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
  throw new InputError(`${whole} should be like ${example}`);
}

export function literal(text: string): Piece {
  return bytes(textToBytes(text));
}

function bytes(latin1: string): Piece {
  return (send) => send.word(latin1);
}

export function inTurn(pieces: readonly Piece[]): Piece {
  return (send) => {
    for (let index = 0; index < pieces.length; index++) pieces[index](send);
  };
}
