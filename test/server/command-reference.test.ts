import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { COMMAND_GROUPS } from '../../src/server/commands/table.js';
import { projectRoot } from '../support/processes.js';

const PAGE = join(projectRoot, 'docs/server/reference/commands.md');
const MARKER = '<!-- The rest is generated from the command table: npx vitest run command-reference --update -->\n';

/** A section whose table is aligned as the formatter wants it. */
function describeGroup({ title, commands }) {
  const syntax = (name, usage) => `\`${`${name} ${usage}`.trim().replaceAll('|', '\\|')}\``;
  const head = ['Command', 'Effect and reply'];
  const body = Object.entries(commands).map(([name, { usage, help }]) => [syntax(name, usage), help]);
  const widths = head.map((_, column) => Math.max(...[head, ...body].map((row) => row[column].length)));
  const rows = [head, widths.map((width) => '-'.repeat(width)), ...body];
  const line = (row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |\n`;
  return `\n## ${title}\n\n${rows.map(line).join('')}`;
}

test('the reference page lists the command table', async () => {
  const [introduction] = readFileSync(PAGE, 'utf8').split(MARKER);
  await expect(introduction + MARKER + COMMAND_GROUPS.map(describeGroup).join('')).toMatchFileSnapshot(PAGE);
});
