import { isUtf8 } from 'node:buffer';
import { printable } from '../display/printable.js';
import { textToBytes } from './bytes.js';

const NAMED_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

function escapeBytes(bytes: string): string {
  return NAMED_ESCAPES[bytes] ?? Buffer.from(bytes, 'latin1').toString('hex').replace(/../g, '\\x$&');
}

/** Bytes as one line of text that cannot steer a terminal. Readable UTF-8 stays; the rest becomes `\n` or `\xNN`. */
export function showBytes(bytes: string): string {
  const buffer = Buffer.from(bytes, 'latin1');
  if (!isUtf8(buffer)) return bytes.replace(/[^ -~]/g, escapeBytes);
  const show = (character: string): string =>
    printable(character) === character ? character : escapeBytes(textToBytes(character));
  return buffer.toString('utf8').replace(/[^ -~]/gu, show);
}

/** `showBytes` in double quotes, such that `splitArguments` reads the same bytes back. */
export function quoteBytes(bytes: string): string {
  return `"${showBytes(bytes.replace(/["\\]/g, '\\$&'))}"`;
}
