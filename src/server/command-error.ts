import { formatBytes, LIMITS } from './limits.js';

/** A command's error reply. The message starts with a code, such as `ERR` or `WRONGTYPE`. */
export class CommandError extends Error {}

export const syntaxError = (): CommandError => new CommandError('ERR syntax error');

export const wrongArity = (name: string): CommandError =>
  new CommandError(`ERR wrong number of arguments for '${name.toLowerCase()}' command`);

export const replyTooLarge = (): CommandError =>
  new CommandError(`ERR the reply exceeds the limit of ${formatBytes(LIMITS.replyBytes)}`);

export const noSuchKey = (): CommandError => new CommandError('ERR no such key');

export const wrongType = (): CommandError =>
  new CommandError('WRONGTYPE Operation against a key holding the wrong kind of value');
