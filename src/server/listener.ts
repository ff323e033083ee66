import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { describeCause, InputError } from '../input/input-error.js';
import { failure } from '../protocol/reply-value.js';
import { Connection } from './connection.js';
import { openDatabase } from './database.js';
import { DIALECTS } from './dialects/index.js';
import { LIMITS } from './limits.js';
import { DEFAULTS, formatAddress, requireChoice, requireNumber, type ServerOptions } from './options.js';
import { Outbox } from './outbox.js';
import { hangUp, readIntoSharedBuffer } from './sockets.js';
import { Turns } from './turns.js';

/** The kernel caps it. Node's default of 511 would drop some of a load test's simultaneous connections. */
const ACCEPT_BACKLOG = 16_384;

export interface RunningServer {
  readonly host: string;
  /** The real port, also when 0 was asked for. */
  readonly port: number;
  /** Resolves with the reason if the server has stopped itself, because another took over its directory. */
  readonly failed: Promise<Error>;
  /** Stops listening, closes the connections and flushes the log. */
  close(): Promise<void>;
}

/** Loads the data and listens. Rejects with an error whose message is meant for the user. */
export async function startServer(options: ServerOptions = {}): Promise<RunningServer> {
  const host = options.host || DEFAULTS.host;
  const port = requireNumber('port', options.port ?? DEFAULTS.port, 0, 65_535);
  const dialect = DIALECTS[requireChoice('dialect', options.dialect ?? DEFAULTS.dialect, Object.keys(DIALECTS))];
  if (options.password && !dialect.commands.has('AUTH')) {
    throw new InputError(`the ${options.dialect} dialect has no AUTH, so it cannot be used with a password`);
  }

  const database = await openDatabase(options);
  const { counters } = database;
  const outbox = new Outbox(database);
  const turns = new Turns();
  const sockets = new Set<Socket>();

  function accept(accepted: Socket): void {
    turns.noteArrival();
    let connection: Connection | undefined;
    const socket = readIntoSharedBuffer(accepted, (chunk) => connection?.receive(chunk));
    // A client that vanishes is no news: the 'close' that follows cleans up.
    socket.on('error', () => {});
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket));
    if (database.clients.size >= LIMITS.connections) {
      counters.rejectedConnections++;
      const refusal = `ERR max number of clients reached: the limit is ${LIMITS.connections} connections`;
      socket.write(dialect.encode(failure(refusal), 2), 'latin1');
      hangUp(socket);
      return;
    }
    counters.acceptedConnections++;
    connection = new Connection(socket, database, dialect, outbox, turns);
  }

  const server = createServer({ allowHalfOpen: true, noDelay: true, keepAlive: true, pauseOnConnect: true }, accept);
  try {
    await once(server.listen({ host, port, backlog: ACCEPT_BACKLOG }), 'listening');
  } catch (error) {
    await database.close();
    throw new Error(`cannot listen on ${formatAddress(host, port)}: ${describeCause(error)}`, { cause: error });
  }
  server.on('error', (error) => database.warn(`cannot accept a connection: ${describeCause(error)}`));
  const bound = server.address() as AddressInfo;
  database.port = bound.port;
  if (!options.password && !/^(127\.|::1$|::ffff:127\.)/.test(bound.address)) {
    database.warn(
      `warning: ${host} is beyond loopback and there is no password: whoever reaches it can change the data`,
    );
  }

  async function close(): Promise<void> {
    const stopped = new Promise((resolve) => server.close(resolve));
    outbox.release();
    for (const socket of sockets) socket.destroy();
    await stopped;
    await database.close();
  }

  let closing: Promise<void> | undefined;
  const closeOnce = (): Promise<void> => (closing ??= close());
  const failed = new Promise<Error>((resolve) => {
    database.disk?.lost.then((reason) =>
      closeOnce().then(
        () => resolve(reason),
        () => resolve(reason),
      ),
    );
  });
  return { host, port: bound.port, failed, close: closeOnce };
}
