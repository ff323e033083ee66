import { CommandError } from '../command-error.js';
import { LIMITS } from '../limits.js';
import { characterWidth, countCharacters, isAscii } from './code-points.js';

/*
 * Longest common subsequence, 32 cells of the usual table at a time (the bit-vector method of Crochemore, Iliopoulos,
 * Pinzon and Reid). Row i has a bit for each symbol j of the second string, which is 0 where the table steps up:
 * L[i][j + 1] = L[i][j] + 1. With M the places where the first string's symbol i occurs in the second,
 *
 *     row[i + 1] = (row[i] + (row[i] & M)) | (row[i] & ~M)
 */

type Symbols = Uint8Array | Int32Array;

/** Enough for two strings of 1,000 symbols, so that the usual call allocates no table. */
const sharedTable = new Int32Array(1 << 16);

/** Among subsequences of equal length it picks the one that Redis picks. */
export function lcsOfBytes(first: string, second: string): string {
  if (isTrivial(first.length, second.length)) return '';
  const common = commonSymbols(Buffer.from(first, 'latin1'), Buffer.from(second, 'latin1'), 256);
  return Buffer.from(common).toString('latin1');
}

export function lcsOfCharacters(first: string, second: string): string {
  if (isAscii(first) && isAscii(second)) return lcsOfBytes(first, second);
  const lengths = [countCharacters(first), countCharacters(second)];
  if (isTrivial(lengths[0], lengths[1])) return '';
  const numbers = new Map<string, number>();
  const [firstSymbols, secondSymbols] = [first, second].map((bytes, side) => {
    const symbols = new Int32Array(lengths[side]);
    for (let index = 0, at = 0; at < bytes.length; index++) {
      const character = bytes.slice(at, at + characterWidth(bytes, at));
      if (!numbers.has(character)) numbers.set(character, numbers.size);
      symbols[index] = numbers.get(character) as number;
      at += character.length;
    }
    return symbols;
  });
  const characters = [...numbers.keys()];
  return commonSymbols(firstSymbols, secondSymbols, numbers.size)
    .map((symbol) => characters[symbol])
    .join('');
}

/** Whether one string is empty. Throws if the two are too long. */
function isTrivial(firstLength: number, secondLength: number): boolean {
  if (firstLength * secondLength > LIMITS.lcsCells) {
    throw new CommandError(
      `ERR an LCS of ${firstLength} by ${secondLength} exceeds the limit of ${LIMITS.lcsCells / 1e6} million cells`,
    );
  }
  return firstLength * secondLength === 0;
}

/** Symbols are numbers below `alphabetSize`. */
function commonSymbols(first: Symbols, second: Symbols, alphabetSize: number): number[] {
  const words = (second.length + 31) >>> 5;
  // One array holds the rows, then a mask for each distinct symbol of `first`. `maskAt` is 0 for other symbols.
  const maskAt = new Array<number>(alphabetSize).fill(0);
  const rowsEnd = (first.length + 1) * words;
  let size = rowsEnd;
  for (let i = 0; i < first.length; i++) {
    if (maskAt[first[i]] !== 0) continue;
    maskAt[first[i]] = size;
    size += words;
  }
  const table = size <= sharedTable.length ? sharedTable.fill(0, rowsEnd, size) : new Int32Array(size);
  for (let j = 0; j < second.length; j++) {
    if (maskAt[second[j]] !== 0) table[maskAt[second[j]] + (j >>> 5)] |= 1 << j;
  }
  table.fill(-1, 0, words);
  for (let i = 0; i < first.length; i++) fillNextRow(table, i * words, maskAt[first[i]], words);
  return traceBack(first, second, table, words);
}

function fillNextRow(table: Int32Array, row: number, mask: number, words: number): void {
  let carry = 0;
  for (let word = 0; word < words; word++) {
    const bits = table[row + word];
    const matches = bits & table[mask + word];
    const sum = (bits + matches + carry) | 0;
    carry = (matches | (bits & ~sum)) >>> 31;
    table[row + words + word] = sum | (bits ^ matches);
  }
}

function traceBack(first: Symbols, second: Symbols, table: Int32Array, words: number): number[] {
  const common: number[] = [];
  for (let i = first.length - 1, j = second.length - 1; i >= 0 && j >= 0; ) {
    if (first[i] === second[j]) {
      common.push(first[i--]);
      j--;
    } else if (table[(i + 1) * words + (j >>> 5)] & (1 << j)) j--;
    else i--;
  }
  return common.reverse();
}
