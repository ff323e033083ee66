/** What the first release offered to programs. The fixture was made from that release, and is never regenerated. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { builtInRegistry } from '../registry/index.js';
import { ExitCode } from '../src/cli/exit-code.js';
import { buildProgram } from '../src/cli/sim/program.js';
import * as library from '../src/index.js';
import { reportSchema } from '../src/sim/metrics/report-schema.js';
import { builtInScenarioNames } from '../src/sim/plan/scenario/read.js';
import { scenarioSchema } from '../src/sim/plan/scenario/schema.js';
import { projectRoot } from './support/processes.js';

const read = (path) => readFileSync(join(projectRoot, path), 'utf8');
const released = JSON.parse(read('test/fixtures/sim/contract-v1.json'));
const missing = (wanted, offered) => wanted.filter((name) => !offered.includes(name));

function pathsIn(schema) {
  const root = z.toJSONSchema(schema, { io: 'input' });
  function walk(node, at) {
    const {
      anyOf = [],
      items,
      additionalProperties: rest,
      properties = {},
    } = root.$defs?.[node.$ref?.split('/').pop()] ?? node;
    return [
      ...anyOf.flatMap((option) => walk(option, at)),
      ...(items ? walk(items, `${at}[]`) : []),
      ...(typeof rest === 'object' ? walk(rest, `${at}.*`) : []),
      ...Object.entries(properties).flatMap(([name, child]) => [`${at}.${name}`, ...walk(child, `${at}.${name}`)]),
    ];
  }
  return walk(root, '');
}

test.each(Object.entries(released.flags))('%s takes its flags', (name, flags) => {
  const { options } = buildProgram([], () => {}).commands.find((command) => command.name() === name);
  expect(
    missing(
      flags,
      options.map(({ long, required }) => long + (required ? ' VALUE' : '')),
    ),
  ).toEqual([]);
});

test('exit codes, exports, report fields, scenario keys, scenarios and operations are all there', () => {
  const operations = builtInRegistry.types.flatMap(({ name, dialects, ops }) =>
    dialects.flatMap((dialect) => Object.keys(ops).map((id) => `${dialect} ${name}.${id}`)),
  );
  expect(ExitCode).toMatchObject(released.exitCodes);
  expect(missing(released.exports, Object.keys(library))).toEqual([]);
  expect(missing(released.types, read('dist/src/index.d.ts').match(/\w+/g))).toEqual([]);
  expect(missing(released.reportFields, pathsIn(reportSchema))).toEqual([]);
  expect(missing(released.scenarioKeys, pathsIn(scenarioSchema))).toEqual([]);
  expect(missing(released.scenarios, builtInScenarioNames())).toEqual([]);
  expect(missing(released.operations, operations)).toEqual([]);
});
