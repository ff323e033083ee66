import { once } from 'node:events';
import { connect } from 'node:net';
import { isErrorReply, isStatusReply } from '../../../src/protocol/reply.js';
import { RespScanner } from '../../../src/protocol/resp-scanner.js';

/** A command in RESP. Text is sent as UTF-8, a Buffer as it is. */
export function encodeCommand(args) {
  const parts = args.map((arg) => (Buffer.isBuffer(arg) ? arg : Buffer.from(`${arg}`)).toString('latin1'));
  return `*${parts.length}\r\n${parts.map((part) => `$${part.length}\r\n${part}\r\n`).join('')}`;
}

/** A status reads `+OK`, an error `-ERR ...`, and a bulk string as text in the given encoding. */
function simplify(reply, encoding) {
  if (typeof reply === 'string') return Buffer.from(reply, 'latin1').toString(encoding);
  if (Array.isArray(reply)) return reply.map((item) => simplify(item, encoding));
  if (isStatusReply(reply)) return `+${reply.status}`;
  return isErrorReply(reply) ? `-${reply.error}` : reply;
}

const toArguments = (command) => (typeof command === 'string' ? command.split(' ') : command);

/** A small RESP client. A command is an array of arguments, or a string that is split at spaces. */
export async function openClient(port, { encoding = 'utf8' } = {}) {
  const socket = connect({ host: '127.0.0.1', port, noDelay: true });
  const waiting = [];
  const unclaimed = [];
  let served = 0;
  const onReply = ({ value }) => {
    const reply = simplify(value, encoding);
    if (served === waiting.length) unclaimed.push(reply);
    else waiting[served++].resolve(reply);
    if (served === waiting.length) waiting.length = served = 0;
  };
  const scanner = new RespScanner({ onReply }, { keepValues: true });
  socket.on('data', (chunk) => scanner.feed(chunk, chunk.length));
  socket.on('error', () => {});
  const closed = new Promise((resolve) => socket.on('close', resolve));
  closed.then(() => {
    for (const { reject } of waiting.slice(served)) reject(new Error('the connection closed'));
  });
  await once(socket, 'connect');

  function next() {
    if (unclaimed.length > 0) return Promise.resolve(unclaimed.shift());
    if (socket.destroyed) return Promise.reject(new Error('the connection closed'));
    return new Promise((resolve, reject) => waiting.push({ resolve, reject }));
  }

  /** Sends the commands in one write. */
  function pipeline(commands) {
    socket.write(commands.map((command) => encodeCommand(toArguments(command))).join(''), 'latin1');
    return Promise.all(commands.map(next));
  }

  async function info(name) {
    const [text] = await pipeline(['INFO']);
    return Number(new RegExp(`^${name}:(.*)\r$`, 'm').exec(text)[1]);
  }

  return { socket, closed, next, pipeline, info, send: async (command) => (await pipeline([command]))[0] };
}

/** Sends bytes, ends its side as `nc -N` does, and returns all that came back. */
export async function exchange(port, input) {
  const socket = connect({ host: '127.0.0.1', port });
  socket.end(input);
  return Buffer.concat(await socket.toArray()).toString();
}
