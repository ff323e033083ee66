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

/** A character's symbol is its payload bits, moved into a range that only characters of its width use. */
const FIRST_SYMBOL_OF_WIDTH = [0, 0, 0x100, 0x1000, 0x20000];
const SYMBOL_COUNT = 0x20000 + 2 ** 21;

/** Where in the table each symbol's mask lies, or 0. It is all zeros between calls, and mostly never touched. */
const maskAt = new Int32Array(SYMBOL_COUNT);

/** Enough for two strings of 1,000 symbols, so that the usual call allocates no table. */
const sharedTable = new Int32Array(1 << 16);
const sharedSymbols = new Int32Array(1 << 12);

/** Among subsequences of equal length it picks the one that Redis picks. */
export function lcsOfBytes(first: string, second: string): string {
  const bytes = Buffer.from(first + second, 'latin1');
  const positions = commonBytes(bytes, first.length);
  // No position lies before its place in the result, so the result can overwrite the start.
  for (let index = 0; index < positions.length; index++) bytes[index] = bytes[positions[index]];
  return bytes.toString('latin1', 0, positions.length);
}

/** A stretch of the subsequence that is unbroken in both strings, by where it starts in each. */
export interface CommonRun {
  first: number;
  second: number;
  length: number;
}

/** The subsequence of `lcsOfBytes` as runs, the last one first. */
export function commonRuns(first: string, second: string): CommonRun[] {
  const runs: CommonRun[] = [];
  const partners: number[] = [];
  const positions = commonBytes(Buffer.from(first + second, 'latin1'), first.length, partners).reverse();
  for (const [index, inFirst] of positions.entries()) {
    const inSecond = partners[index];
    const run = runs.at(-1);
    const isJoined = run?.first === inFirst + 1 && run.second === inSecond + 1;
    runs[runs.length - Number(isJoined)] = { first: inFirst, second: inSecond, length: isJoined ? run.length + 1 : 1 };
  }
  return runs;
}

/** `commonPositions` for two strings that stand one after the other in `bytes`. */
function commonBytes(bytes: Buffer, firstLength: number, partners?: number[]): number[] {
  if (firstLength === 0 || firstLength === bytes.length) return [];
  assertCells(firstLength, bytes.length - firstLength);
  const symbols = roomForSymbols(bytes.length);
  symbols.set(bytes);
  return commonPositions(symbols.subarray(0, firstLength), symbols.subarray(firstLength, bytes.length), partners);
}

export function lcsOfCharacters(first: string, second: string): string {
  if (first === '' || second === '' || (isAscii(first) && isAscii(second))) return lcsOfBytes(first, second);
  // A string has no more characters than bytes, so short ones need no counting.
  if (first.length * second.length > LIMITS.lcsCells) assertCells(countCharacters(first), countCharacters(second));
  const room = roomForSymbols(first.length + second.length);
  const symbols = readSymbols(first, room);
  const positions = commonPositions(symbols, readSymbols(second, room.subarray(first.length)));
  const bytes = Buffer.from(first, 'latin1');
  let length = 0;
  for (let index = 0, at = 0, kept = 0; kept < positions.length; index++) {
    const end = at + widthOf(symbols[index]);
    if (index === positions[kept]) for (kept++; at < end; at++) bytes[length++] = bytes[at];
    at = end;
  }
  return bytes.toString('latin1', 0, length);
}

function roomForSymbols(count: number): Int32Array {
  return count <= sharedSymbols.length ? sharedSymbols : new Int32Array(count);
}

function widthOf(symbol: number): number {
  const first = FIRST_SYMBOL_OF_WIDTH;
  return 1 + +(symbol >= first[2]) + +(symbol >= first[3]) + +(symbol >= first[4]);
}

function assertCells(firstLength: number, secondLength: number): void {
  if (firstLength * secondLength <= LIMITS.lcsCells) return;
  throw new CommandError(
    `ERR an LCS of ${firstLength} by ${secondLength} exceeds the limit of ${LIMITS.lcsCells / 1e6} million cells`,
  );
}

/** Writes the symbols of UTF-8 text at the start of `symbols`, and gives that part. */
function readSymbols(text: string, symbols: Int32Array): Int32Array {
  let count = 0;
  for (let at = 0; at < text.length; ) {
    const width = characterWidth(text, at);
    let payload = text.charCodeAt(at) & (width === 1 ? 0xff : 0x7f >> width);
    for (let next = 1; next < width; next++) payload = (payload << 6) | (text.charCodeAt(at + next) & 0x3f);
    symbols[count++] = FIRST_SYMBOL_OF_WIDTH[width] + payload;
    at += width;
  }
  return symbols.subarray(0, count);
}

/**
 * Where in `first` the subsequence lies. `partners` gets the positions in `second`, the last one first. One table holds
 * the rows, and then a mask for each symbol of `first`.
 */
function commonPositions(first: Int32Array, second: Int32Array, partners?: number[]): number[] {
  const words = (second.length + 31) >> 5;
  const last = first.length - 1;
  // Rows are filled in pairs, so there may be one to spare.
  const rowsEnd = (first.length + 2) * words;
  try {
    let size = rowsEnd;
    for (let i = 0; i <= last; i++) {
      if (maskAt[first[i]] !== 0) continue;
      maskAt[first[i]] = size;
      size += words;
    }
    const table = size <= sharedTable.length ? sharedTable.fill(0, rowsEnd, size) : new Int32Array(size);
    for (let j = 0; j < second.length; j++) {
      const mask = maskAt[second[j]];
      if (mask !== 0) table[mask + (j >> 5)] |= 1 << j;
    }
    table.fill(-1, 0, words);
    for (let i = 0; i <= last; i += 2) {
      fillTwoRows(table, i * words, words, maskAt[first[i]], maskAt[first[Math.min(i + 1, last)]]);
    }
    return traceBack(first, second, table, words, partners);
  } finally {
    for (let i = 0; i <= last; i++) maskAt[first[i]] = 0;
  }
}

/** The carry out of the 32-bit addition `sum = bits + matches + carry`, where `matches` is a subset of `bits`. */
const carryOf = (bits: number, matches: number, sum: number): number => ((matches | (bits & ~sum)) >> 31) & 1;

/** Fills the two rows after the one at `row`. Two in one pass take a quarter less time than one after the other. */
function fillTwoRows(table: Int32Array, row: number, words: number, firstMask: number, secondMask: number): void {
  let firstCarry = 0;
  let secondCarry = 0;
  for (let word = 0; word < words; word++) {
    let bits = table[row + word];
    let matches = bits & table[firstMask + word];
    let sum = (((bits + matches) | 0) + firstCarry) | 0;
    firstCarry = carryOf(bits, matches, sum);
    bits = sum | (bits ^ matches);
    table[row + words + word] = bits;

    matches = bits & table[secondMask + word];
    sum = (((bits + matches) | 0) + secondCarry) | 0;
    secondCarry = carryOf(bits, matches, sum);
    table[row + 2 * words + word] = sum | (bits ^ matches);
  }
}

function traceBack(
  first: Int32Array,
  second: Int32Array,
  table: Int32Array,
  words: number,
  partners?: number[],
): number[] {
  const positions: number[] = [];
  for (let i = first.length - 1, j = second.length - 1; i >= 0 && j >= 0; ) {
    if (first[i] === second[j]) {
      positions.push(i--);
      partners?.push(j);
      j--;
    } else {
      // Arithmetic in place of a branch that the CPU could only guess at.
      const isLevel = (table[(i + 1) * words + (j >> 5)] >> j) & 1;
      j -= isLevel;
      i -= 1 - isLevel;
    }
  }
  return positions.reverse();
}
