import { OK } from '../../protocol/reply-value.js';
import { CommandError } from '../command-error.js';
import { parseAtLeast } from './arguments.js';
import type { Subcommands } from './command.js';
import { type CommandSpecs, MANY } from './command.js';
import { dispatchTo } from './subcommands.js';

const SLOWLOG_SUBCOMMANDS: Subcommands = {
  GET: {
    arity: [0, 1],
    run([countText = '10'], { server }) {
      const count = parseAtLeast(-1, countText, 'ERR count should be greater than or equal to -1');
      return server.activity.slowLog.newest(count < 0 ? MANY : count);
    },
  },
  LEN: { arity: [0, 0], run: (_args, { server }) => server.activity.slowLog.newest(MANY).length },
  RESET: {
    arity: [0, 0],
    run(_args, { server }) {
      server.activity.slowLog.clear();
      return OK;
    },
  },
};

export const diagnosticCommands = {
  MONITOR: {
    usage: '',
    arity: [0, 0],
    access: 'none',
    isImmediate: true,
    help: 'Receive a line for each command that the server runs.',
    run(_db, _args, client) {
      if (client.transaction !== undefined) throw new CommandError('ERR MONITOR is not allowed in MULTI');
      client.server.activity.monitors.add(client);
      return OK;
    },
  },
  SLOWLOG: {
    usage: 'GET [count]|LEN|RESET',
    arity: [1, MANY],
    access: 'none',
    help: 'The latest commands that took 10 ms or more: number, time, microseconds, arguments, address and name.',
    ...dispatchTo(SLOWLOG_SUBCOMMANDS),
  },
} as const satisfies CommandSpecs;
