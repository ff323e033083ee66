import { withoutCredentials } from '../../display/secrets.js';

const URL_FLAGS = ['--url', '--base', '--candidate'];

/** Arguments with `--flag=value` split in two, and without `--password` or a URL's credentials. */
export function withoutSecrets(argv: readonly string[]): string[] {
  const words = withoutFlags(argv, ['--password']);
  return words.map((word, index) => (URL_FLAGS.includes(words[index - 1]) ? withoutCredentials(word) : word));
}

/** Drops flags that take a value, with their values. */
export function withoutFlags(argv: readonly string[], names: readonly string[]): string[] {
  const words: string[] = [];
  for (let index = 0; index < argv.length; index++) {
    const [, name = argv[index], value] = /^(--[a-z-]+)=(.*)$/s.exec(argv[index]) ?? [];
    if (!names.includes(name)) words.push(...(value === undefined ? [name] : [name, value]));
    else if (value === undefined) index++;
  }
  return words;
}

/** A line for a POSIX shell. */
export function shellLine(words: readonly string[]): string {
  return words.map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`)).join(' ');
}

/** The command that repeats a run. */
export function repeatCommand(argv: readonly string[], seed: number): string {
  return shellLine([
    'radish-sim',
    ...withoutFlags(withoutSecrets(argv), ['--seed', '--start-at']),
    '--seed',
    `${seed}`,
  ]);
}
