import { InputError } from '../../../input/input-error.js';
import { suggestName } from '../../../input/nearest-name.js';
import { builtInScenarioNames, scenarioText } from '../../../sim/plan/scenario/read.js';
import { hanging } from '../../../sim/report/terminal/terminal-layout.js';
import { ExitCode } from '../../exit-code.js';
import type { Invocation } from '../invocation.js';

export async function scenariosCommand({ operands: [name] }: Invocation): Promise<number> {
  const names = builtInScenarioNames();
  if (name !== undefined && !names.includes(name)) {
    throw new InputError(`there is no built-in scenario "${name}"${suggestName(name, names)}`);
  }
  process.stdout.write(name === undefined ? await listing(names) : scenarioText(name));
  return ExitCode.passed;
}

async function listing(names: readonly string[]): Promise<string> {
  const { parse } = await import('yaml');
  const width = Math.max(...names.map((name) => name.length)) + 2;
  const lines = names.flatMap((name) => hanging(name.padEnd(width), parse(scenarioText(name)).description));
  return `${lines.join('\n')}\n`;
}
