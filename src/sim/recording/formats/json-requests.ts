/** JSON objects such as `{"kind": "redis", "type": "GET", "key": "a"}`, one after another or in an array. */
import { isUtf8 } from 'node:buffer';
import { InputError } from '../../../input/input-error.js';
import { bytesToText, textToBytes } from '../../../protocol/bytes.js';
import { type LineReader, MAX_LINE_BYTES } from '../lines.js';
import { CUT_OFF, type Format } from './format.js';
import { wordsOfRequest } from './request-fields.js';

/** A string, or a number too long for JavaScript to hold exactly. */
const LONG_NUMBER = /"(?:[^"\\]+|\\.)*"|-?\d[\d.]{15,}(?:[eE][+-]?\d+)?/gs;

export const jsonRequests: Format = {
  name: 'JSON requests',
  hasWholeSeconds: false,
  recognises: (start) => /^(\[\s*)?\{/.test(start),
  read(lines) {
    const objects = objectsIn(lines);
    let database = 0;
    return () => {
      const { done, value } = objects.next();
      if (done) return undefined;
      if (value === CUT_OFF) return value;
      try {
        const words = wordsOfRequest(parse(value.text)).map(textToBytes);
        if (/^select$/i.test(words[0])) database = Number(words[1]);
        if (!Number.isInteger(database) || database < 0) throw new InputError('SELECT needs the number of a database');
        return { time: Number.NaN, client: 'requests', database, words, valueBytes: Number.NaN };
      } catch (error) {
        throw error instanceof InputError ? lines.mistake(error.message, value.line) : error;
      }
    };
  },
};

function parse(bytes: string): Record<string, unknown> {
  if (!isUtf8(Buffer.from(bytes, 'latin1')))
    throw new InputError('this is not UTF-8 or UTF-16 text; save the file as UTF-8');
  const text = bytesToText(bytes);
  try {
    const exact = /[\d.]{16}/.test(text)
      ? text.replace(LONG_NUMBER, (found) => (found[0] === '"' ? found : `"${found}"`))
      : text;
    return JSON.parse(exact);
  } catch {
    throw new InputError('this is not valid JSON');
  }
}

/** The text of each outermost object, and the line that it starts on. */
function* objectsIn(lines: LineReader): Generator<{ text: string; line: number } | typeof CUT_OFF> {
  let [line, firstLine, depth] = [1, 1, 0];
  let [isInString, isEscaped] = [false, false];
  let begun = '';
  for (let piece = lines.nextPiece(); piece !== undefined; piece = lines.nextPiece()) {
    let start = 0;
    for (let at = 0; at < piece.length; at++) {
      const character = piece[at];
      if (character === '\n') line++;
      if (isEscaped) isEscaped = false;
      else if (isInString) {
        isEscaped = character === '\\';
        isInString = character !== '"';
      } else if (character === '{') {
        if (depth++ === 0) [start, firstLine, begun] = [at, line, ''];
      } else if (depth === 0) {
        if (!' \t\r\n,[]'.includes(character)) throw lines.mistake('expected a JSON object', line);
      } else if (character === '"') isInString = true;
      else if (character === '}' && --depth === 0) yield { text: begun + piece.slice(start, at + 1), line: firstLine };
    }
    if (depth > 0) begun += piece.slice(start);
    if (depth > 0 && begun.length > MAX_LINE_BYTES) {
      throw lines.mistake(
        `the request is longer than the limit of ${MAX_LINE_BYTES / 2 ** 20} MiB, or is not closed`,
        firstLine,
      );
    }
  }
  if (depth === 0) return;
  // One that was never closed has swallowed those after it.
  if (begun.split('"type"').length > 2 && /\n\s*\{\s*"(kind|type)"/.test(begun))
    throw lines.mistake('this object is not closed', firstLine);
  yield CUT_OFF;
}
