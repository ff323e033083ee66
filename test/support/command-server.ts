import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { RespScanner } from '../../src/protocol/resp-scanner.js';

export const OK = { status: 'OK' };

/** A decoded reply as RESP2. A Buffer goes out as it is, and undefined sends nothing. */
export function encodeReply(reply) {
  if (reply === undefined) return '';
  if (Buffer.isBuffer(reply)) return reply.toString('latin1');
  if (reply === null) return '$-1\r\n';
  if (typeof reply === 'string') return `$${reply.length}\r\n${reply}\r\n`;
  if (typeof reply !== 'object') return `:${reply}\r\n`;
  if (Array.isArray(reply)) return `*${reply.length}\r\n${reply.map(encodeReply).join('')}`;
  const line = 'status' in reply ? `+${reply.status}` : `-${reply.error}`;
  return `${Buffer.from(line).toString('latin1')}\r\n`;
}

/**
 * A RESP server on loopback. `handle(words, connection)` gives each reply or a promise of it; a connection's commands
 * are handled one at a time.
 */
export async function serveCommands(handle, { port = 0, greeting = '' } = {}) {
  const connections = [];
  const server = createServer({ noDelay: true }, (socket) => {
    const connection = { socket, bytesIn: 0, bytesOut: 0, commands: 0 };
    const queue = [];
    const scanner = new RespScanner({ onReply: ({ value }) => queue.push(value) }, { keepValues: true });
    let isWorking = false;

    async function work() {
      isWorking = true;
      while (queue.length > 0 && !socket.destroyed) {
        connection.commands++;
        let reply = handle(queue.shift(), connection);
        if (reply instanceof Promise) reply = await reply;
        const bytes = encodeReply(reply);
        connection.bytesOut += bytes.length;
        socket.write(bytes, 'latin1');
      }
      isWorking = false;
    }

    connections.push(connection);
    if (greeting) socket.write(greeting);
    socket.on('error', () => {});
    socket.on('data', (chunk) => {
      connection.bytesIn += chunk.length;
      scanner.feed(chunk, chunk.length);
      if (!isWorking) work();
    });
  });
  await once(server.listen({ port, host: '127.0.0.1', backlog: 2048 }), 'listening');
  return {
    port: server.address().port,
    connections,
    close() {
      server.close();
      for (const { socket } of connections) socket.destroy();
    },
  };
}

/**
 * A stand-in with ten string keys, for workloads of S_GET and S_SET. `onOperation(words, connection, usual)` gives
 * the reply to each of those; everything else the simulator sends is answered at once.
 */
export function serveStrings(
  onOperation = (_words, _connection, usual) => usual,
  { onHandshake, info, ...options } = {},
) {
  const keys = Array.from({ length: 10 }, (_, index) => `str_${index + 1}`);
  return serveCommands((words, connection) => {
    const [name] = words;
    if (name === 'S_GET' || name === 'S_SET') {
      connection.isClient = true;
      return onOperation(words, connection, name === 'S_GET' ? 'value' : OK);
    }
    if (name === 'ECHO') return onHandshake?.(words[1]) ?? words[1];
    if (name === 'KLIST') return keys;
    if (name === 'INFO' && info) return info();
    return name === 'S_LEN' ? null : { error: `ERR unknown command '${name}'` };
  }, options);
}

/** An `onOperation` that serves one operation after another, `perSecond` of them at most, and queues the rest. */
export function serveAtRate(perSecond) {
  let freeAt = 0;
  return (_words, _connection, usual) => {
    const now = performance.now();
    freeAt = Math.max(freeAt, now) + 1000 / perSecond;
    return freeAt - now < 1 ? usual : sleep(freeAt - now, usual);
  };
}
