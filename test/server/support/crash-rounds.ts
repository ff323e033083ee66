import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { openClient } from './client.js';
import { queueWorker, randomWorker } from './crash-workers.js';
import { seededRandom } from './random-commands.js';

const WRITERS = 6;
const BALLAST_KEYS = 20_000;
const TOTAL = 1_000_000;

/** A configuration that compacts as often as it can, so that many kills land in a snapshot. Returns its flags. */
export function crashFlags(folder) {
  writeFileSync(join(folder, 'radish.yml'), 'persistence:\n  compact_after: 64kb\n');
  return ['--config', join(folder, 'radish.yml'), '--dir', join(folder, 'data')];
}

/**
 * Step n of a writer increments its counter, and then in one transaction appends n to its list, moves a unit between
 * two shared accounts and counts the step in a hash, a set and a sorted set. None of that can be repeated unseen.
 */
function step(id, n) {
  return [
    `INCR counter:${id}`,
    ...['MULTI', `L_APPEND steps:${id} ${n}`, `L_TRIML steps:${id} 50`, 'DECR from', `HINCRBY hash ${id} 1`],
    ...[`ZINCRBY zset 1 ${id}`, `SPOP set:${id}`, `SADD set:${id} ${n}`, 'INCR to', 'EXEC'],
    `SET churn:${id} ${'x'.repeat(2000)}`,
  ];
}

async function write(port, writer) {
  const client = await openClient(port);
  for (;;) {
    writer.sent = { counter: writer.acknowledged.counter + 1, steps: writer.acknowledged.steps + 1 };
    const replies = await client.pipeline(step(writer.id, writer.sent.steps)).catch(() => undefined);
    if (replies === undefined) return;
    if (replies.flat().some((reply) => /^-[A-Z]/.test(reply))) throw new Error(`a write failed: ${replies}`);
    writer.acknowledged = writer.sent;
  }
}

/** Compares the data with what the writers were told, and adopts it as their new starting point. */
async function findViolations(client, writers) {
  const violations = [];
  for (const writer of writers) {
    const { id, acknowledged, sent } = writer;
    const [counter, list, field, score, members] = await client.pipeline([
      ...[`GET counter:${id}`, `LRANGE steps:${id} 0 -1`],
      ...[`HGET hash ${id}`, `ZSCORE zset ${id}`, `SMEMBERS set:${id}`],
    ]);
    const found = { counter: Number(counter), steps: Number(list.at(-1) ?? 0) };
    for (const name of ['counter', 'steps']) {
      if (found[name] < acknowledged[name]) violations.push(`writer ${id} lost an acknowledged write to ${name}`);
      if (found[name] > sent[name]) violations.push(`writer ${id} has more in ${name} than it sent`);
    }
    if (list.some((n, index) => index > 0 && Number(n) !== Number(list[index - 1]) + 1)) {
      violations.push(`writer ${id} has a step twice or not at all`);
    }
    if ([field, score, members.join()].some((count) => Number(count) !== found.steps)) {
      violations.push(`writer ${id} has half a transaction`);
    }
    writer.acknowledged = writer.sent = found;
  }
  const [from, to, ballast] = await client.pipeline(['GET from', 'GET to', 'KEYS ballast:*']);
  const steps = writers.reduce((sum, writer) => sum + writer.sent.steps, 0);
  if (Number(from) + Number(to) !== TOTAL || Number(to) !== steps) violations.push('the accounts do not add up');
  if (ballast.length !== BALLAST_KEYS) violations.push('keys that nobody touched are gone');
  return violations;
}

/** Kills a server under load, again and again. `launch` starts it on `dir`; `tamper` may harm `dir` after a kill. */
export async function runCrashRounds({ launch, dir, rounds, seed, tamper = () => {} }) {
  const random = seededRandom(seed);
  const nothing = { counter: 0, steps: 0 };
  const writers = Array.from({ length: WRITERS }, (_, id) => ({ id, acknowledged: nothing, sent: nothing }));
  const workers = [await randomWorker(seed), queueWorker()];
  const result = { violations: [], killsInSnapshot: 0, steps: 0, commands: workers[0].acknowledged };
  let server = await launch();
  let client = await openClient(server.port);
  const ballast = Array.from({ length: BALLAST_KEYS }, (_, index) => `SET ballast:${index} ${'b'.repeat(50)}`);
  await client.pipeline([...ballast, `SET from ${TOTAL}`]);

  for (let round = 0; round < rounds && result.violations.length === 0; round++) {
    const writing = Promise.all([
      ...writers.map((writer) => write(server.port, writer)),
      ...workers.map(({ work }) => work(server.port)),
    ]);
    const before = writers[0].acknowledged;
    while (writers[0].acknowledged === before) await sleep(5);
    await sleep(random() * 400);
    if (round % 2 === 1) await client.send('BGSAVE').then(() => sleep(random() * 40));
    await server.stop('SIGKILL');
    await writing;
    const names = readdirSync(dir);
    if (names.filter((name) => name.startsWith('log-')).length > 1) result.killsInSnapshot++;
    tamper();
    server = await launch();
    client = await openClient(server.port, { encoding: 'latin1' });
    result.violations.push(...(await findViolations(client, writers)));
    for (const { check } of workers) result.violations.push(...(await check(client)));
  }
  await workers[0].close();
  await server.stop('SIGKILL');
  result.steps = writers.reduce((sum, writer) => sum + writer.sent.steps, 0);
  return result;
}
