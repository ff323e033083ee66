import { once } from 'node:events';
import { connect } from 'node:net';
import { encodeCommand } from './client.js';
import { commandSource, REDIS_SHAPES } from './random-commands.js';

const BATCH = 200;
const STARTED_AT = Date.now();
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

const UNORDERED = ['KEYS', 'HKEYS', 'HVALS', 'SMEMBERS', 'SINTER', 'SUNION', 'SDIFF', 'SPOP', 'SRANDMEMBER'];
const UNORDERED_PAIRS = ['HGETALL', 'HRANDFIELD', 'ZRANDMEMBER'];
/** Only whether these have an answer, and of what type, is the same. */
const OWN_ANSWER = ['RANDOMKEY', 'OBJECT', 'MEMORY'];
const sorted = ([marker, ...items]) => [marker, ...items.sort()];
const sortedPairs = ([marker, ...items]) =>
  sorted([marker, ...items.flatMap((item, index) => (index % 2 ? [] : [`${item}=${items[index + 1]}`]))]);

/** Takes out of a reply what Redis does not promise: order, the instant of a TTL, and how an unknown name is quoted. */
function normalize([command, ...args], reply) {
  const name = command.toUpperCase();
  if (!Array.isArray(reply)) {
    if (/TTL$/.test(name) && /^:\d/.test(reply))
      return `:about ${Math.round(Number(reply.slice(1)) / (name === 'TTL' ? 1e5 : 1e8))}`;
    if (/EXPIRETIME$/.test(name) && /^:\d/.test(reply))
      return `:about ${Math.round((Number(reply.slice(1)) * (name[0] === 'P' ? 1 : 1000) - STARTED_AT) / 1e8)}`;
    if (OWN_ANSWER.includes(name) && /^[$:]\d/.test(reply)) return reply[0];
    return reply.replace(/^(-ERR unknown subcommand).*/s, '$1').replace(/^(-ERR unknown command '\w+').*/s, '$1');
  }
  if (UNORDERED.includes(name)) return sorted(reply);
  // Redis spells a huge score in ZSCAN as it happens to have stored it.
  if (name === 'ZSCAN')
    reply[2] = reply[2].map((item, at) => (at % 2 || at === 0 ? item : Number(item.split(':')[1]) || item));
  if (name.endsWith('SCAN')) return [reply[0], reply[1], (/^[HZ]/.test(name) ? sortedPairs : sorted)(reply[2])];
  if (!UNORDERED_PAIRS.includes(name)) return reply;
  const isFlatPairs = name === 'HGETALL' || (args.length > 2 && !Array.isArray(reply[1]));
  return isFlatPairs ? sortedPairs(reply) : sorted(reply);
}

/** Pairs each reply with its command, also within EXEC. Adds the names that got no error to `answered`. */
function normalizeBatch(commands, replies, answered) {
  function note(args, reply) {
    if (!/^(-|\+QUEUED)/.test(`${reply}`)) answered.add(args[0].toUpperCase());
    return normalize(args, reply);
  }
  let queue = [];
  return commands.map((args, index) => {
    const reply = replies[index];
    const name = args[0].toUpperCase();
    if (reply === '+QUEUED') queue.push(args);
    if (name === 'MULTI' && reply === '+OK') queue = [];
    if (name !== 'EXEC' || !Array.isArray(reply)) return note(args, reply);
    answered.add(name);
    return reply.map((item, position) => (position === 0 ? item : note(queue[position - 1], item)));
  });
}

/** Redis takes a tenth of a second to notice a timeout, so most blocking commands go in a transaction, where none waits. */
function withoutLongWait(command, isRarely) {
  if (!/^B[LRZ]/i.test(command[0])) return [command];
  // A mishap can put a long timeout in place of the short one.
  const isBrief = (/MPOP/i.test(command[0]) ? command[1] : command.at(-1)) === '0.001';
  return isBrief && isRarely ? [command] : [['MULTI'], command, ['EXEC']];
}

/** A command whose reply is random, or which takes an argument that can pass for a very short TTL, cannot be compared. */
export function isComparable([command, ...args]) {
  const name = command.toUpperCase();
  if (/^SPOP|.RAND[MF]/.test(name)) return args.length !== 1 && !/^[12]$/.test(args[1] ?? '');
  // Redis 7.0 overflows on this rank; later releases refuse it, as Radish does.
  if (name === 'LPOS') return !args.includes('-9223372036854775808');
  if (name === 'COPY') return args.at(-2) !== 'DB' || !/^[12]$/.test(args.at(-1));
  if (name === 'SET' || name === 'GETEX')
    return !/^[EP]X(AT)?$/.test(args.at(-2) ?? '') || !/^\d{1,4}$/.test(args.at(-1));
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
    while (commands.length < BATCH) {
      const command = nextCommand();
      if (isComparable(command)) commands.push(...withoutLongWait(command, commands.length % 20 === 0));
    }
    const [expected, actual] = (await runOnBoth(commands)).map((replies) =>
      normalizeBatch(commands, replies, answered),
    );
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
