/** What the report says of a mock whose behaviour is known. The margins allow for a busy machine. */
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { freePort } from '../../support/free-port.js';
import { launch, launchServer, programPath, until } from '../../support/processes.js';
import { launchSim, mockStrings, scratchFile, sim, simJson, total, withReport } from '../../support/simulator.js';

const after = (milliseconds) => (_words, _connection, usual) => sleep(milliseconds, usual);

function expectBetween(value, min, max) {
  expect(value).toBeGreaterThanOrEqual(min);
  expect(value).toBeLessThanOrEqual(max);
}

async function arrivalsOf(flags) {
  const times = [];
  const mock = await mockStrings((_words, _connection, usual) => times.push(performance.now()) && usual);
  const { report } = await simJson(mock.flags, flags);
  return { run: report.run, times, gaps: times.slice(1).map((time, index) => time - times[index]) };
}

test('with values of 32 KB, the bytes reported are the bytes that the server counted', async () => {
  const value = 'v'.repeat(32_768);
  const mock = await mockStrings(([name], _connection, usual) => (name === 'S_GET' ? value : usual));
  const scenario = scratchFile(
    'big.yml',
    'mix: {type: 1}\ntypes: {string: {size: 32768, integers: 0%, ops: {get: 1, set: 1}}}',
  );
  const { report } = await simJson(mock.flags, '--num-clients 3 --num-ops 400 --pipeline 200 --scenario', [scenario]);
  const clients = mock.connections.filter((connection) => connection.isClient);
  const [handshakeIn, handshakeOut] = [
    '*2\r\n$4\r\nECHO\r\n$10\r\nradish-sim\r\n'.length,
    '$10\r\nradish-sim\r\n'.length,
  ];
  expect(report.run.bytesSent).toBe(total(clients.map(({ bytesIn }) => bytesIn - handshakeIn)));
  expect(report.run.bytesReceived).toBe(total(clients.map(({ bytesOut }) => bytesOut - handshakeOut)));
  expect(report.run.bytesSent).toBeGreaterThan(15e6);
});

test('when every reply takes 2 s, the percentiles say so, and the empty second is a gap', async () => {
  const { report } = await simJson((await mockStrings(after(2000))).flags, '--num-ops 1');
  for (const figure of Object.values(report.run.latencyMs)) expectBetween(figure, 1990, 2600);
  expect(report.run.timeline[0]).toMatchObject({ ops: 0, opsPerSecond: 0, latencyMs: { p50: null, max: null } });
  expect(report.run.serviceTimeMs).toEqual(report.run.latencyMs);
});

test('slow handshakes are in neither the elapsed time nor the schedule', async () => {
  const mock = await mockStrings(undefined, { onHandshake: (echo) => sleep(1000, echo) });
  const { report } = await simJson(mock.flags, '--rate 200 --duration 1');
  expectBetween(report.run.seconds, 1, 1.4);
  expect(report.run.latencyMs.max).toBeLessThan(500);
  expect(report.run.ops + report.run.unsent).toBe(200);
});

test('a pause of 1 s is charged to every operation that it delayed, and service time stays small', async () => {
  let served = 0;
  let pause;
  const mock = await mockStrings((_words, _connection, usual) => {
    if (++served === 1000) pause = sleep(1000);
    return pause?.then(() => usual) ?? usual;
  });
  const { report } = await simJson(mock.flags, '--rate 1000 --duration 4');
  // The slowest 1% of 4,000 are the 40 that were due in the first 40 ms of the pause.
  expectBetween(report.run.latencyMs.p99, 900, 1400);
  expect(report.run.serviceTimeMs.p99).toBeLessThan(200);
  expect(report.run.schedule.latenessMs.p99).toBeLessThan(200);
});

test('a rate that the server cannot meet shows as growing latency, unsent operations and a warning', async () => {
  const file = scratchFile('report.json');
  const { stdout } = await sim((await mockStrings(after(500))).flags, '--num-clients 1 --rate 10 --duration 3 --out', [
    file,
  ]);
  const { run } = (await simJson('report', [file])).report;
  expect(run.ops + run.unsent).toBe(30);
  expectBetween(run.unsent, 23, 26);
  expect(run.latencyMs.max).toBeGreaterThan(3 * run.serviceTimeMs.max);
  expect(stdout).toContain('The rate was not met');
  expect(stdout).not.toContain('Closed-loop');
});

test.each([1, 2])('arrivals at 1,000 a second are spread, not in bursts, with %i threads', async (threads) => {
  const { run, times, gaps } = await arrivalsOf(`--rate 1000 --duration 2 --threads ${threads}`);
  expect(run.ops + run.unsent).toBe(2000);
  expect(times.length).toBe(run.ops);
  const slices = new Set(times.map((time) => Math.floor((time - times[0]) / 10)));
  expect(slices.size).toBeGreaterThan(140);
  expectBetween(total(gaps), 1800, 2400);
});

test('Poisson arrivals keep the rate, with gaps as uneven as they should be', async () => {
  const { run, gaps } = await arrivalsOf('--rate 100 --duration 3 --arrival poisson --seed 1');
  expectBetween(run.ops, 250, 350);
  // Of exponential gaps, e^-2 are more than twice the mean; of even ones, none.
  expectBetween(gaps.filter((gap) => gap > 20).length / gaps.length, 0.08, 0.22);
});

test('stages ramp and step the rate', async () => {
  const stages = 'stages: [{duration: 2s, rate: 0..400}, {duration: 1s, rate: 50}]';
  const scenario = scratchFile('ramp.yml', `${stages}\nmix: {type: 1}\ntypes: {string: {ops: {get: 1}}}`);
  const { run } = await arrivalsOf(['--scenario', scenario]);
  expect(run.ops + run.unsent).toBe(450);
  for (const [index, due] of [100, 300, 50].entries()) expectBetween(run.timeline[index].ops, due - 40, due + 40);
});

test('a warm-up keeps the rate and appears in no figure', async () => {
  const times = [];
  const mock = await mockStrings((_words, _connection, usual) =>
    times.push(performance.now()) <= 20 ? { error: 'ERR cold' } : usual,
  );
  const { code, report } = await simJson(mock.flags, '--rate 200 --warmup 1 --duration 1');
  expect([code, report.run.errors, report.run.ops + report.run.unsent]).toEqual([0, 0, 200]);
  expect(times.length).toBe(200 + report.run.ops);
  expectBetween(times[200] - times[0], 800, 1300);
  expectBetween(report.run.seconds, 1, 1.4);
});

test('--num-ops is exact after a warm-up, under a rate and over threads', async () => {
  const { flags } = await mockStrings();
  for (const more of ['--warmup 0.2', '--rate 2000 --pipeline 3', '--threads 3 --pipeline 7']) {
    const { run } = (await simJson(flags, '--num-clients 7 --num-ops 101', more)).report;
    expect([run.ops, run.unsent, total(run.timeline.map((point) => point.ops))]).toEqual([707, 0, 707]);
  }
});

test('the report has the same shape for any thread count', async () => {
  const { flags } = await mockStrings();
  const shapeOf = (value) => {
    if (Array.isArray(value)) return value.slice(0, 1).map(shapeOf);
    return value && typeof value === 'object'
      ? Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, shapeOf(inner)]))
      : typeof value;
  };
  const [one, three] = await Promise.all([1, 3].map((threads) => simJson(flags, `--num-ops 200 --threads ${threads}`)));
  expect(shapeOf(three.report.run)).toEqual(shapeOf(one.report.run));
});

test('when the server restarts, clients reconnect, the outage is reported and the run ends on time', async () => {
  const port = await freePort();
  const seen = [0, 0];
  const first = await mockStrings((_words, _connection, usual) => ++seen[0] && usual, { port });
  const running = launchSim([first.flags, '--duration 4 --json']);
  await until(() => seen[0] > 100);
  first.close();
  await sleep(1000);
  await mockStrings((_words, _connection, usual) => ++seen[1] && usual, { port });
  const { code, report } = withReport(await running.exited);
  expect([code, report.status, report.run.reconnects]).toEqual([1, 'failed', 10]);
  expectBetween(report.run.errors, 1, 10);
  expectBetween(report.run.longestOutageSeconds, 0.9, 2.5);
  expectBetween(report.run.seconds, 4, 4.5);
  // What was in flight is never sent again.
  expectBetween(seen[0] + seen[1], report.run.ops - report.run.errors, report.run.ops);
  expect(seen[1]).toBeGreaterThan(0);
});

test.each([1, 2])(
  'more clients than open files allow gives a message that names the limit, with %i threads',
  async (threads) => {
    const { flags } = await mockStrings();
    const script = `ulimit -n 100; exec "$0" "$1" ${flags} --num-clients 200 --threads ${threads}`;
    const { code, stderr } = await launch('sh', ['-c', script, process.execPath, programPath('radish-sim')]).exited;
    expect([code, stderr]).toEqual([
      2,
      expect.stringMatching(/^radish-sim: the open-file limit \(ulimit -n: 100\)[^\n]*\n$/),
    ]);
  },
);

test('with 100 connections, the generator holds no more memory after many operations than after few', async () => {
  const { port } = await launchServer();
  const script = `
    import { simulate } from ${JSON.stringify(programPath('../index'))};
    const samples = [];
    const onProgress = ({ phase, done }) => {
      if (phase !== 'run' || done < 50_000 * (samples.length + 1)) return;
      gc();
      samples.push(process.memoryUsage().heapUsed);
    };
    await simulate({ port: ${port}, onProgress, scenario: { clients: 100, keys: 200, ops: 3000, pipeline: 8, refreshEvery: 200 } });
    console.log(JSON.stringify(samples));`;
  const { stdout, stderr } = await launch(process.execPath, ['--expose-gc', '--input-type=module', '-e', script])
    .exited;
  const samples = JSON.parse(stdout || stderr);
  expect(samples.length).toBeGreaterThan(3);
  // Keeping even eight bytes an operation would show.
  expect(samples.at(-1) - samples[0]).toBeLessThan(1_500_000);
});

test.each([
  ['a closed loop keeps its young generation small', '--num-ops 2000', 0, 5e6],
  ['--verify lets it grow', '--num-ops 500 --verify', 16e6, Number.POSITIVE_INFINITY],
])('%s', async (_name, flags, least, most) => {
  const probe = scratchFile(
    'probe.mjs',
    `import { getHeapSpaceStatistics } from 'node:v8';
    process.on('exit', () => console.error(getHeapSpaceStatistics().find((space) => space.space_name === 'new_space').space_size));`,
  );
  const { port } = await launchServer();
  const env = { NODE_OPTIONS: `--import ${pathToFileURL(probe)}` };
  const { code, stderr } = await launchSim([`loadrun --port ${port} --num-keys 200 --quiet`, flags], { env }).exited;
  expect(code).toBe(0);
  expectBetween(Number(stderr), least, most);
});

test('a generator that is the limit says so, and one that waits does not', async () => {
  const { flags } = await mockStrings(after(5));
  const laborious = scratchFile(
    'types.mjs',
    `const dawdle = (send) => { for (const end = performance.now() + 5; performance.now() < end; ); send.key(); };
     export default { name: 'string', prefix: 'str', dialects: ['radish'], ops: { get: { weight: 1, command: 'S_GET', reply: 'bulk', args: dawdle } } };`,
  );
  const limited = await simJson(flags, '--duration 1.5 --num-clients 30 --registry', [laborious]);
  expect(limited.report.warnings.join()).toMatch(/generator, not the server.*--threads/);
  for (const pace of ['--num-clients 2', '--rate 300']) {
    expect((await simJson(flags, '--duration 1', pace)).report.run.generator.wasLimit).toBe(false);
  }
});

test("the server's memory and keys are in the timeline, and Prometheus sees the run live", async () => {
  const mock = await mockStrings(undefined, {
    info: () => 'used_memory:1234\r\n# Keyspace\r\ndb0:keys=10,expires=0\r\n',
  });
  const port = await freePort();
  const running = launchSim([mock.flags, `--forever --rate 100 --json --metrics-port ${port}`]);
  const scrape = () => fetch(`http://127.0.0.1:${port}/metrics`).then((response) => response.text(), String);
  const page = await until(async () => /radish_sim_operations_total [1-9].*/s.exec(await scrape()));
  expect(page[0]).toMatch(/radish_sim_latency_seconds\{quantile="0.99"\} 0\.\d+/);
  expect(await sim(mock.flags, `--metrics-port ${port}`)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('in use'),
  });
  const { code, report } = withReport(await running.stop('SIGTERM'));
  expect([code, report.status]).toEqual([0, 'passed']);
  expect(report.run.timeline[0]).toMatchObject({ serverMemoryBytes: 1234, serverKeys: 10 });
});
