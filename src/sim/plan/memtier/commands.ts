/** memtier_benchmark's `--command` as a template. */

import { InputError } from '../../../input/input-error.js';
import { textToBytes } from '../../../protocol/bytes.js';
import { QuotingError, splitArguments } from '../../../protocol/inline.js';
import { quoteWord } from '../../workload/templates/template.js';

/** It quotes as redis-cli does. Only the first `__key__` of a word is replaced, and each is a draw of its own. */
export function toTemplate(command: string): string {
  const words = wordsOf(command);
  let keys = 0;
  const translated = words.map((word) => {
    const at = word.indexOf('__key__');
    if (at === -1) return word === '__data__' ? '{value}' : asLiteral(word, '');
    return `${asLiteral(word.slice(0, at), '{')}${keys++ === 0 ? '{key}' : '{key2}'}${asLiteral(word.slice(at + '__key__'.length), '')}`;
  });
  return translated.map(quoteWord).join(' ');
}

function wordsOf(command: string): string[] {
  try {
    return splitArguments(textToBytes(command));
  } catch (error) {
    throw error instanceof QuotingError ? new InputError(`--command: ${error.message}`) : error;
  }
}

/** Text in which a template finds no placeholder. `next` is what will follow it. */
function asLiteral(bytes: string, next: string): string {
  const hex = (run: string): string => `{hex:${Buffer.from(run, 'latin1').toString('hex')}}`;
  if (/[^ -~]/.test(bytes)) return hex(bytes);
  return (bytes + next).replace(/\{(?=[a-z{])/g, hex).slice(0, next ? -1 : undefined);
}
