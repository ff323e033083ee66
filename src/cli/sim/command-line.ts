import { withoutCredentials } from '../../display/secrets.js';
import { longFlagOf, ROWS, type SettingName } from '../../sim/settings/index.js';
import type { CommandName } from '../../sim/settings/setting.js';

/** Arguments with `--flag=value` split in two, and without secrets or the `dropped` settings. */
export function passOn(argv: readonly string[], dropped: readonly SettingName[]): string[] {
  const words: string[] = [];
  for (let index = 0; index < argv.length; index++) {
    const [, word = argv[index], attached] = /^(--[a-z0-9-]+)=(.*)$/s.exec(argv[index]) ?? [];
    const [name, setting] = ROWS.find(([, row]) => longFlagOf(row) === word) ?? [];
    const value = setting?.parse ? (attached ?? argv[++index]) : undefined;
    if (setting?.withheld === 'all' || (name && dropped.includes(name))) continue;
    words.push(word);
    if (value !== undefined) words.push(setting?.withheld === 'credentials' ? withoutCredentials(value) : value);
  }
  return words;
}

/** Of a command line that mixes them with another program's, the flags of one of our commands. */
export function onlyOwnFlags(argv: readonly string[], command: CommandName): string[] {
  return argv.flatMap((word, index) => {
    const [, setting] =
      ROWS.find(([, row]) => row.on.includes(command) && longFlagOf(row) === word.split('=')[0]) ?? [];
    if (!setting) return [];
    return setting.parse && !word.includes('=') ? [word, argv[index + 1]] : [word];
  });
}

/** A line for a POSIX shell. */
export function shellLine(words: readonly string[]): string {
  return words.map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`)).join(' ');
}

/** The command that repeats a run. */
export function repeatCommand(argv: readonly string[], seed: number): string {
  const dropped = ROWS.filter(([, { withheld }]) => withheld === 'fromRepeat').map(([name]) => name);
  return shellLine(['radish-sim', ...passOn(argv, dropped), '--seed', `${seed}`]);
}
