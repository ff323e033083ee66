import { textToBytes } from '../../protocol/bytes.js';
import { ownCopy, splitArguments } from '../../protocol/inline.js';
import { quoteBytes, showBytes } from '../../protocol/quoting.js';
import { failure, formatDouble, type ReplyValue } from '../../protocol/reply-value.js';
import { indexCommands, specsOf } from '../commands/table.js';
import { formatBytes, LIMITS } from '../limits.js';
import { type Dialect, without } from './dialect.js';

const IS_UNUSUAL = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(/[^ -~]|["\\]/.test(String.fromCharCode(byte))),
);
const TOO_MUCH_TO_ESCAPE = failure(
  `ERR the reply exceeds the text dialect's limit of ${formatBytes(LIMITS.escapedBytes)} outside plain ASCII`,
);

/** SET takes the rest of its line as the value, as typed, but for a trailing `PX milliseconds`. */
function splitLine(line: string): string[] {
  const set = /^[ \t]*set[ \t]+("(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[^ \t]+)[ \t]+([^ \t](?:.*[^ \t])?)/is.exec(line);
  if (set === null) return splitArguments(line);
  const [, word, rest] = set;
  const [key] = splitArguments(word);
  const expiring = /^(.*[^ \t])[ \t]+px[ \t]+(-?\d+)$/is.exec(rest);
  return (expiring === null ? ['SET', key, rest] : ['SET', key, expiring[1], 'PX', expiring[2]]).map(ownCopy);
}

/** Within an array, a string is quoted if it could be taken for several, for none, or for something else. */
function showItem(item: ReplyValue): string {
  if (typeof item === 'string') return /^$|[ "'\\()[\]]/.test(item) ? quoteBytes(item) : showBytes(item);
  const isNested = typeof item === 'object' && item !== null && (Array.isArray(item) || 'items' in item);
  return isNested ? `[${show(item)}]` : show(item);
}

function show(reply: ReplyValue): string {
  if (typeof reply === 'string') return showBytes(reply);
  if (typeof reply !== 'object') return `${reply}`;
  if (reply === null) return '(nil)';
  if (Array.isArray(reply)) return reply.length === 0 ? '(empty array)' : reply.map(showItem).join(' ');
  switch (reply.kind) {
    case 'status':
      return reply.text;
    case 'failure':
      return `(error) ${showBytes(reply.text.replace(/'\w+'(?= command$)/, (name) => name.toUpperCase()))}`;
    case 'double':
      return formatDouble(reply.value);
    case 'verbatim':
      return reply.text.trim().replace(/(\r\n)+/g, ' ');
    case 'nil-array':
      return '(nil)';
    case 'sequence':
      return reply.items.map(show).join('\n');
    default:
      return show(reply.items);
  }
}

function countUnusualBytes(reply: ReplyValue): number {
  let count = 0;
  if (typeof reply === 'string') {
    for (let at = 0; at < reply.length; at++) count += IS_UNUSUAL[reply.charCodeAt(at)];
  } else if (typeof reply === 'object' && reply !== null) {
    const items = Array.isArray(reply) ? reply : 'items' in reply ? reply.items : [];
    for (const item of items) count += countUnusualBytes(item);
  }
  return count;
}

/** For people and scripts on `nc`: a command a line, a reply a line, no type markers. */
export const text: Dialect = {
  commands: indexCommands(without(specsOf('radish', 'shared', 'redis'), 'HELLO')),
  acceptsArrays: false,
  splitLine,
  encode: (reply) =>
    `${textToBytes(show(countUnusualBytes(reply) > LIMITS.escapedBytes ? TOO_MUCH_TO_ESCAPE : reply))}\n`,
};
