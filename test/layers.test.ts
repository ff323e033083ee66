/** Imports point one way, as docs/architecture.md draws it. */
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { projectRoot } from './support/processes.js';

const SHARED = ['src/package', 'src/display/', 'src/input/', 'src/protocol/'];
const simulator = (names) => names.split(' ').map((name) => `src/sim/${name}`);

/** In each stack, a layer may import from those before it. */
const STACKS = [
  [
    ...SHARED,
    ...simulator('settings/ protocols/ workload/contract'),
    'registry/',
    ...simulator(
      'workload/ metrics/ recording/ target/ ownership/ verify/ engine/ messaging/ traffic/ threads/ gate/ plan/ report/ jobs/',
    ),
    ...['src/cli/', 'src/index'],
  ],
  [...SHARED, 'src/server/', 'src/client/', 'src/cli/', 'src/index'],
];

function isAllowed(from, to) {
  if (from.startsWith('registry/')) return to.startsWith('registry/') || to.startsWith('src/sim/workload/contract');
  if (to.includes('/shortcuts/'))
    return from.includes('/shortcuts/') || (from.includes('/threads/') && to.endsWith('/index.js'));
  return STACKS.some((stack) => {
    const [upper, lower] = [from, to].map((path) => stack.findIndex((layer) => path.startsWith(layer)));
    return lower !== -1 && lower <= upper;
  });
}

test('no file imports from a layer above its own, or from the other side', () => {
  const files = ['src', 'registry'].flatMap((folder) =>
    readdirSync(join(projectRoot, folder), { recursive: true }).map((name) => join(folder, name)),
  );
  const imports = files
    .filter((file) => file.endsWith('.ts'))
    .flatMap((file) =>
      [...readFileSync(join(projectRoot, file), 'utf8').matchAll(/(?:from |import\()'(\.[^']+)'/g)].map(([, path]) => [
        file,
        join(dirname(file), path),
      ]),
    );
  expect(imports.length).toBeGreaterThan(500);
  expect(imports.filter(([from, to]) => !isAllowed(from, to))).toEqual([]);
});

test.each([
  ['src/sim/engine/phase.ts', 'src/sim/plan/plan.js'],
  ['src/sim/workload/compile.ts', 'src/sim/engine/shortcuts/stencil.js'],
  ['src/sim/jobs/ab.ts', 'src/server/index.js'],
  ['src/server/listener.ts', 'src/sim/settings/values.js'],
  ['registry/hash.ts', 'src/sim/settings/values.js'],
])('%s could not import %s', (from, to) => {
  expect(isAllowed(from, to)).toBe(false);
});
