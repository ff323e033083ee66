import { closeSync, openSync, readSync } from 'node:fs';
import { describeCause, InputError } from './input-error.js';

const CHUNK_BYTES = 64 * 1024;

/** Reads a file as people really save it; see `decodeText`. Stops reading, with an InputError, past `maxBytes`. */
export function readTextFile(path: string, maxBytes: number): string {
  const chunks: Buffer[] = [];
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, 'r');
    for (let total = 0; ; ) {
      const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      const length = readSync(descriptor, chunk);
      if (length === 0) break;
      total += length;
      if (total > maxBytes) throw new Error(`it is larger than the limit of ${maxBytes / 2 ** 20} MiB`);
      chunks.push(chunk.subarray(0, length));
    }
  } catch (error) {
    throw new InputError(`cannot read ${path}: ${describeCause(error)}`);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  return decodeText(Buffer.concat(chunks), path);
}

/** UTF-8 or UTF-16, with or without a byte-order mark, and any line ending, as text with LF line endings. */
export function decodeText(bytes: Uint8Array, source: string): string {
  const encoding = detectEncoding(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r+\n?/g, lineBreaks);
  } catch {
    const lenient = new TextDecoder(encoding).decode(bytes);
    const firstBad = lenient.indexOf('\ufffd');
    const problem =
      firstBad === lenient.length - 1
        ? 'the text ends inside a character; if it was cut short, mend this line, or else save the file as UTF-8'
        : 'this is not UTF-8 or UTF-16 text; save the file as UTF-8';
    throw new InputError(`${source}:${lenient.slice(0, firstBad).split('\n').length}: ${problem}`);
  }
}

function lineBreaks(run: string): string {
  return run.endsWith('\n') ? '\n' : '\n'.repeat(run.length);
}

/** Without a mark, UTF-16 shows in the zero byte of its first character, which is ASCII in every format we read. */
export function detectEncoding([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return 'utf-8';
}
