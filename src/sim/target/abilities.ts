/** What a target can do, found by trying on a spare connection. */

import { describeCause } from '../../input/input-error.js';
import { isErrorReply, type Reply } from '../../protocol/reply.js';
import { PROTOCOLS } from '../protocols/index.js';
import type { ServerInfo } from '../protocols/protocol.js';
import { isGreeting } from '../protocols/resp.js';
import type { Keyspace } from '../workload/contract.js';
import { ControlConnection } from './connections/control-connection.js';
import { addressOf, type Endpoint, TargetError } from './endpoint.js';

/** Errors that speak of the key or the moment, and not of the command. */
const NO_LACK =
  /no such key|access|^(WRONGTYPE|MOVED|ASK|CROSSSLOT|READONLY|NOREPLICAS|MISCONF|OOM|CLUSTERDOWN|TRYAGAIN)\b/;

/** Tries commands. A proxy may hang up on one that it lacks, so the connection is opened again as often as need be. */
export class Trial {
  private readonly endpoint: Endpoint;
  private connection: ControlConnection | undefined;

  constructor(endpoint: Endpoint) {
    this.endpoint = { ...endpoint, target: { ...endpoint.target, lacksGreeting: true } };
  }

  /** Undefined if the target hangs up. Throws TargetError if it is silent, not ready, or will not let us in. */
  async reply(...command: string[]): Promise<Reply | undefined> {
    const reply = await this.attempt((connection) => connection.request(command[0], ...command.slice(1)));
    if (reply === undefined || !isErrorReply(reply)) return reply;
    this.connection?.assertAdmitted(reply);
    if (/^(LOADING|BUSY|MASTERDOWN)\b/.test(reply.error))
      throw this.connection?.refusal('is not ready; try again when it is', reply.error);
    return reply;
  }

  async has(...command: string[]): Promise<boolean> {
    const reply = await this.reply(...command);
    return reply !== undefined && (!isErrorReply(reply) || NO_LACK.test(reply.error));
  }

  /** Undefined where the target will not say. */
  info(): Promise<ServerInfo | undefined> {
    return this.attempt((connection) => connection.readInfo());
  }

  async hasTransactions(): Promise<boolean> {
    const has =
      (await this.has('MULTI')) && (await this.has('DISCARD')) && (await this.has('MULTI')) && (await this.has('EXEC'));
    // It may be left inside one.
    if (!has) this.close();
    return has;
  }

  /** The commands that COMMAND INFO does not know; undefined if the target will not say. */
  async unlisted(names: readonly string[]): Promise<string[] | undefined> {
    const reply = await this.reply('COMMAND', 'INFO', ...names);
    return Array.isArray(reply) && reply.length === names.length
      ? names.filter((_, index) => reply[index] === null)
      : undefined;
  }

  /** Finds unknown commands by queueing each in a transaction that is then discarded, so that none of them runs. */
  async unqueueable(names: readonly string[]): Promise<string[]> {
    const unknown: string[] = [];
    for (const name of names) {
      if (!(await this.has('MULTI'))) break;
      const reply = await this.reply(name);
      await this.reply('DISCARD');
      if (reply === undefined || (isErrorReply(reply) && /unknown command/i.test(reply.error))) unknown.push(name);
    }
    return unknown;
  }

  close(): void {
    this.connection?.close();
  }

  private async attempt<Result>(job: (connection: ControlConnection) => Promise<Result>): Promise<Result | undefined> {
    if (!this.connection?.isOpen) this.connection = await ControlConnection.open(this.endpoint);
    try {
      return await job(this.connection);
    } catch (error) {
      if (error instanceof TargetError && error.hasHungUp) return undefined;
      throw error;
    }
  }
}

/** The endpoint, told to do without what its target lacks of the commands that every connection or second would send. */
export async function withoutLackedRoutine(
  endpoint: Endpoint,
  trial: Trial,
): Promise<{ endpoint: Endpoint; info: ServerInfo | undefined }> {
  const { greeting } = PROTOCOLS[endpoint.dialect];
  // An error is answer enough to a greeting.
  const answer = greeting ? await trial.reply(...greeting) : null;
  const lacksGreeting = answer === undefined;
  if (answer && isGreeting(answer)) {
    throw new TargetError(`${addressOf(endpoint.target)} sends a greeting: use --dialect radish-original, or auto`);
  }
  const info = await trial.info();
  return {
    info,
    endpoint: { ...endpoint, lacksInfo: info === undefined, target: { ...endpoint.target, lacksGreeting } },
  };
}

/** Passes on one node's key names, in batches. Throws TargetError. */
export async function listKeys(
  connection: ControlConnection,
  keyspace: Keyspace,
  prefix: string,
  onNames: (names: readonly string[]) => void,
): Promise<void> {
  try {
    await keyspace.listKeys?.(connection, prefix, onNames);
  } catch (error) {
    throw error instanceof TargetError ? error : connection.refusal('cannot list its keys', describeCause(error));
  }
}
