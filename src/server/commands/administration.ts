import { aggregate, OK, type ReplyValue, status, verbatim } from '../../protocol/reply-value.js';
import type { SlowLog } from '../activity/slow-log.js';
import { CommandError, syntaxError } from '../command-error.js';
import { LIMITS } from '../limits.js';
import { matchesGlob } from '../strings/glob.js';
import { brief, keyword, parseAtLeast } from './arguments.js';
import type { ServerState, Subcommands } from './command.js';
import { type Client, type Command, type CommandSpecs, MANY } from './command.js';
import { describeServer, lastSaveSeconds } from './info.js';
import { dispatchTo } from './subcommands.js';

const FLAGS = { none: [], read: ['readonly'], write: ['write', 'denyoom'], delete: ['write'] };

/** A row of COMMAND. Key positions, which only cluster clients need, are left at 0. */
function describeCommand({ name, arity: [fewest, most], access }: Command): ReplyValue {
  const arity = fewest === most ? fewest + 1 : -fewest - 1;
  return [name.toLowerCase(), arity, aggregate('set', FLAGS[access].map(status)), 0, 0, 0, [], [], [], []];
}

/** The named commands, or all of them if none is named. */
function findCommands(names: string[], { commands }: Client): (Command | undefined)[] {
  return names.length === 0 ? [...commands.values()] : names.map((name) => commands.get(keyword(name)));
}

const COMMAND_SUBCOMMANDS: Subcommands = {
  COUNT: { arity: [0, 0], run: (_args, client) => client.commands.size },
  LIST: { arity: [0, 0], run: (_args, client) => [...client.commands.keys()].map((name) => name.toLowerCase()) },
  INFO: {
    arity: [0, MANY],
    run: (names, client) => findCommands(names, client).map((command) => (command ? describeCommand(command) : null)),
  },
  DOCS: {
    arity: [0, MANY],
    run(names, client) {
      const docs = (command: Command): ReplyValue => aggregate('map', ['summary', command.help, 'group', 'generic']);
      const known = findCommands(names, client).filter((command) => command !== undefined);
      return aggregate(
        'map',
        known.flatMap((command) => [command.name.toLowerCase(), docs(command)]),
      );
    },
  },
};

function settingsOf({ db, disk, port, activity }: ServerState): Record<string, string> {
  return {
    appendfsync: disk?.fsync ?? 'no',
    appendonly: disk === undefined ? 'no' : 'yes',
    databases: '1',
    maxclients: `${LIMITS.connections}`,
    maxmemory: `${db.maxBytes}`,
    'maxmemory-policy': 'noeviction',
    port: `${port}`,
    'proto-max-bulk-len': `${LIMITS.valueBytes}`,
    save: '',
    'slowlog-log-slower-than': `${activity.slowLog.thresholdMicroseconds}`,
    'slowlog-max-len': `${activity.slowLog.capacity}`,
    timeout: '0',
  };
}

const CHANGEABLE = {
  'SLOWLOG-LOG-SLOWER-THAN': { field: 'thresholdMicroseconds', least: -1, most: Number.MAX_SAFE_INTEGER },
  'SLOWLOG-MAX-LEN': { field: 'capacity', least: 0, most: LIMITS.slowLogEntries },
} as const;

/** A setting that cannot change may still be given the value that it has. */
function parseChange(server: ServerState, name: string, text: string): Partial<SlowLog> {
  if (settingsOf(server)[name.toLowerCase()] === text) return {};
  const setting = CHANGEABLE[keyword(name) as keyof typeof CHANGEABLE];
  if (setting === undefined) {
    throw new CommandError(`ERR Unknown option or number of arguments for CONFIG SET - '${brief(name)}'`);
  }
  const { field, least, most } = setting;
  const complaint = `ERR CONFIG SET failed: '${name}' must be an integer from ${least} to ${most}`;
  const value = parseAtLeast(least, text, complaint);
  if (value > most) throw new CommandError(complaint);
  return { [field]: value };
}

const CONFIG_SUBCOMMANDS: Subcommands = {
  GET: {
    arity: [1, MANY],
    run(patterns, { server }) {
      const isWanted = ([name]: string[]): boolean => patterns.some((glob) => matchesGlob(glob.toLowerCase(), name));
      return aggregate('map', Object.entries(settingsOf(server)).filter(isWanted).flat());
    },
  },
  RESETSTAT: {
    arity: [0, 0],
    run(_args, { server: { db, activity, counters } }) {
      activity.stats.clear();
      db.hits = db.misses = db.expiredKeys = 0;
      counters.commands = counters.inputBytes = counters.outputBytes = 0;
      counters.acceptedConnections = counters.rejectedConnections = 0;
      return OK;
    },
  },
  SET: {
    arity: [2, MANY],
    run(pairs, { server }) {
      if (pairs.length % 2 === 1) throw syntaxError();
      const changes = pairs.flatMap((name, index) =>
        index % 2 === 0 ? [parseChange(server, name, pairs[index + 1])] : [],
      );
      for (const change of changes) Object.assign(server.activity.slowLog, change);
      return OK;
    },
  },
};

export const snapshotCommands = {
  BGSAVE: {
    usage: '',
    arity: [0, MANY],
    access: 'none',
    help: 'Start a snapshot, and go on serving while it is written.',
    run(_db, [, option = 'SCHEDULE', ...rest], { server: { disk } }) {
      if (rest.length > 0 || keyword(option) !== 'SCHEDULE') throw syntaxError();
      if (disk === undefined) throw new CommandError('ERR persistence is off: this server keeps its data in memory');
      void disk.save();
      return status('Background saving started');
    },
  },
  DUMP: {
    usage: '',
    arity: [0, 0],
    access: 'none',
    help: "One line: the last snapshot's time, the writes since, and whether one is running.",
    run(_db, _args, { server: { disk } }) {
      if (disk === undefined) return status('last snapshot: never; persistence is off');
      const { lastSnapshotAt, writesSinceSnapshot, isSaving, lastSaveFailed } = disk.status;
      const time = lastSnapshotAt === undefined ? 'never' : new Date(lastSnapshotAt).toISOString();
      const running = `${isSaving ? 'yes' : 'no'}${lastSaveFailed ? '; the last attempt failed' : ''}`;
      return status(`last snapshot: ${time}; writes since: ${writesSinceSnapshot}; snapshot running: ${running}`);
    },
  },
} as const satisfies CommandSpecs;

export const serverCommands = {
  INFO: {
    usage: '[section ...]',
    arity: [0, MANY],
    access: 'none',
    help: 'Figures on the server, its clients, memory, persistence, traffic and keys.',
    run: (_db, [, ...sections], { server }) => verbatim(describeServer(server, sections.map(keyword))),
  },
  TIME: {
    usage: '',
    arity: [0, 0],
    access: 'none',
    help: "The server's clock, as seconds since 1970 and microseconds.",
    run(): [string, string] {
      const now = Date.now();
      return [`${Math.floor(now / 1000)}`, `${(now % 1000) * 1000}`];
    },
  },
  LASTSAVE: {
    usage: '',
    arity: [0, 0],
    access: 'none',
    help: "The last snapshot's time in seconds since 1970, or the server's start if there is none.",
    run: (_db, _args, { server }) => lastSaveSeconds(server),
  },
  COMMAND: {
    usage: '[COUNT|LIST|INFO [name ...]|DOCS [name ...]]',
    arity: [0, MANY],
    access: 'none',
    help: 'Describe the commands.',
    ...dispatchTo(COMMAND_SUBCOMMANDS, 'INFO'),
  },
  CONFIG: {
    usage: 'GET pattern [pattern ...]|SET name value [name value ...]|RESETSTAT',
    arity: [1, MANY],
    access: 'none',
    help: "Read the few Redis settings that have a meaning here. Only the slow log's can be set.",
    ...dispatchTo(CONFIG_SUBCOMMANDS),
  },
} as const satisfies CommandSpecs;
