/** Questions to a target before any load. None of them writes. */

import { textToBytes } from '../../protocol/bytes.js';
import type { Dialect } from '../../protocol/dialect.js';
import { isErrorReply } from '../../protocol/reply.js';
import { ControlConnection, isGreeting } from './connections/control-connection.js';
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
      await connection.logIn();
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

export function hasInfo(dialect: Dialect): boolean {
  return dialect === 'radish' || dialect === 'redis';
}

export interface ServerInfo {
  readonly memoryBytes: number | null;
  readonly keys: number | null;
  /** Since the server started. */
  readonly expiredKeys: number | null;
  readonly evictedKeys: number | null;
  readonly isClusterNode: boolean;
}

/** Undefined where the target does not answer INFO. */
export async function readInfo(connection: ControlConnection, database = 0): Promise<ServerInfo | undefined> {
  const info = await connection.request('INFO');
  if (typeof info !== 'string') return undefined;
  const figure = (name: string): number | null => {
    const match = new RegExp(`^${name}:(\\d+)`, 'm').exec(info);
    return match && Number(match[1]);
  };
  const keys = new RegExp(`^db${database}:keys=(\\d+)`, 'm').exec(info);
  return {
    memoryBytes: figure('used_memory'),
    expiredKeys: figure('expired_keys'),
    evictedKeys: figure('evicted_keys'),
    keys: keys ? Number(keys[1]) : info.includes('# Keyspace') ? 0 : null,
    isClusterNode: /^cluster_enabled:1/m.test(info),
  };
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
