/** The manual's commands are run as they stand, but on free ports and for less time. */
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { launchCluster } from './support/cluster.js';
import { launch, programPath, projectRoot, scratchFolder, until } from './support/processes.js';
import { describeWith, launchMemcached, launchRedis } from './support/redis.js';
import { connectTo, launchSim } from './support/simulator.js';

const read = (page) => readFileSync(join(projectRoot, page), 'utf8');
const pagesIn = (folder) =>
  readdirSync(join(projectRoot, folder), { recursive: true })
    .filter((name) => name.endsWith('.md'))
    .map((name) => join(folder, name));
const GUIDE = pagesIn('docs/simulator/guide');
const PAGES = [
  'README.md',
  'docs/index.md',
  'docs/install.md',
  'docs/architecture.md',
  ...pagesIn('docs/simulator'),
  ...pagesIn('docs/server'),
];

/** `make` has tests of its own, and would run these again. */
const blocksOf = (page) =>
  [...read(page).matchAll(/^```sh\n(.*?)^```/gms)]
    .map(([, block]) => block)
    .filter((block) => !/^(make|npm) /m.test(block));

const SERVERS = {
  6379: async () => (await launchRedis()).port,
  6380: async () => (await launchRedis()).port,
  11211: async () => (await launchMemcached()).port,
  7000: async () => (await launchCluster({ replicas: 0 }))[0].port,
};

function shortened(block) {
  return block
    .replace(/(--duration|--test-time) \w+/g, '$1 1')
    .replace(/--warmup \w+/g, '--warmup 0.1')
    .replace(/(capacity .*?) -c 50/, '$1 -c 2 --duration 0.2')
    .replace(/(--repeat \d|noisy-neighbour)/, (found) =>
      found.startsWith('--') ? '--duration 0.2' : `${found} --duration 2 --set groups.batch.startAfter=1`,
    );
}

async function runBlocks(page, blocks) {
  const folder = scratchFolder();
  writeFileSync(
    join(folder, 'radish-sim'),
    `#!/bin/sh\nexec "${process.execPath}" "${programPath('radish-sim')}" "$@"\n`,
    { mode: 0o755 },
  );
  const ports = {};
  for (const [port, start] of Object.entries(SERVERS)) if (blocks.join().includes(port)) ports[port] = await start();
  if (blocks.join().includes(' record ')) {
    const { ask } = await connectTo(ports[6379], 'redis');
    launchSim([`loadrun -p ${ports[6379]} --reads 90% --num-keys 200 --rate 200 --duration 20`]);
    await until(async () => /cmdstat_get/.test(await ask('INFO', 'commandstats')));
  }
  const failures = [];
  for (const block of blocks) {
    const script = shortened(block).replace(/\b(6379|6380|11211|7000)\b/g, (port) => ports[port]);
    // A busy machine may trip a threshold on time. Nothing else may fail.
    const lenient = `radish-sim() { local out; out=$(command radish-sim "$@") || tail -3 <<< "$out" | grep -Eq '^FAILED: (threshold not met: (delivery.)?p99|regression|no rate)'; local code=$?; echo "$out"; return $code; }`;
    const { code, stdout, stderr } = await launch('bash', ['-ec', `${lenient}\n${script}`], {
      cwd: folder,
      env: { PATH: `${folder}:${process.env.PATH}` },
    }).exited;
    if (code !== 0) failures.push(`${page}: ${script}${stdout.slice(-400)}${stderr.slice(-400)}`);
  }
  return failures;
}

describeWith('memcached', 'the commands of', () => {
  test.each(['README.md', ...GUIDE].filter((page) => blocksOf(page).length > 0))('%s work', async (page) => {
    expect(await runBlocks(page, blocksOf(page))).toEqual([]);
  });

  test('a page that had rotted would not', async () => {
    const rotten = [
      'radish-sim loadrun -p 6379 --clients 5\n',
      'radish-sim run -p 6379 -n 1 --command "LPOP {key} x"\n',
    ];
    expect(await runBlocks('rotten', rotten)).toHaveLength(2);
  });
});

test('every link leads to a file, and to a heading that it has', () => {
  const anchorOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  const links = PAGES.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g)].map(([, path, anchor]) => ({
      page,
      file: path ? join(dirname(page), path) : page,
      anchor,
    })),
  );
  const isDead = ({ file, anchor }) =>
    !existsSync(join(projectRoot, file)) ||
    (anchor && ![...read(file).matchAll(/^#+ (.*)/gm)].some(([, heading]) => anchorOf(heading) === anchor));
  expect([links.length > 100, links.filter(isDead)]).toEqual([true, []]);
});

test('every message that troubleshooting lists is one that the simulator has', () => {
  const source = readdirSync(join(projectRoot, 'dist/bundle'))
    .map((name) => (name.endsWith('.cjs') ? read(`dist/bundle/${name}`) : ''))
    .join();
  const quoted = [...read('docs/simulator/guide/troubleshooting.md').matchAll(/^\| `([^`]+)`/gm)].flatMap(
    ([, message]) => message.split(/ … |: |, /),
  );
  expect([quoted.length > 20, quoted.filter((words) => !source.toLowerCase().includes(words.toLowerCase()))]).toEqual([
    true,
    [],
  ]);
});
