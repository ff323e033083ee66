import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { COMMANDS } from '../../../src/cli/sim/catalogue.js';
import { repeatCommand } from '../../../src/cli/sim/command-line.js';
import { helpOf, ROWS } from '../../../src/sim/settings/index.js';
import { SECTIONS } from '../../../src/sim/settings/setting.js';
import { projectRoot } from '../../support/processes.js';

const LEAD = `# Flags

Made from the table in \`src/sim/settings/table.ts\`. \`radish-sim COMMAND --help\` has the flags of one command.

Counts may be written \`10000\`, \`10_000\`, \`10k\` or \`1m\`, and times \`60\`, \`0.5\`, \`250ms\`, \`1m30s\` or \`2h\`. A flag beats
the scenario, which beats the default. A flag given twice, or one that nothing uses, gets a notice.
`;

test('the flag reference is current (update it with `vitest run --update`)', async () => {
  const cell = (text) => text.replaceAll('|', '\\|');
  const sections = SECTIONS.map((section) => {
    const rows = ROWS.filter(([, setting]) => setting.section === section).map(([name, setting]) => {
      const meaning = helpOf(setting).replaceAll('<', '&lt;');
      return `| \`${cell(setting.flag)}\` | ${setting.inScenario ? `\`${name}\`` : ''} | ${cell(meaning)} | ${setting.on.join(', ')} |\n`;
    });
    return `\n## ${section}\n\n| Flag | In a scenario | Meaning | Commands |\n| --- | --- | --- | --- |\n${rows.join('')}`;
  });
  await expect(LEAD + sections.join('')).toMatchFileSnapshot(join(projectRoot, 'docs/simulator/reference/flags.md'));
});

test('the command that repeats a run takes a value for a value, whatever it looks like', () => {
  const argv = ['run', '--key-prefix', '--seed', '--password=x', '--seed', '1', '--url', 'redis://a:b@c', '--json'];
  expect(repeatCommand(argv, 7)).toBe('radish-sim run --key-prefix --seed --url redis://c --json --seed 7');
});

test('so is the list of commands', async () => {
  const rows = Object.entries(COMMANDS).map(
    ([name, { purpose, operands = '', summary }]) =>
      `| ${purpose} | \`${`${name} ${operands}`.trim()}\` | ${summary} |\n`,
  );
  const page = join(projectRoot, 'docs/simulator/reference/commands.md');
  const table = `| Purpose | Command | What it does |\n| --- | --- | --- |\n${rows.join('')}`;
  await expect(readFileSync(page, 'utf8').replace(/^(\|.*\n)+/m, table)).toMatchFileSnapshot(page);
});
