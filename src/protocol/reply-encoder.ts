import { ownCopy } from './inline.js';
import { type Aggregate, formatDouble, OK, type ReplyValue } from './reply-value.js';

export type RespVersion = 2 | 3;

/** Most bulk strings are short, and a ready-made header saves two concatenations on each. */
const BULK_HEADERS = Array.from({ length: 1024 }, (_, length) => `$${length}\r\n`);

/** V8 joins strings by linking them, and the links of millions of short items would outweigh the items many times. */
const COMPACT_AFTER_BYTES = 256 * 1024;

/** A reply in RESP, as latin1 text. */
export function encodeReply(reply: ReplyValue, version: RespVersion): string {
  if (typeof reply === 'string') return encodeBulk(reply);
  if (reply === OK) return '+OK\r\n';
  if (typeof reply !== 'object') return `:${reply}\r\n`;
  if (reply === null) return version === 2 ? '$-1\r\n' : '_\r\n';
  if (Array.isArray(reply)) return encodeItems(`*${reply.length}\r\n`, reply, version);
  switch (reply.kind) {
    case 'status':
      return `+${reply.text}\r\n`;
    case 'failure':
      return `-${reply.text.replace(/[\r\n]/g, ' ')}\r\n`;
    case 'double':
      return version === 2 ? encodeBulk(formatDouble(reply.value)) : `,${formatDouble(reply.value)}\r\n`;
    case 'verbatim':
      return version === 2 ? encodeBulk(reply.text) : `=${reply.text.length + 4}\r\ntxt:${reply.text}\r\n`;
    case 'nil-array':
      return version === 2 ? '*-1\r\n' : '_\r\n';
    default:
      return encodeAggregate(reply, version);
  }
}

function encodeBulk(bytes: string): string {
  const header = bytes.length < BULK_HEADERS.length ? BULK_HEADERS[bytes.length] : `$${bytes.length}\r\n`;
  return `${header}${bytes}\r\n`;
}

function encodeItems(header: string, items: ReplyValue[], version: RespVersion): string {
  let compact = '';
  let recent = header;
  for (const item of items) {
    recent += encodeReply(item, version);
    if (recent.length < COMPACT_AFTER_BYTES) continue;
    compact += ownCopy(recent);
    recent = '';
  }
  return compact + recent;
}

function encodeAggregate({ kind, items }: Aggregate, version: RespVersion): string {
  if (kind === 'sequence') return encodeItems('', items, version);
  if (version === 2) return encodeReply(items, version);
  if (kind === 'map') return encodeItems(`%${items.length / 2}\r\n`, items, version);
  if (kind !== 'pairs') return encodeItems(`${kind === 'set' ? '~' : '>'}${items.length}\r\n`, items, version);
  const pairs = Array.from({ length: items.length / 2 }, (_, index) => items.slice(2 * index, 2 * index + 2));
  return encodeReply(pairs, version);
}
