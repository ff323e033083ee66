/** The first questions to a target, before its dialect is known. None of them writes. */
import { textToBytes } from '../../protocol/bytes.js';
import type { Dialect } from '../../protocol/dialect.js';
import { isErrorReply, type Reply } from '../../protocol/reply.js';
import { isGreeting, resp } from '../protocols/resp.js';
import { ControlConnection } from './connections/control-connection.js';
import { Wire } from './connections/wire.js';
import { addressOf, type Target, TargetError } from './endpoint.js';

const TLS_TRIAL_MS = 1000;

/** `probeKey` is a name of ours, which is only read. The line dialects cannot be told. */
export async function detectDialect(target: Target, timeoutMs: number, probeKey: string): Promise<Dialect> {
  try {
    const reply = await askOnce(target, timeoutMs, 'S_LEN', probeKey);
    if (isGreeting(reply)) return 'radish-original';
    const isLength =
      reply === null || typeof reply === 'number' || (isErrorReply(reply) && reply.error.includes('WRONGTYPE'));
    return isLength ? 'radish' : 'redis';
  } catch (error) {
    if (!(error instanceof TargetError)) throw error;
    if (error.message.includes('not a RESP reply: "ERROR')) return 'memcached';
    if (!error.hasHungUp) throw error;
    // A proxy may hang up on a command that it lacks.
    await askOnce(target, timeoutMs, 'GET', probeKey).catch(async (again) => {
      throw again instanceof TargetError && again.hasHungUp ? await whyHungUp(target, again) : again;
    });
    return 'redis';
  }
}

/** For a target that hangs up on whatever it is sent. */
export async function whyHungUp(target: Target, error: TargetError): Promise<TargetError> {
  const speaksTls = async (): Promise<boolean> => {
    (await Wire.dial({ ...target, tls: { insecure: true } }, TLS_TRIAL_MS)).close();
    return true;
  };
  if (!target.tls && (await speaksTls().catch((cause: Error) => cause.message.includes('--cert')))) {
    return new TargetError(`${addressOf(target)} expects TLS; use a rediss:// URL`);
  }
  const maybe = target.tls && !target.tls.cert ? 'it may want a client certificate (--cert and --key), or ' : '';
  return new TargetError(
    `${error.message} (${maybe}check the port and --dialect, and that a proxy has a server behind it)`,
  );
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

/** Logs in only if the target asks for that. */
export async function askOnce(target: Target, timeoutMs: number, name: string, ...args: string[]): Promise<Reply> {
  const connection = await ControlConnection.dial({ target, dialect: 'radish', timeoutMs });
  try {
    let reply = await connection.request(name, ...args);
    if (isErrorReply(reply) && reply.error.includes('NOAUTH') && (target.password ?? target.user) !== undefined) {
      await resp.logIn(connection, { user: target.user, password: target.password });
      reply = await connection.request(name, ...args);
    }
    connection.assertAdmitted(reply);
    return reply;
  } finally {
    connection.close();
  }
}
