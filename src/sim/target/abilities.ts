/** Questions to a target before any load. None of them writes. */

import { describeCause } from '../../input/input-error.js';
import { textToBytes } from '../../protocol/bytes.js';
import type { Dialect } from '../../protocol/dialect.js';
import { isErrorReply } from '../../protocol/reply.js';
import { isGreeting, logIn } from '../protocols/resp.js';
import type { Keyspace } from '../workload/contract.js';
import { ControlConnection } from './connections/control-connection.js';
import { type Target, TargetError } from './endpoint.js';

const UNKNOWN_COMMAND = /unknown command/i;

/** Tells the three RESP dialects apart. `probeKey` is a name of ours, which is only read. */
export async function detectDialect(target: Target, timeoutMs: number, probeKey: string): Promise<Dialect> {
  const connection = await ControlConnection.dial({ target, dialect: 'radish', timeoutMs });
  try {
    let reply = await connection.request('S_LEN', probeKey).catch((error: Error) => {
      const mayWantTls = !target.tls && /reset|closed by/.test(error.message);
      throw mayWantTls ? new TargetError(`${error.message} (if it expects TLS, use a rediss:// URL)`) : error;
    });
    if (isGreeting(reply)) return 'radish-original';
    if (isErrorReply(reply) && reply.error.includes('NOAUTH') && (target.password ?? target.user) !== undefined) {
      await logIn(connection, { ...target, database: 0 });
      reply = await connection.request('S_LEN', probeKey);
    }
    connection.assertAdmitted(reply);
    return isErrorReply(reply) && UNKNOWN_COMMAND.test(reply.error) ? 'redis' : 'radish';
  } finally {
    connection.close();
  }
}

/** What stood alone before a URL's `@` is a password if the target takes it for one, and else a user's name. */
export async function settleCredentials(target: Target, timeoutMs: number): Promise<Target> {
  const { urlUser, password } = target;
  if (urlUser === undefined || password !== undefined) return target;
  const connection = await ControlConnection.dial({ target, dialect: 'radish', timeoutMs });
  try {
    const isPassword = !isErrorReply(await connection.request('AUTH', textToBytes(urlUser)));
    return isPassword ? { ...target, user: undefined, password: urlUser } : target;
  } finally {
    connection.close();
  }
}

/** The commands that read no key, and that a user who may only read keys is therefore denied. */
export async function deniedToReaders(connection: ControlConnection): Promise<string[]> {
  const denied: string[] = [];
  for (const name of ['PING', 'MULTI']) if (isErrorReply(await connection.request(name))) denied.push(name);
  await connection.request('DISCARD');
  return denied;
}

/** The commands that COMMAND INFO does not know; undefined if the target will not say. */
export async function unlistedCommands(connection: ControlConnection, names: string[]): Promise<string[] | undefined> {
  const reply = await connection.request('COMMAND', 'INFO', ...names);
  if (!Array.isArray(reply) || reply.length !== names.length) return undefined;
  return names.filter((_, index) => reply[index] === null);
}

/** Finds unknown commands by queueing each in a transaction that is then discarded, so that none of them runs. */
export async function unqueueableCommands(connection: ControlConnection, names: string[]): Promise<string[]> {
  const unknown: string[] = [];
  for (const name of names) {
    if (isErrorReply(await connection.request('MULTI'))) break;
    const reply = await connection.request(name);
    await connection.request('DISCARD');
    if (isErrorReply(reply) && UNKNOWN_COMMAND.test(reply.error)) unknown.push(name);
  }
  return unknown;
}

/** Passes on one node's key names, in batches. Throws TargetError. */
export async function listKeys(
  connection: ControlConnection,
  keyspace: Keyspace,
  prefix: string,
  onNames: (names: readonly string[]) => void,
): Promise<void> {
  try {
    await keyspace.listKeys(connection, prefix, onNames);
  } catch (error) {
    throw error instanceof TargetError ? error : connection.refusal('cannot list its keys', describeCause(error));
  }
}
