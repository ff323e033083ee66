/** Replies as the model sees them, and as a violation shows them. */
import { isErrorReply, type Reply } from '../../protocol/reply.js';
import { type Answer, type Expected, isRule } from './model/step.js';

const MAX_SHOWN = 120;
const CONTEXT_SHOWN = 30;

/** A command's words, as latin1. */
export type Words = readonly string[];

/**
 * Undefined for an error that says nothing of the data: the run counts it, and the model cannot know whether the
 * command took effect.
 */
export function answerOf(reply: Reply | undefined): Answer | undefined {
  if (reply === undefined) return undefined;
  if (!isErrorReply(reply) || reply.error.includes('WRONGTYPE')) return plain(reply);
  return reply.error.startsWith('ERR no such key') ? null : undefined;
}

function plain(reply: Reply): Answer {
  if (typeof reply === 'string' || reply === null) return reply;
  // RESP3 nests each member with its score.
  if (Array.isArray(reply)) return reply.every(isText) ? reply : reply.flatMap(plain);
  if (typeof reply !== 'object') return String(reply);
  return 'status' in reply ? reply.status : reply.error;
}

function isText(reply: Reply): reply is string {
  return typeof reply === 'string';
}

export function showCommand(words: Words): string {
  return shorten(words.join(' '), 0);
}

/** Both sides of a mismatch. Long ones are cut down to the place where they first differ. */
export function showMismatch(expectations: readonly Expected[], answer: Answer): { expected: string; actual: string } {
  const expected = [...new Set(expectations.map(show))].join(' or ');
  const actual = show(answer);
  // A rule's description leads up to the value that it speaks of.
  const lead = isRule(expectations[0]) ? Math.max(0, expected.indexOf('[')) : 0;
  let same = 0;
  while (same < actual.length && expected[lead + same] === actual[same]) same++;
  return { expected: expected.slice(0, lead) + shorten(expected.slice(lead), same), actual: shorten(actual, same) };
}

function show(value: Expected): string {
  if (value === null) return 'nil';
  if (isRule(value)) return value.description;
  if (Array.isArray(value)) return `[${value.map(show).join(',')}]`;
  return /^-?\d+$/.test(String(value)) ? String(value) : JSON.stringify(value);
}

function shorten(text: string, focus: number): string {
  if (text.length <= MAX_SHOWN) return text;
  const start = Math.max(0, focus - CONTEXT_SHOWN);
  const end = start + MAX_SHOWN;
  return `${start > 0 ? '…' : ''}${text.slice(start, end)}${end < text.length ? '…' : ''}`;
}
