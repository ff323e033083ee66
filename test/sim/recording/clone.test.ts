import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Access, AccessLog, hitRatioAt } from '../../../src/sim/recording/clone/cache-model.js';
import { Random } from '../../../src/sim/workload/chance/random.js';
import { describeWith, launchRedis } from '../../support/redis.js';
import { scratchFile, sim, simJson } from '../../support/simulator.js';

const PLANTED = ['acmecorp', 'ada@example.org', 'tok_9fXq2LmZ', '4915112345678', 'lovelace', '987654', 'secretfield'];

function recording(requests) {
  const random = new Random(1, 0);
  const [tenant, mail, token, phone, name, id, field] = PLANTED;
  const lines = Array.from({ length: requests }, (_, at) => {
    const user = Math.floor(2000 ** random.fraction());
    const commands = [
      [`GET ${tenant}:user:${user}`],
      [`GET ${tenant}:user:${user}`, `MGET ${name}:1 ${tenant}:user:${user}`],
      [`SET ${tenant}:user:${user} ${token.repeat(random.between(10, 90))} EX ${id}`],
      [`HSET ${mail} ${field} ${phone}`, `HGET ${mail} ${field}`],
      ['MULTI', `ZADD rank:${name} ${phone} ${mail}`, `INCRBY count:${id} ${id}`, 'EXEC'],
      [`ZRANGEBYLEX rank:${name} [${name} +`, `PUBLISH ${tenant} ${token}`, `SCAN 0 MATCH ${mail}*`],
      [
        `EVAL return'${token}' 1 ${token} ${mail}`,
        `XADD log:${tenant} * ${field} ${phone}`,
        `EXPIREAT ${mail} ${phone}`,
      ],
    ][at % 10 < 4 ? 0 : (at % 10) - 3];
    return commands
      .map((command) => `${(1e9 + at / 1e4).toFixed(6)} [0 10.9.8.7:${at % 7}] "${command.replaceAll(' ', '" "')}"\n`)
      .join('');
  });
  return scratchFile('traffic.txt', lines.join(''));
}

test('no identifier, address or token of the recording is in any output of its clone', async () => {
  const [file, outputs] = [recording(3000), ['c.yml', 'c.html', 'c.json'].map((name) => scratchFile(name))];
  const { code, stdout } = await sim(
    'clone',
    [file],
    outputs.flatMap((output) => ['--out', output]),
  );
  const foundIn = (text) => [...PLANTED, '10.9.8.7'].filter((secret) => text.includes(secret));
  expect([code, foundIn(readFileSync(file, 'utf8')).length]).toEqual([0, PLANTED.length + 1]);
  expect(foundIn([stdout, ...outputs.map((output) => readFileSync(output, 'utf8'))].join())).toEqual([]);
  expect(stdout).toContain('*:user:*');
});

test('the model of a cache evicts what was used longest ago', () => {
  const log = new AccessLog();
  log.startBytes.push(10, 10, 0);
  log.loadOrder.push(0, 1);
  for (const [key, kind] of [
    [0, 'lookup'],
    [2, 'write'],
    [1, 'lookup'],
    [0, 'lookup'],
    [1, 'lookup'],
  ])
    log.add(key, Access[kind], 10, log.keys.length, 0);
  expect([hitRatioAt(log, 30), hitRatioAt(log, 20), hitRatioAt(log, 20, true), hitRatioAt(log, 5)]).toEqual([
    1, 0.5, 0.5, 0,
  ]);
  log.add(2, Access.touch, 0, 5, 1);
  log.add(2, Access.lookup, 10, 6, 0);
  expect(hitRatioAt(log, 30)).toBe(0.8);
});

describeWith('redis-server', 'on Redis', () => {
  test('a clone sends the shares and sizes of its recording, without an error', async () => {
    const [{ port }, file, scenario] = [await launchRedis(), recording(30_000), scratchFile('c.yml')];
    await sim(`clone ${file} --out ${scenario}`);
    const replay = (await simJson(`replay ${file} -p ${port} --speed max -P 8 --clean`)).report.run;
    const clone = (await simJson(`loadrun --scenario ${scenario} -p ${port} -P 8 -n 6k --rate 1m --threads 2`)).report
      .run;
    expect([replay.errorCauses, clone.errorCauses]).toEqual([[], []]);
    for (const [name, count] of Object.entries(replay.commandCounts)) {
      expect(Math.abs(count / replay.commands - clone.commandCounts[name] / clone.commands), name).toBeLessThan(0.01);
    }
    expect(Math.abs(clone.bytesSent / clone.commands / (replay.bytesSent / replay.commands) - 1)).toBeLessThan(0.1);
  });
});

test('a description has every field of the first released one', async () => {
  const output = scratchFile('c.json');
  await sim('clone', [recording(300), '--out', output]);
  const [now, released] = [output, 'test/fixtures/sim/clone-v1.json'].map((file) =>
    JSON.parse(readFileSync(file, 'utf8')),
  );
  const fieldsOf = ({ families: [family], ...rest }) => [...Object.keys(rest), ...Object.keys(family)];
  expect(now.cloneVersion).toBe(released.cloneVersion);
  expect(fieldsOf(now)).toEqual(expect.arrayContaining(fieldsOf(released)));
});
