import { once } from 'node:events';
import { connect } from 'node:net';
import { encodeCommand } from './client.js';
import { commandSource, REDIS_SHAPES } from './random-commands.js';

const BATCH = 200;
const SENTINEL = 'end-of-batch';

/** Replies with their type markers kept: a scalar is its marker and text, an aggregate is `[marker, ...items]`. */
function parseReplies(bytes) {
  let at = 0;
  function parse() {
    const end = bytes.indexOf('\r\n', at);
    const line = bytes.slice(at, end);
    const size = Number(line.slice(1));
    at = end + 2;
    if ('*~%>'.includes(line[0]) && size >= 0) {
      return [line[0], ...Array.from({ length: line[0] === '%' ? 2 * size : size }, parse)];
    }
    if (line[0] !== '$' || size < 0) return line;
    at += size + 2;
    return `$${size}:${bytes.slice(end + 2, at - 2)}`;
  }
  const replies = [];
  while (at < bytes.length) replies.push(parse());
  return replies;
}

async function openPeer(port) {
  const socket = connect({ host: '127.0.0.1', port, noDelay: true }).setEncoding('latin1');
  await once(socket, 'connect');
  const chunks = socket[Symbol.asyncIterator]();
  async function run(commands) {
    const all = [...commands, ['DISCARD'], ['ECHO', SENTINEL]];
    socket.write(all.map((args) => encodeCommand(args.map((arg) => Buffer.from(arg, 'latin1')))).join(''), 'latin1');
    let bytes = '';
    while (!bytes.endsWith(`${SENTINEL}\r\n`)) {
      const { value, done } = await chunks.next();
      if (done) throw new Error(`the server on port ${port} closed the connection`);
      bytes += value;
    }
    return parseReplies(bytes);
  }
  return { run, close: () => socket.destroy() };
}

const UNORDERED = ['KEYS', 'HKEYS', 'HVALS', 'SMEMBERS', 'SINTER', 'SUNION', 'SPOP', 'SRANDMEMBER'];
const sorted = ([marker, ...items]) => [marker, ...items.sort()];

/** Takes out of a reply what Redis does not promise: order, the instant of a TTL, and how an unknown name is quoted. */
function normalize([command], reply) {
  const name = command.toUpperCase();
  if (!Array.isArray(reply)) {
    if (/TTL$/.test(name) && /^:\d/.test(reply))
      return `:about ${Math.round(Number(reply.slice(1)) / (name === 'TTL' ? 1e5 : 1e8))}`;
    return reply.replace(/^(-ERR unknown command '\w+').*/s, '$1');
  }
  if (UNORDERED.includes(name)) return sorted(reply);
  if (name === 'SCAN') return [reply[0], reply[1], sorted(reply[2])];
  if (name !== 'HGETALL') return reply;
  return sorted([reply[0], ...reply.flatMap((item, index) => (index % 2 ? [`${item}=${reply[index + 1]}`] : []))]);
}

/** Pairs each reply with its command, also within EXEC. */
function normalizeBatch(commands, replies) {
  let queue = [];
  return commands.map((args, index) => {
    const reply = replies[index];
    const name = args[0].toUpperCase();
    if (reply === '+QUEUED') queue.push(args);
    if (name === 'MULTI' && reply === '+OK') queue = [];
    if (name !== 'EXEC' || !Array.isArray(reply)) return normalize(args, reply);
    return reply.map((item, position) => (position === 0 ? item : normalize(queue[position - 1], item)));
  });
}

/** A command whose reply is random, or which takes an argument that can pass for a very short TTL, cannot be compared. */
function isComparable([command, ...args]) {
  const name = command.toUpperCase();
  if (name === 'SPOP' || name === 'SRANDMEMBER') return args.length !== 1 && !/^[12]$/.test(args[1] ?? '');
  if (name === 'SET') return !/^[EP]X(AT)?$/.test(args.at(-2) ?? '') || !/^\d{1,4}$/.test(args.at(-1));
  return !/^P?EXPIRE$/.test(name) || !/^\d{1,3}$/.test(args[1] ?? '') || args[1] === '0';
}

/**
 * Sends the same seeded commands to two servers, and returns the replies that differ. After a difference both start
 * empty again, so that one fault is not reported a thousand times.
 */
export async function compareServers({ ports, protocol, seed, count, shapes = REDIS_SHAPES }) {
  const peers = await Promise.all(ports.map(openPeer));
  const runOnBoth = (commands) => Promise.all(peers.map((peer) => peer.run(commands)));
  const nextCommand = commandSource(seed, shapes);
  const differences = [];
  const answered = new Set();
  await runOnBoth([['HELLO', `${protocol}`], ['FLUSHDB']]);
  for (let sent = 0; sent < count && differences.length < 20; sent += BATCH) {
    const commands = [];
    while (commands.length < BATCH) commands.push(...[nextCommand()].filter(isComparable));
    const [expected, actual] = (await runOnBoth(commands)).map((replies) => normalizeBatch(commands, replies));
    for (const [index, [name]] of commands.entries()) {
      if (!/^(-|\+QUEUED)/.test(`${expected[index]}`)) answered.add(name.toUpperCase());
    }
    const index = commands.findIndex((_, at) => JSON.stringify(expected[at]) !== JSON.stringify(actual[at]));
    if (index === -1) continue;
    differences.push({
      number: sent + index,
      command: commands[index],
      expected: expected[index],
      actual: actual[index],
    });
    await runOnBoth([['FLUSHDB'], ['UNWATCH']]);
  }
  for (const peer of peers) peer.close();
  return { differences, answered };
}
