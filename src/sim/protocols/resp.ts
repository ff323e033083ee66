import { describeCause } from '../../input/input-error.js';
import { textToBytes } from '../../protocol/bytes.js';
import { CommandBuffer } from '../../protocol/command-buffer.js';
import { isErrorReply, isStatusReply, type Reply, Shape } from '../../protocol/reply.js';
import { RespScanner } from '../../protocol/resp-scanner.js';
import type { Link, Login, Protocol, Refusal } from './protocol.js';
import { readActivity, readConfig, readInfo } from './redis-info.js';

const REFUSALS: [RegExp, Refusal][] = [
  [/^(LOADING|CLUSTERDOWN|MASTERDOWN|TRYAGAIN|BUSY)\b/, 'keys'],
  // What twemproxy and Envoy say when a server behind them is away.
  [/^(ERR )?(Connection (refused|reset|timed out)|no upstream host|upstream failure)/, 'keys'],
  [/^(READONLY|NOREPLICAS|MISCONF)\b/, 'writes'],
  [/^(ERR )?(NOAUTH|DENIED|max number of clients|too many (open )?connections)/i, 'connection'],
];

export const resp: Protocol = {
  isBinarySafe: true,
  statusShapes: Shape.status,
  newBuffer: () => new CommandBuffer(),
  newScanner: (sink, keepValues) => new RespScanner(sink, { keepValues, skipsPushes: true }),
  decodeCommands({ bytes, length }) {
    const commands: string[][] = [];
    new RespScanner({ onReply: ({ value }) => commands.push(value as string[]) }, { keepValues: true }).feed(
      bytes,
      length,
    );
    return commands;
  },
  greeting: ['ECHO', 'radish-sim'],
  logIn,
  refusalIn: (error) => REFUSALS.find(([pattern]) => pattern.test(error))?.[1],
  readInfo,
  readActivity,
  readConfig,
};

/** The Julia server greets, counts a bulk string's length in characters, and sends statuses as bulk strings. */
export const juliaResp: Protocol = {
  ...resp,
  statusShapes: Shape.status | Shape.bulk,
  newScanner: (sink, keepValues) => new RespScanner(sink, { keepValues, looseLengths: true }),
  greeting: undefined,
  async logIn(link, login) {
    link.assertAdmitted(await link.nextReply());
    await logIn(link, login);
  },
  readInfo: undefined,
  readActivity: undefined,
  readConfig: undefined,
};

/** For the first reply to a command that has no status of its own. A lenient server may say OK to anything. */
export function isGreeting(reply: Reply): boolean {
  return isStatusReply(reply) && reply.status.includes(' ');
}

async function logIn(link: Link, { user, password, database, wantsResp3, readsReplicas }: Login): Promise<void> {
  if (password !== undefined || user !== undefined) {
    const credentials = [...(user === undefined ? [] : [user]), password ?? ''];
    const reply = await link.request('AUTH', ...credentials.map(textToBytes));
    // "Unknown command" may go on to quote part of the password, which could not be recognised and hidden.
    const why = isErrorReply(reply) && (/unknown command/i.test(reply.error) ? 'it has no AUTH' : reply.error);
    if (why !== false) throw link.refusal('refused the credentials', why);
  }
  const steps: [wanted: unknown, command: string[], otherwise: string][] = [
    [wantsResp3, ['HELLO', '3'], 'does not speak RESP3; leave out --resp3'],
    [database, ['SELECT', `${database}`], `has no database ${database}; a cluster or proxy has only 0`],
    [readsReplicas, ['READONLY'], 'refused READONLY; leave out --read-from'],
  ];
  for (const [, command, otherwise] of steps.filter(([wanted]) => wanted)) {
    // A proxy may hang up on it.
    const reply = await link.request(...command).catch((error) => ({ error: describeCause(error) }));
    link.assertAdmitted(reply);
    if (isErrorReply(reply)) throw link.refusal(otherwise, reply.error);
  }
}
