import { createHash, timingSafeEqual } from 'node:crypto';
import { aggregate, OK, type ReplyValue, status } from '../../protocol/reply-value.js';
import { CommandError, syntaxError, wrongArity } from '../command-error.js';
import type { Keyspace } from '../store/keyspace.js';
import { assertDatabaseZero, brief, keyword, parseInteger } from './arguments.js';
import { CLIENT_SUBCOMMANDS, checkedName } from './clients.js';
import { type Client, type CommandSpecs, MANY } from './command.js';
import { REDIS_VERSION } from './info.js';
import { dispatchTo } from './subcommands.js';

const PONG = status('PONG');

/** In RESP2 a subscriber's replies could not be told from its messages, so it may send only a few commands. */
export function isSubscribedInResp2(client: Client): boolean {
  return client.protocol === 2 && (client.channels.bytes > 0 || client.patterns.bytes > 0);
}

/** Compares digests, which takes the same time however much of the password is right. */
function authenticate(client: Client, user: string, attempt: string): void {
  const digest = (text: string): Buffer => createHash('sha256').update(text, 'latin1').digest();
  const { password } = client.server;
  const isRight = password === undefined || timingSafeEqual(digest(attempt), digest(password));
  if (user !== 'default' || !isRight) {
    throw new CommandError('WRONGPASS invalid username-password pair or user is disabled.');
  }
  client.isAuthenticated = true;
}

function hello(_db: Keyspace, args: string[], client: Client): ReplyValue {
  const complaint = 'ERR Protocol version is not an integer or out of range';
  const protocol = args.length > 1 ? parseInteger(args[1], complaint) : client.protocol;
  if (protocol !== 2 && protocol !== 3) throw new CommandError('NOPROTO unsupported protocol version');
  let { name } = client;
  for (let index = 2; index < args.length; index++) {
    const option = keyword(args[index]);
    if (option === 'AUTH' && index + 2 < args.length) authenticate(client, args[++index], args[++index]);
    else if (option === 'SETNAME' && index + 1 < args.length) name = checkedName(args[++index]);
    else throw new CommandError(`ERR Syntax error in HELLO option '${brief(args[index])}'`);
  }
  if (!client.isAuthenticated) {
    throw new CommandError('NOAUTH Authentication required: send AUTH first, or HELLO 3 AUTH default <password>');
  }
  client.name = name;
  client.protocol = protocol;
  const facts = { server: 'radish', version: REDIS_VERSION, proto: protocol, id: client.id };
  return aggregate('map', [...Object.entries(facts).flat(), 'mode', 'standalone', 'role', 'master', 'modules', []]);
}

const quit = {
  usage: '',
  arity: [0, MANY],
  access: 'none',
  isImmediate: true,
  help: 'Close the connection.',
  run(_db, _args, client) {
    client.isClosing = true;
    return status('Goodbye');
  },
} as const satisfies CommandSpecs[string];

export const connectionCommands = {
  PING: {
    usage: '[message]',
    arity: [0, MANY],
    access: 'none',
    help: 'PONG, or the message.',
    run(_db, args, client) {
      if (args.length > 2) throw wrongArity('PING');
      if (isSubscribedInResp2(client)) return ['pong', args[1] ?? ''];
      return args.length > 1 ? args[1] : PONG;
    },
  },
  AUTH: {
    usage: '[default] password',
    arity: [1, MANY],
    access: 'none',
    help: "Give the server's password.",
    run(_db, args, client) {
      if (args.length > 3) throw syntaxError();
      if (args.length === 2 && client.server.password === undefined) {
        throw new CommandError('ERR AUTH <password> called without any password configured for the default user.');
      }
      authenticate(client, args.length === 3 ? args[1] : 'default', args[args.length - 1]);
      return OK;
    },
  },
  QUIT: quit,
  EXIT: { ...quit, help: 'The same as QUIT.' },
} as const satisfies CommandSpecs;

export const redisConnectionCommands = {
  ECHO: { usage: 'message', arity: [1, 1], access: 'none', help: 'The message.', run: (_db, args) => args[1] },
  SELECT: {
    usage: '0',
    arity: [1, 1],
    access: 'none',
    help: 'Choose the database. There is only number 0.',
    run(_db, args) {
      assertDatabaseZero(args[1]);
      return OK;
    },
  },
  HELLO: {
    usage: '[2|3 [AUTH default password] [SETNAME name]]',
    arity: [0, MANY],
    access: 'none',
    help: 'Choose RESP2 or RESP3. A map that describes the server.',
    run: hello,
  },
  CLIENT: {
    usage:
      'ID|GETNAME|SETNAME name|SETINFO attribute value|INFO|LIST [filter]|KILL filter ...|UNBLOCK id [TIMEOUT|ERROR]',
    arity: [1, MANY],
    access: 'none',
    help: 'Name, describe, close or unblock connections.',
    ...dispatchTo(CLIENT_SUBCOMMANDS),
  },
  RESET: {
    usage: '',
    arity: [0, 0],
    access: 'none',
    isImmediate: true,
    help: 'Make the connection as it was when new.',
    run(_db, _args, client) {
      client.leaveAll();
      client.name = '';
      client.protocol = 2;
      client.isAuthenticated = client.server.password === undefined;
      return status('RESET');
    },
  },
} as const satisfies CommandSpecs;
