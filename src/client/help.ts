import { printable } from '../display/printable.js';
import { WIDTH, wrap } from '../display/wrap.js';
import { suggestName } from '../input/nearest-name.js';
import { COMMAND_GROUPS, specsOf } from '../server/commands/table.js';

const INDENT = '  ';

const SPECS: Record<string, { usage: string; help: string }> = {
  ...specsOf('radish', 'shared', 'redis'),
  HELP: { usage: '[command]', help: 'List the commands, or explain one.' },
};
const NAMES = Object.keys(SPECS).sort();

function indented(text: string): string[] {
  return wrap(text, WIDTH - INDENT.length).map((line) => INDENT + line);
}

export function helpOverview(): string[] {
  return [
    ...COMMAND_GROUPS.flatMap(({ title, commands }) => [title, ...indented(Object.keys(commands).join(' '))]),
    '',
    'HELP command explains one. Tab completes a name. QUIT or EXIT leaves.',
    'Quote an argument that holds spaces: S_SET greeting "hello world"',
  ];
}

/** Undefined if there is no such command. */
export function helpFor(name: string): string[] | undefined {
  const spec = SPECS[name.toUpperCase()];
  return spec && [`${name.toUpperCase()} ${spec.usage}`.trimEnd(), ...indented(spec.help)];
}

export function describeUnknown(name: string): string {
  return `there is no command "${printable(name)}"${suggestName(name, NAMES)}`;
}

/** For readline: the completions of a command's name, or of the name after HELP, in the case it was typed in. */
export function complete(line: string): [completions: string[], typed: string] {
  const typed = /^\s*(?:help\s+)?(\S*)$/i.exec(line)?.[1];
  if (typed === undefined) return [[], line];
  const isLowerCase = typed !== typed.toUpperCase();
  const matches = NAMES.filter((name) => name.startsWith(typed.toUpperCase()));
  const ending = (name: string): string => (isLowerCase ? name.toLowerCase() : name).slice(typed.length);
  return [matches.map((name) => `${typed}${ending(name)}${matches.length === 1 ? ' ' : ''}`), typed];
}
