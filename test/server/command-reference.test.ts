import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { COMMAND_GROUPS } from '../../src/server/commands/table.js';
import { projectRoot } from '../support/processes.js';

const PAGE = join(projectRoot, 'docs/commands.md');
const MARKER = '<!-- The rest is generated from the command table: npx vitest run command-reference --update -->\n';

function describeGroup({ title, commands }) {
  const rows = Object.entries(commands).map(
    ([name, { usage, help }]) => `| \`${`${name} ${usage}`.trim().replaceAll('|', '\\|')}\` | ${help} |\n`,
  );
  return `\n## ${title}\n\n| Command | Effect and reply |\n| --- | --- |\n${rows.join('')}`;
}

test('the reference page lists the command table', async () => {
  const [introduction] = readFileSync(PAGE, 'utf8').split(MARKER);
  await expect(introduction + MARKER + COMMAND_GROUPS.map(describeGroup).join('')).toMatchFileSnapshot(PAGE);
});
