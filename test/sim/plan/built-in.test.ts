import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { builtInRegistry } from '../../../registry/index.js';
import { simulate } from '../../../src/index.js';
import { findChecked } from '../../../src/sim/plan/scenario/checked-built-ins.js';
import { composeScenario } from '../../../src/sim/plan/scenario/compose.js';
import { builtInScenarioNames, scenarioText } from '../../../src/sim/plan/scenario/read.js';
import { launchServer, projectRoot } from '../../support/processes.js';
import { describeWith, launchRedis } from '../../support/redis.js';
import { connectTo, sim, simJson } from '../../support/simulator.js';

const MIXES = builtInScenarioNames().filter((name) => !parse(scenarioText(name)).groups);

/** A built-in scenario cut down in keys and length. */
function shortened(name) {
  const { duration: _, warmup: __, thresholds: ___, ...scenario } = parse(scenarioText(name));
  return { ...scenario, clients: 5, keys: 60, ops: 600, pipeline: 4, refreshEvery: 0 };
}

test('the built-in scenarios are the documented ones', () => {
  expect(builtInScenarioNames().join(' ')).toBe(
    'all-types cache-counters cache-read-heavy cache-write-heavy ci-gate default expiry get-set noisy-neighbour pubsub queue soak stream-group work-queue ycsb-a ycsb-b ycsb-c ycsb-d ycsb-f',
  );
});

test('the build has each as it reads now, and none that was edited', () => {
  for (const name of builtInScenarioNames()) {
    const text = scenarioText(name);
    expect(findChecked(text)).toEqual(composeScenario(name, scenarioText, builtInRegistry).scenario);
    expect(findChecked(`${text}clients: 3\n`)).toBeUndefined();
  }
});

test('each ends with no errors on the bundled server, one after another', async () => {
  const { port } = await launchServer();
  for (const name of MIXES) {
    const { status, run } = await simulate({ port, scenario: shortened(name) });
    expect([name, status, run.ops, run.errorCauses]).toEqual([name, 'passed', 3000, []]);
  }
});

test('a command that the target lacks is named at the start and never sent', async () => {
  const { code, report, stderr } = await simJson('loadrun --embedded --num-ops 20 --scenario', [
    join(projectRoot, 'examples/modules.yml'),
  ]);
  expect([code, Object.keys(report.run.operations)]).toEqual([0, ['PUBLISH']]);
  expect(stderr).toMatch(/lacks them: .*EVAL.*type filter \(BF\.ADD\)/);
  expect(await sim('loadrun --embedded --types stream')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('lacks type stream'),
  });
});

describeWith('redis-server', 'on real Redis', () => {
  test("each ends with no errors, and Redis's own command counts agree with the report", async () => {
    const { port } = await launchRedis();
    const client = await connectTo(port, 'redis');
    for (const name of MIXES) {
      const scenario = shortened(name);
      await simulate({ port, scenario, phases: 'load' });
      // What the target offers and holds is found out before the run, and is in no report.
      const onReady = () => execFileSync('redis-cli', ['-p', `${port}`, 'CONFIG', 'RESETSTAT']);
      const { status, run } = await simulate({ port, scenario, phases: 'run', onReady });
      const stats = (await client.request('INFO', 'commandstats')).matchAll(/cmdstat_([a-z]+):calls=([1-9]\d*)/g);
      const {
        ECHO: _,
        INFO: __,
        ...counted
      } = Object.fromEntries([...stats].map(([, command, calls]) => [command.toUpperCase(), Number(calls)]));
      expect([name, status, run.errorCauses, counted]).toEqual([name, 'passed', [], run.commandCounts]);
    }
  });

  test('templates run scripts and PUBLISH, and load, discover and send setup commands', async () => {
    const { port } = await launchRedis();
    const types = {
      visitors: {
        setup: ['SET greeting "hello there"'],
        create: ['PFADD {key} {text:8}'],
        ttl: { share: '100%', seconds: 500 },
        ops: {
          count: { command: 'PFCOUNT {key} {key2}' },
          script: { command: "EVAL 'return 1' 1 {key}" },
          news: { command: 'PUBLISH c{int:1..3} x' },
        },
      },
    };
    const { run } = await simulate({ port, scenario: { keys: 20, ops: 100, mix: { type: 9, transaction: 1 }, types } });
    const client = await connectTo(port, 'redis');
    expect([run.errors, Object.keys(run.operations).sort().join()]).toEqual([0, 'DISCARD,EVAL,EXEC,PFCOUNT,PUBLISH']);
    expect([await client.request('GET', 'greeting'), await client.request('DBSIZE')]).toEqual(['hello there', 21]);
    expect(await client.request('TTL', 'visitors_7')).toBeGreaterThan(400);
  });
});
