/** What values are made of. Every byte comes from a generator, as slices of a stored block would repeat and compress. */
import type { CommandBuffer } from '../../../protocol/command-buffer.js';
import type { Random } from '../chance/random.js';

/** Puts exactly `length` bytes. */
export type ValueKind = (out: CommandBuffer, length: number, random: Random) => void;

const LETTERS = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ';
/** Twelve random bits give two letters. */
const LETTER_PAIRS = Uint16Array.from({ length: 4096 }, (_, bits) => {
  const pair = (bits * 1657) % LETTERS.length ** 2;
  return LETTERS.charCodeAt(pair % LETTERS.length) | (LETTERS.charCodeAt(Math.floor(pair / LETTERS.length)) << 8);
});

const CHUNK_BYTES = 256;
/** About what gzip spends on a chunk beside its random bytes. */
const CHUNK_OVERHEAD_BYTES = 3;
const DISTINCT_BYTES = 8;
const ID_LETTERS = 16;
const JSON_FIELD_ROOM = 48;

/** Four bytes at a time from xoroshiro64, whose state stays in registers. The buffer has room for the overshoot. */
function putGenerated(out: CommandBuffer, length: number, random: Random, asLetters: boolean): void {
  const start = out.skip(length);
  const { view } = out;
  let a = random.word();
  let b = random.word() | 1;
  for (let at = start; at < start + length; at += 4) {
    const word = Math.imul(a, 0x9e3779bb);
    b ^= a;
    a = ((a << 26) | (a >>> 6)) ^ b ^ (b << 9);
    b = (b << 13) | (b >>> 19);
    view.setInt32(at, asLetters ? LETTER_PAIRS[word >>> 20] | (LETTER_PAIRS[(word >>> 8) & 4095] << 16) : word, true);
  }
}

export const letters: ValueKind = (out, length, random) => putGenerated(out, length, random, true);

const randomBytes: ValueKind = (out, length, random) => putGenerated(out, length, random, false);

/** Each chunk starts with random bytes, and ends in zeros that cost next to nothing. */
function compressible(ratio: number): ValueKind {
  return (out, length, random) => {
    for (let left = length; left > 0; left -= CHUNK_BYTES) {
      const chunk = Math.min(left, CHUNK_BYTES);
      const noise = Math.min(chunk, Math.max(DISTINCT_BYTES, Math.round(chunk / ratio) - CHUNK_OVERHEAD_BYTES));
      randomBytes(out, noise, random);
      const start = out.skip(chunk - noise);
      out.bytes.fill(0, start, out.length);
    }
  };
}

/** An object with an id, then fields of names, numbers and flags, and a note that fills what is left. */
const json: ValueKind = (out, length, random) => {
  const end = out.length + length;
  const putText = (lead: string, count: number, tail: string): void => {
    out.putLatin1(lead);
    letters(out, count, random);
    out.putLatin1(tail);
  };
  const putLast = (lead: string, tail: string): void =>
    putText(lead, end - out.length - lead.length - tail.length, tail);
  if (length < 2) out.putLatin1('0');
  else if (length < ID_LETTERS) putLast('"', '"');
  else if (length < JSON_FIELD_ROOM) putLast('{"id":"', '"}');
  else {
    putText('{"id":"', ID_LETTERS, '"');
    for (let field = 0; end - out.length > JSON_FIELD_ROOM; field++) {
      if (field % 3 === 0) putText(`,"name${field}":"`, random.between(4, 16), '"');
      else if (field % 3 === 1) out.putLatin1(`,"count${field}":${random.below(1_000_000)}`);
      else out.putLatin1(`,"active${field}":${random.fraction() < 0.5}`);
    }
    putLast(',"note":"', '"}');
  }
};

const kinds = new Map<string, ValueKind>(Object.entries({ letters, random: randomBytes, json }));

export function valueKindOf(name = 'letters'): ValueKind {
  if (!kinds.has(name)) kinds.set(name, compressible(Number(name.split(':')[1])));
  return kinds.get(name) as ValueKind;
}
