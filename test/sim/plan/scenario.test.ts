import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { z } from 'zod';
import { makePlan } from '../../../src/sim/plan/plan.js';
import { builtInScenarioNames, scenarioText } from '../../../src/sim/plan/scenario/read.js';
import { scenarioSchema } from '../../../src/sim/plan/scenario/schema.js';
import { resolveTarget } from '../../../src/sim/plan/target-options.js';
import { countBetween, parseInstant, parseSeconds } from '../../../src/sim/settings/values.js';
import { configOf } from '../../support/dry-run.js';
import { projectRoot } from '../../support/processes.js';
import { scratchFile, sim } from '../../support/simulator.js';

const SCHEMA_FILE = join(projectRoot, 'schemas/scenario.schema.json');
/** A scenario as the first release read it. Every later release must, so it is never edited. */
const SAVED = join(projectRoot, 'test/fixtures/sim/scenario-v1.yml');

const planOf = (content, flags) => makePlan({ scenario: scratchFile('mine.yml', content) }, { flags });

test('a scenario of version 1 opens whole', async () => {
  const { workload, thresholds } = await makePlan({ scenario: SAVED });
  expect(workload).toMatchObject({
    scenario: 'café',
    clients: 50,
    keys: 100_000,
    ops: null,
    durationSeconds: 90,
    stages: [
      { seconds: 30, from: 1000, to: 20_000 },
      { seconds: 60, from: 500, to: 500 },
    ],
    distribution: 'zipf:0.99',
    mix: { type: 90, transaction: 0, meta: 10, general: 0 },
    meta: { ttl: 1 },
    types: {
      string: {
        size: { min: 5, max: 500 },
        integers: 0,
        ttl: { share: 0.5, seconds: { min: 600, max: 3600 } },
        ops: { get: 10, set: 1 },
      },
      filter: { ops: { check: 9, add: 1 }, template: { prefix: 'bloom', create: ['BF.ADD {key} {text:8}'] } },
    },
  });
  expect(thresholds.map(({ expression }) => expression)).toEqual(['p99 < 5ms', 'BF.ADD.errors == 0']);
});

test.each([
  ['a BOM', (text) => `\ufeff${text}`],
  ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
  ['UTF-16', (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['UTF-16 and no BOM', (text) => Buffer.from(text, 'utf16le')],
])('saved with %s, it gives the same plan', async (_, save) => {
  expect((await planOf(save(readFileSync(SAVED, 'utf8')))).workload).toEqual(
    (await makePlan({ scenario: SAVED })).workload,
  );
});

test('three mistakes are all reported, each with its line and the nearest name', async () => {
  const file = scratchFile(
    'bad.yml',
    'name: bad\nclinets: 5\nduration: soon\ntypes:\n  string:\n    ops:\n      gte: 1\n',
  );
  const { code, stderr } = await sim('loadrun --embedded --scenario', [file]);
  expect(code).toBe(2);
  expect(stderr.trimEnd().split('\n')).toEqual([
    expect.stringMatching(/bad\.yml:2: clinets: unknown setting; did you mean "clients"\?$/),
    expect.stringMatching(/bad\.yml:3: duration: expected a time .*not "soon"$/),
    expect.stringMatching(/bad\.yml:7: types\.string\.ops\.gte: unknown operation; did you mean "get"\?$/),
  ]);
});

const aliasBomb = Array.from(
  { length: 12 },
  (_, at) => `a${at}: &a${at} [${Array(9).fill(at ? `*a${at - 1}` : 'x')}]`,
).join('\n');

test.each([
  ['over 1 MiB', `# ${'x'.repeat(2 ** 20)}`, /larger than the limit of 1 MiB/],
  ['with runaway aliases', aliasBomb, /aliases expand too far/],
  ['in a legacy code page', Buffer.from('keys: 5\nname: café', 'latin1'), /mine\.yml:2: .*save the file as UTF-8/],
  ['indented with a tab', 'types:\n\tstring:', /mine\.yml:2: this line has a tab/],
  ['with a key twice', 'keys: 1\nkeys: 2', /mine\.yml:2: .*unique/],
  ['that is empty', '# nothing\n', /mine\.yml is empty/],
  ['that is a list', '- a', /expected a mapping, not a list/],
  ['of a later version', 'version: 2', /reads scenario version 1/],
  ['with two lengths', 'ops: 5\nduration: 5s', /mine\.yml:2: duration: cannot be used together with ops/],
  ['with an unknown type', 'types: { strng: {} }', /did you mean "string"/],
  ['with an ambiguous share', 'types: { string: { integers: 0.3 } }', /percentage .* with its sign/],
  ['with an empty mix', 'mix: { type: 0 }', /at least one share/],
  ['that would flush', 'types:\n  t:\n    ops:\n      x: { command: FLUSHDB }', /mine\.yml:4: .*FLUSHDB is never sent/],
  [
    'with a mistyped field of an operation',
    'types: { t: { ops: { x: { command: PING, wieght: 2 } } } }',
    /did you mean "weight"/,
  ],
  ['with a threshold on nothing', 'thresholds:\n  - p99 < 1ms\n  - GTE.p99 < 1ms', /mine\.yml:3: .*did you mean "GET"/],
])('a scenario %s is refused', async (_, content, message) => {
  await expect(planOf(content)).rejects.toThrow(message);
});

test('flags override a scenario, and a length replaces its length', async () => {
  const { workload } = await planOf('clients: 3\npipeline: 4\nstages: [{ duration: 9, rate: 5 }]', {
    clients: 7,
    ops: 20,
    rate: 100,
  });
  expect(workload).toMatchObject({
    scenario: 'mine',
    clients: 7,
    pipeline: 4,
    ops: 20,
    durationSeconds: null,
    rate: 100,
    stages: null,
  });
});

test('default.yml spells out what runs when no scenario is named', async () => {
  const [spelled, implied] = await Promise.all(
    [parse(scenarioText('default')), { name: 'default' }].map((scenario) =>
      configOf({ scenario: { ...scenario, seed: 1 } }),
    ),
  );
  expect(spelled.config).toEqual(implied.config);
});

test('the shipped JSON Schema is current, takes every built-in scenario and refuses a mistyped one', async () => {
  const schema = z.toJSONSchema(scenarioSchema, { io: 'input' });
  await expect(`${JSON.stringify(schema, null, 2)}\n`).toMatchFileSnapshot(SCHEMA_FILE);
  const isValid = new Ajv2020({ allowUnionTypes: true }).compile(schema);
  const names = [...builtInScenarioNames(), SAVED, join(projectRoot, 'examples/modules.yml')];
  expect(names.filter((name) => !isValid(parse(scenarioText(name))))).toEqual([]);
  expect(isValid({ clinets: 5 })).toBe(false);
});

test('counts, times and instants are read as people write them', () => {
  expect(['10000', '10_000', '10k', '1m', '1.1K'].map(countBetween(1))).toEqual([1e4, 1e4, 1e4, 1e6, 1100]);
  expect(['60', '0.5', '90s', '5m', '2h', '250ms'].map(parseSeconds)).toEqual([60, 0.5, 90, 300, 7200, 0.25]);
  expect(['1970-01-01T00:01:00Z', '60'].map(parseInstant)).toEqual([60_000, 60_000]);
  for (const text of ['', '1.5', '1,000', '1e3', '0x10', '-1'])
    expect(() => countBetween(1)(text)).toThrow(/whole number/);
});

test.each([
  ['radish://example.test', { host: 'example.test', port: 9000, tls: undefined }],
  ['redis://me:p%40ss@[::1]:7000/3', { host: '::1', port: 7000, user: 'me', password: 'p@ss', database: 3 }],
  ['rediss://example.test', { port: 6379, tls: { insecure: false } }],
  ['unix:///run/a%20b.sock', { socketPath: '/run/a b.sock' }],
])('%s', async (url, target) => {
  expect(await resolveTarget({ url })).toMatchObject(target);
});
