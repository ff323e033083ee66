import { expect, test } from 'vitest';
import { parseCommandTemplate } from '../../../src/sim/workload/templates/template.js';
import { configOf, dryRun } from '../../support/dry-run.js';

const scenarioOf = (command) => ({ keys: 5, mix: { type: 100 }, types: { t: { ops: { only: { command } } } } });

test.each([
  ['set {key} {text:8}', ['SET', /^t_[1-5]$/, /^[a-zA-Z]{8}$/]],
  ['X a:{int:-3..3}:{choice:b|c} {float:-1..1}', ['X', /^a:(-[1-3]|[0-3]):[bc]$/, /^-?[01]\.\d{6}$/]],
  [`X '{"n": {int:7}}' "a \\"b\\"" ''`, ['X', /^\{"n": 7\}$/, /^a "b"$/, /^$/]],
  ['X {{tag}}{key} {vector:3} é', ['X', /^\{tag\}t_\d$/, /^.{12}$/s, /^\xc3\xa9$/]],
])('%s', async (command, [name, ...patterns]) => {
  const { next } = await dryRun(scenarioOf(command));
  for (let turn = 0; turn < 200; turn++) {
    expect(next()).toEqual([[name, ...patterns.map((pattern) => expect.stringMatching(pattern))]]);
  }
});

test('{key} is one key throughout a command, and {key2} another draw', async () => {
  const { next } = await dryRun(scenarioOf('X {key} {key2} {key}'));
  const commands = Array.from({ length: 50 }, next).flat();
  expect(commands.every(([, first, , again]) => first === again)).toBe(true);
  expect(commands.some(([, first, second]) => first !== second)).toBe(true);
});

test.each([
  ['flushdb', /FLUSHDB is never sent/],
  ['SUBSCRIBE news', /changes the state of the connection/],
  ['{choice:FLUSHDB} x', /starts with its name/],
  ['X {kye}', /did you mean "key"/],
  ['X {int:9..1}', /should be like \{int:1\.\.1000\}/],
  ['X "open', /not closed/],
])('refuses %s', (command, message) => {
  expect(() => parseCommandTemplate(command)).toThrow(message);
});

test('what a server version lacks is left out and named', async () => {
  const { config } = await configOf({}, 'redis', ['LCS']);
  expect(config.types.string.ops).not.toHaveProperty('lcs');
  expect(config.leftOut).toEqual(expect.arrayContaining(['string.lcs (LCS)', 'string.rpad']));
});
