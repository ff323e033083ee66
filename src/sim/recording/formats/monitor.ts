/** What `redis-cli monitor` prints: `SECONDS.MICROS [DB CLIENT] "arg" …`. */
import { type Event, type Format, lineByLine, UNFINISHED } from './format.js';

const QUOTE = 34;
const SPACE = 32;
const PLUS = 43;
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', a: '\x07', b: '\b', '"': '"', '\\': '\\' };
const SHAPE = 'expected a line of MONITOR, such as 1700000000.000100 [0 127.0.0.1:50110] "GET" "key"';

export const monitor: Format = {
  name: 'MONITOR',
  hasWholeSeconds: false,
  recognises: (start) => /^(\+?OK\s*(\r|\n|$)|\+?\d+\.\d+ \[)/.test(start),
  read: (lines) => lineByLine(lines, (line) => (lines.isUnended && line.endsWith('" ') ? UNFINISHED : parseLine(line))),
};

function parseLine(line: string): Event | string | undefined {
  const open = line.indexOf(' [');
  const close = line.indexOf('] "', open);
  // Recordings of several nodes, joined, have an OK each.
  if (open === -1 || close === -1)
    return /^\+?(OK)?\s*$/.test(line) ? undefined : /^\+?[\d.]+( \[?[^"]*)?$/.test(line) ? UNFINISHED : SHAPE;
  const space = line.indexOf(' ', open + 2);
  const time = readNumber(line, line.charCodeAt(0) === PLUS ? 1 : 0, open);
  const database = readNumber(line, open + 2, space);
  if (Number.isNaN(time) || !Number.isInteger(database) || space > close) return SHAPE;
  const words: string[] = [];
  const hasEscapes = line.includes('\\', close);
  for (let at = close + 2; at < line.length; at++) {
    if (line.charCodeAt(at) !== QUOTE) {
      if (line.slice(at).trim() === '') break;
      return 'expected an argument in double quotes';
    }
    const end = hasEscapes ? closingQuote(line, at + 1) : line.indexOf('"', at + 1);
    if (end === -1) return UNFINISHED;
    const word = hasEscapes ? unescaped(line.slice(at + 1, end)) : line.slice(at + 1, end);
    if (word === undefined) return 'a backslash starts no escape that MONITOR writes';
    words.push(word);
    at = end + 1;
    if (at < line.length && line.charCodeAt(at) !== SPACE) return 'expected a space after a closing quote';
  }
  return { time, client: line.slice(space + 1, close), database, words, valueBytes: Number.NaN };
}

/** Digits with perhaps a point; NaN for anything else. */
function readNumber(line: string, start: number, end: number): number {
  let value = 0;
  let scale = 0;
  for (let at = start; at < end; at++) {
    const digit = line.charCodeAt(at) - 48;
    if (digit === -2 && scale === 0) scale = 1;
    else if (digit < 0 || digit > 9) return Number.NaN;
    else {
      value = 10 * value + digit;
      scale *= 10;
    }
  }
  return start < end && end - start < 24 ? value / (scale || 1) : Number.NaN;
}

function closingQuote(line: string, start: number): number {
  for (let at = start; at < line.length; at += line[at] === '\\' ? 2 : 1) if (line.charCodeAt(at) === QUOTE) return at;
  return -1;
}

function unescaped(word: string): string | undefined {
  let isSound = true;
  const text = word.replace(/\\(x[\da-fA-F]{2}|.)/gs, (_, code: string) => {
    isSound &&= code.length > 1 || Object.hasOwn(ESCAPES, code);
    return code.length > 1 ? String.fromCharCode(Number.parseInt(code.slice(1), 16)) : ESCAPES[code];
  });
  return isSound ? text : undefined;
}
