import chalk from 'chalk';
import { printable } from '../display/printable.js';
import { textToBytes } from '../protocol/bytes.js';
import { quoteBytes, showBytes } from '../protocol/quoting.js';
import { isErrorReply, isStatusReply, type Reply } from '../protocol/reply.js';

/** A reply for people: strings quoted, integers and errors labelled, arrays numbered. */
export function readableLines(reply: Reply): string[] {
  if (typeof reply === 'string') return [quoteBytes(reply)];
  if (reply === null) return [chalk.dim('(nil)')];
  if (typeof reply !== 'object') return [`${chalk.dim('(integer)')} ${reply}`];
  if (isErrorReply(reply)) return [chalk.red(`(error) ${printable(reply.error)}`)];
  if (isStatusReply(reply)) return [printable(reply.status)];
  if (reply.length === 0) return [chalk.dim('(empty array)')];
  const width = `${reply.length}) `.length;
  return reply.flatMap((item, position) => {
    const label = `${position + 1}) `.padStart(width);
    return readableLines(item).map((line, index) => (index === 0 ? chalk.dim(label) : ' '.repeat(width)) + line);
  });
}

/** A reply for scripts: a line for each element, as bytes. Stored strings come out exactly, unless `isForTerminal`. */
export function plainLines(reply: Reply, isForTerminal: boolean): string[] {
  if (typeof reply === 'string') return isForTerminal ? textLines(reply).map(textToBytes) : [reply];
  if (reply === null) return ['(nil)'];
  if (typeof reply !== 'object') return [`${reply}`];
  if (isErrorReply(reply)) return [textToBytes(`(error) ${printable(reply.error)}`)];
  if (isStatusReply(reply)) return [textToBytes(printable(reply.status))];
  return reply.flatMap((item) => plainLines(item, isForTerminal));
}

/** Text of several lines, such as INFO's, with nothing in it that could steer a terminal. */
export function textLines(bytes: string): string[] {
  return bytes
    .replace(/\r?\n$/, '')
    .split(/\r?\n/)
    .map(showBytes);
}

/** Also finds the error of one command in a transaction. */
export function holdsError(reply: Reply): boolean {
  return Array.isArray(reply) ? reply.some(holdsError) : isErrorReply(reply);
}
