import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { freePort } from '../support/free-port.js';
import { launch, launchServer, programPath, scratchFolder, until } from '../support/processes.js';
import { describeWith } from '../support/redis.js';
import { launchSim, mockServer, mockStrings, scratchFile, sim, simJson, withReport } from '../support/simulator.js';

const ESCAPE = '\x1b';

const isListening = (port) =>
  new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(Boolean(socket.destroy())));
    socket.on('error', () => resolve(false));
  });

/** A mock, and a promise that it has served some operations. */
async function busyMock(onOperation = (_served, usual) => usual) {
  let served = 0;
  const mock = await mockStrings((_words, _connection, usual) => onOperation(++served, usual));
  return { ...mock, whenBusy: () => until(() => served > 100) };
}

test.each([
  ['loadrun --num-clients 0', /--num-clients: expected a whole number from 1/],
  ['loadrun --num-ops abc', /--num-ops: .*not "abc"/],
  ['loadrun --duration 5 --forever', /--duration.*--forever/],
  ['loadrun --duration -1', /--duration/],
  ['loadrun --num-client 5', /unknown option '--num-client'.*--num-clients/s],
  ['loadrun --types lists', /did you mean "list"/],
  ['loadrun --distribution zipf:-1', /--distribution/],
  ['loadrun --scenario ycsb_a', /did you mean "ycsb-a"/],
  ['loadrun --embedded --port 1', /--embedded.*--port/],
  ['loadrun --threads 11', /--num-clients 10 is too few for --threads 11/],
  ['loadrun --shard 4/4', /--shard/],
  ['loadrun --strict', /--strict has no effect without --baseline/],
  ['run --verify', /--verify needs loadrun/],
  ['lodrun', /unknown command.*loadrun/s],
])('%s exits 2 and names the mistake', async (line, message) => {
  const { code, stdout, stderr } = await sim(line);
  expect([code, stdout, stderr]).toEqual([2, '', expect.stringMatching(message)]);
  expect(stderr).not.toMatch(/\n +at /);
});

test('help has examples and fits 80 columns', async () => {
  for (const line of ['--help', 'loadrun --help', 'k8s --help']) {
    const { code, stdout } = await sim(line);
    expect([code, stdout]).toEqual([0, expect.stringContaining('Examples:\n  radish-sim ')]);
    expect(stdout.split('\n').filter((text) => text.length > 80)).toEqual([]);
  }
});

test("the overview fits one screen, and a command's help starts with examples and its usual flags", async () => {
  const { stdout } = await sim('--help');
  expect([stdout.split('\n').length <= 24, stdout]).toEqual([true, expect.stringMatching(/^Compare +sweep /m)]);
  expect((await sim('replay --help')).stdout).toMatch(/^Usage.*Examples:.*Most used:\n {2}--url.*Workload:/s);
});

test('with no server it exits 3, names the address and says how to start one', async () => {
  const port = await freePort();
  for (const command of ['load', 'loadrun']) {
    const { code, stderr } = await sim(`${command} --port ${port} --timeout 1h`);
    expect([code, stderr]).toEqual([
      3,
      expect.stringMatching(new RegExp(`127.0.0.1:${port}: connection refused.*radish-server`, 's')),
    ]);
  }
});

test('run without keys exits 2 and points to load', async () => {
  expect(await sim(`run --port ${(await launchServer()).port}`)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('"radish-sim load"'),
  });
});

test.each([
  ['loadrun --keys 5', 'Did you mean --num-keys?'],
  ['loadrun --clients=5', 'Did you mean --num-clients?'],
  ['loadrun ycsb-a', 'a scenario goes in --scenario'],
  ['loadrun --threshold latency<5ms', 'did you mean "p99"?'],
])('%s exits 2 with the likely meaning', async (line, hint) => {
  expect(await sim(line)).toMatchObject({ code: 2, stderr: expect.stringContaining(hint) });
});

test('a threshold on an operation that the target will not get is pointed out before the run', async () => {
  const running = launchSim([(await busyMock()).flags, '--forever --threshold GET.p99<5ms']);
  await until(() => running.stderr.includes('sends no GET; did you mean "S_GET"?'));
  expect(running.stdout).toBe('');
});

describe('the bundled server', () => {
  const portIn = (text) => Number(/bundled server on 127.0.0.1:(\d+)/.exec(text)?.[1]);

  test('stands in when nothing has the default port, though never for a gate', async ({ skip }) => {
    skip(await isListening(9000), 'something else listens on port 9000');
    const cwd = scratchFolder();
    const { code, stdout, stderr } = await launchSim(['loadrun --num-keys 0.05k --num-ops 1_00'], { cwd }).exited;
    expect([code, stdout]).toEqual([
      0,
      expect.stringMatching(/1,000 operations.*Mix +type.*pruned.*Closed-loop.*PASSED/s),
    ]);
    expect(await isListening(portIn(stderr))).toBe(false);
    expect(readdirSync(cwd)).toEqual([]);
    expect(await sim('loadrun', ['--threshold', 'p99 < 1s'])).toMatchObject({
      code: 3,
      stderr: expect.stringContaining('--embedded'),
    });
  });

  test('goes when the simulator is killed outright', async () => {
    const running = launchSim(['loadrun --embedded --forever --rate 10 --num-keys 5']);
    const port = await until(() => portIn(running.stderr));
    expect(await isListening(port)).toBe(true);
    await running.stop('SIGKILL');
    await until(async () => !(await isListening(port)));
  });
});

describe('signals', () => {
  test.each([
    ['SIGINT', 130],
    ['SIGTERM', 143],
  ])('%s gives a full report of the part that ran, its files, and exit %i', async (signal, exitCode) => {
    const [mock, file] = [await busyMock(), scratchFile('part.html')];
    const running = launchSim([
      mock.flags,
      '--duration 1h --json --threads 2',
      ['--threshold', 'p99 < 1s', '--out', file],
    ]);
    await mock.whenBusy();
    const { code, report } = withReport(await running.stop(signal));
    expect([code, report.status, report.run.errors, report.thresholds[0].passed]).toEqual([
      exitCode,
      'interrupted',
      0,
      false,
    ]);
    expect(report.run.ops).toBeGreaterThan(100);
    expect(existsSync(file)).toBe(true);
  });

  test('a signal while connecting ends it at once', async () => {
    const mock = await mockServer(() => undefined);
    const running = launchSim([`run --port ${mock.port} --timeout 1h`]);
    await until(() => mock.connections.length > 0);
    expect((await running.stop('SIGINT')).code).toBe(130);
  });
});

describeWith('script', 'in a terminal', () => {
  test('there is a bar; a second Ctrl+C leaves at once, and the terminal is restored', async () => {
    const mock = await busyMock((served, usual) => (served > 95 ? undefined : usual));
    const line = `exec '${process.execPath}' '${programPath('radish-sim')}' ${mock.flags} --forever --timeout 1h`;
    const running = launch('script', ['-qec', line, '/dev/null'], { env: { CI: '', TERM: 'xterm', SHELL: '/bin/sh' } });
    await until(() => /run +[█░]{16} .*ops\/s, p99 .*errors/.test(running.stdout));
    await mock.whenBusy();
    running.child.stdin.write('\x03');
    await until(() => running.stdout.includes('Ctrl+C again'));
    await sleep(100);
    running.child.stdin.write('\x03');
    const { code, stdout } = await running.exited;
    expect(code).toBe(130);
    for (const mode of ['25', '7']) {
      expect(stdout.lastIndexOf(`${ESCAPE}[?${mode}h`)).toBeGreaterThan(stdout.lastIndexOf(`${ESCAPE}[?${mode}l`));
    }
  });
});

test('piped, it prints a plain progress line every few seconds and no escape code', async () => {
  const { stdout, stderr } = await sim((await mockStrings()).flags, '--duration 4 --rate 50');
  expect(stderr).toMatch(/^run \d+%: \d+ done, \d+ ops\/s, p99 [\d.]+ ms, 0 errors\n$/);
  expect(stdout).toMatch(/Throughput +[\d.]+ ops\/s {2}[▁-█]{4}\n/);
  expect(stdout + stderr).not.toContain(ESCAPE);
});

test('a closed pipe costs neither a stack trace nor the files', async () => {
  const file = scratchFile('run.json');
  const running = launchSim([(await mockStrings()).flags, '--num-ops 50 --out', [file]]);
  running.child.stdout.destroy();
  const { code, stderr } = await running.exited;
  expect([code, stderr, JSON.parse(readFileSync(file, 'utf8')).status]).toEqual([0, `Wrote ${file}\n`, 'passed']);
});

test('no output holds the password, and the report has the command that repeats the run', async () => {
  const password = 'hunter2:@/';
  const { port } = await launchServer(['--in-memory', '--password', password]);
  const url = `radish://:${encodeURIComponent(password)}@127.0.0.1:${port}`;
  const echoing = await mockServer((words) => ({ error: `ERR cannot do ${words.join(' ')}` }));
  const results = await Promise.all([
    simJson(`loadrun --url=${url} --num-keys 5 --num-ops 5 --key-prefix a$`),
    simJson(`load --port ${port} --password ${password} --num-keys 5`),
    launchSim([`load --port ${port} --num-keys 5 --key-prefix b --json`], { env: { RADISH_PASSWORD: password } })
      .exited,
    sim(`run --port ${echoing.port} --password ${password}`),
    sim(`run --url redis://:${password}@nowhere:port`),
    sim(`run --pasword=${password}`),
    sim(`run --url unix:///redis.sock?password=${password}`),
  ]);
  expect(results.map(({ code }) => code)).toEqual([0, 0, 0, 3, 2, 2, 2]);
  expect(results.map(({ stdout, stderr }) => stdout + stderr).join()).not.toContain('hunter2');
  const { command, config } = results[0].report;
  expect(command).toBe(
    `radish-sim loadrun --url radish://127.0.0.1:${port} --num-keys 5 --num-ops 5 --key-prefix 'a$' --json --quiet --seed ${config.seed}`,
  );
});

test('types and scenarios list what there is', async () => {
  expect((await sim('types')).stdout).toMatch(/^string: keys str_N.*get +S_GET +20 +25.*geo: keys geo_N.*RENAME +10/s);
  expect((await sim('types --dialect redis')).stdout).toMatch(/get +GET +20/);
  expect((await sim('scenarios')).stdout).toMatch(/^get-set +10 reads to 1 write/m);
  expect((await sim('scenarios queue')).stdout).toContain('name: queue');
});
