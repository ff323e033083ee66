/* Clients for the crash rounds. Each has `work(port)`, which ends with the server, and `check(client)` for the restart. */
import { startServer } from '../../../src/server/index.js';
import { openClient } from './client.js';
import { isComparable } from './differential.js';
import { commandSource, RADISH_SHAPES, READERS, REDIS_SHAPES } from './random-commands.js';

const OTHERS_KEYS = /^(?:(?:counter|steps|set|churn|ballast):\d+|hash|zset|from|to|jobs)$/;
const bytesOf = (text) => Buffer.from(`${text}`, 'latin1');

/** Leaves out what would wipe the others' keys, end the transaction, or come out differently on a second server. */
function isRepeatable(command) {
  const name = command[0].toUpperCase();
  if (name === 'SET_POP') return command[2] === '100';
  const hasBriefTtl = /^(?:S_SET|S_UPSERT|L_ADD|L_PREPEND|L_APPEND|SET_ADD)$/.test(name) && /^[12]$/.test(command[3]);
  return !hasBriefTtl && !/^(?:FLUSH.*|MULTI|EXEC|DISCARD|WATCH|NOSUCH|KEYS|SCAN)$/.test(name) && isComparable(command);
}

async function contentsAt(client) {
  const keys = (await client.send('KEYS *')).filter((key) => !OTHERS_KEYS.test(key)).sort();
  const types = await client.pipeline(keys.map((key) => ['TYPE', bytesOf(key)]));
  const reads = keys.map(async (key, index) => {
    const [command, ...args] = READERS[types[index].slice(1)];
    const [value, ttl] = await client.pipeline([
      [command, bytesOf(key), ...args],
      ['TTL', bytesOf(key)],
    ]);
    const items =
      command === 'HGETALL' ? value.flatMap((item, at) => (at % 2 ? [] : [`${item}=${value[at + 1]}`])) : value;
    return { key, value: /HGETALL|SMEMBERS/.test(command) ? items.sort() : items, ttl: Number(ttl) };
  });
  return Promise.all(reads);
}

/** TTLs are far apart or the same, but for the time between the two servers' running a command. */
function isSame(left, right) {
  const isSameTtl = left?.ttl < 0 === right?.ttl < 0 && Math.abs(left?.ttl - right?.ttl) < 1000 + left?.ttl / 1e12;
  return isSameTtl && JSON.stringify([left.key, left.value]) === JSON.stringify([right.key, right.value]);
}

/** Sends transactions of random commands, and repeats each acknowledged one on a server that is never killed. */
export async function randomWorker(seed) {
  const server = await startServer({ port: 0, inMemory: true });
  const twin = await openClient(server.port, { encoding: 'latin1' });
  const nextCommand = commandSource(seed, `${REDIS_SHAPES}\n${RADISH_SHAPES}`);
  const acknowledged = new Set();
  let unanswered = [];
  return {
    /** The names of the commands that have run without an error. */
    acknowledged,
    close: server.close,
    async work(port) {
      const client = await openClient(port);
      for (;;) {
        const commands = Array.from({ length: 12 }, nextCommand).filter(isRepeatable);
        unanswered = ['MULTI', ...commands.map((command) => command.map(bytesOf)), 'INCR transactions', 'EXEC'];
        const replies = (await client.pipeline(unanswered).catch(() => undefined))?.at(-1);
        if (replies === undefined) return;
        await twin.pipeline(unanswered);
        for (const [index, [name]] of Array.isArray(replies) ? commands.entries() : []) {
          if (!/^-[A-Z]/.test(replies[index])) acknowledged.add(name.toUpperCase());
        }
      }
    },
    async check(client) {
      if (Number(await client.send('GET transactions')) > Number(await twin.send('GET transactions')))
        await twin.pipeline(unanswered);
      const [expected, actual] = [await contentsAt(twin), await contentsAt(client)];
      const at = (expected.length > actual.length ? expected : actual).findIndex(
        (_, index) => !isSame(expected[index], actual[index]),
      );
      return at === -1
        ? []
        : [`random commands left ${JSON.stringify(actual[at])} for ${JSON.stringify(expected[at])}`];
    },
  };
}

/** Pushes numbered jobs to a client that waits for them. */
export function queueWorker() {
  let [pushed, taken] = [0, 0];
  const violations = [];
  async function produce(client) {
    for (;;) pushed = await client.send(`RPUSH jobs ${pushed + 1}`).then(() => pushed + 1);
  }
  async function consume(client) {
    for (;;) {
      const [, job] = await client.send('BLPOP jobs 0');
      if (Number(job) !== ++taken) violations.push(`job ${job} came in place of ${taken}`);
    }
  }
  return {
    work: (port) => Promise.allSettled([produce, consume].map(async (loop) => loop(await openClient(port)))),
    async check(client) {
      const left = (await client.send('LRANGE jobs 0 -1')).map(Number);
      if (left[0] <= taken) violations.push('a job that was delivered is back in the queue');
      // One job may have been taken while the kill cut off its delivery.
      const nextJob = left[0] ?? pushed + 1;
      if (nextJob > taken + 2 || left.at(-1) < pushed) violations.push('the queue lost an acknowledged write');
      pushed = left.at(-1) ?? Math.max(pushed, taken);
      taken = pushed - left.length;
      return violations;
    },
  };
}
