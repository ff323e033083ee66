import { ownCopy } from '../../protocol/inline.js';
import { failure, OK, verbatim } from '../../protocol/reply-value.js';
import { CommandError, syntaxError } from '../command-error.js';
import { brief, keyword, parseAtLeast, parseChoice, parseInteger, readOptions } from './arguments.js';
import type { Subcommands } from './command.js';
import { type Client, MANY } from './command.js';

type Filter = (client: Client) => boolean;

export function checkedName(name: string): string {
  if (/^[!-~]{0,1024}$/.test(name)) return name;
  throw new CommandError('ERR Client names cannot contain spaces, newlines or special characters.');
}

const isSubscribed = ({ channels, patterns }: Client): boolean => channels.names.size + patterns.names.size > 0;

/** A line of CLIENT LIST. */
function describeClient(client: Client): string {
  const { server, link, transaction } = client;
  const secondsSince = (time: number): number => Math.max(0, Math.floor((server.db.now - time) / 1000));
  const states = {
    O: server.activity.monitors.has(client),
    P: isSubscribed(client),
    x: transaction !== undefined,
    b: client.isBlocked,
  };
  const fields = {
    id: client.id,
    addr: link?.address,
    laddr: link?.localAddress,
    name: client.name,
    age: secondsSince(client.connectedAt),
    idle: secondsSince(client.activeAt),
    flags:
      Object.entries(states)
        .flatMap(([flag, holds]) => (holds ? [flag] : []))
        .join('') || 'N',
    db: 0,
    sub: client.channels.names.size,
    psub: client.patterns.names.size,
    multi: transaction?.queue.length ?? -1,
    'tot-mem': client.heldBytes,
    cmd: client.lastCommand,
    user: 'default',
    resp: client.protocol,
    'lib-name': client.library.name,
    'lib-ver': client.library.version,
  };
  return `${Object.entries(fields)
    .map((field) => field.join('='))
    .join(' ')}\n`;
}

function parseType(text: string): Filter {
  const type = keyword(text);
  if (['MASTER', 'REPLICA', 'SLAVE'].includes(type)) return () => false;
  if (type !== 'NORMAL' && type !== 'PUBSUB') throw new CommandError(`ERR Unknown client type '${brief(text)}'`);
  return (client) => isSubscribed(client) === (type === 'PUBSUB');
}

function parseListFilter([option, ...values]: string[]): Filter {
  if (option === undefined) return () => true;
  if (keyword(option) === 'TYPE' && values.length === 1) return parseType(values[0]);
  if (keyword(option) !== 'ID' || values.length === 0) throw syntaxError();
  const ids = new Set(values.map((text) => parseInteger(text, 'ERR Invalid client ID')));
  return ({ id }) => ids.has(id);
}

/** Closes the connections that pass every filter, and returns how many they are. */
function killClients(options: string[], caller: Client): number {
  // By name, since a later one replaces an earlier.
  const filters: Record<string, Filter> = { self: (client) => client !== caller };
  readOptions(options, {
    ID(text) {
      const wanted = parseAtLeast(1, text, 'ERR client-id should be greater than 0');
      filters.id = ({ id }) => id === wanted;
    },
    TYPE: (text) => (filters.type = parseType(text)),
    ADDR: (text) => (filters.address = ({ link }) => link?.address === text),
    LADDR: (text) => (filters.localAddress = ({ link }) => link?.localAddress === text),
    USER(name) {
      if (name !== 'default') throw new CommandError(`ERR No such user '${brief(name)}'`);
    },
    SKIPME(text) {
      const isSkipped = parseChoice(text, { YES: true, NO: false });
      filters.self = (client) => !isSkipped || client !== caller;
    },
  });
  const doomed = [...caller.server.clients].filter((client) =>
    Object.values(filters).every((passes) => passes(client)),
  );
  for (const client of doomed) {
    if (client === caller) client.isClosing = true;
    else client.link?.drop();
  }
  return doomed.length;
}

export const CLIENT_SUBCOMMANDS: Subcommands = {
  ID: { arity: [0, 0], run: (_args, client) => client.id },
  GETNAME: { arity: [0, 0], run: (_args, client) => client.name || null },
  SETNAME: {
    arity: [1, 1],
    run([name], client) {
      client.name = checkedName(name);
      return OK;
    },
  },
  SETINFO: {
    arity: [2, 2],
    run([attribute, value], { library }) {
      // A value that would break CLIENT LIST's lines is made harmless: libraries take an error here badly.
      const shown = ownCopy(brief(value).replace(/[^!-~]/g, '_'));
      if (keyword(attribute) === 'LIB-NAME') library.name = shown;
      if (keyword(attribute) === 'LIB-VER') library.version = shown;
      return OK;
    },
  },
  INFO: { arity: [0, 0], run: (_args, client) => verbatim(describeClient(client)) },
  LIST: {
    arity: [0, MANY],
    run: (args, { server }) => verbatim([...server.clients].filter(parseListFilter(args)).map(describeClient).join('')),
  },
  KILL: {
    arity: [1, MANY],
    run(args, client) {
      if (args.length > 1) return killClients(args, client);
      if (killClients(['ADDR', args[0], 'SKIPME', 'NO'], client) === 0) throw new CommandError('ERR No such client');
      return OK;
    },
  },
  UNBLOCK: {
    arity: [1, 2],
    run([idText, reason = 'TIMEOUT'], { server }) {
      if (!['TIMEOUT', 'ERROR'].includes(keyword(reason))) {
        throw new CommandError('ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR');
      }
      const wanted = parseInteger(idText);
      const client = [...server.clients].find(({ id, isBlocked }) => id === wanted && isBlocked);
      client?.unblock(
        keyword(reason) === 'ERROR' ? failure('UNBLOCKED client unblocked via CLIENT UNBLOCK') : undefined,
      );
      return Number(client !== undefined);
    },
  },
};
