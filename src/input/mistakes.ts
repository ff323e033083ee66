import type { z } from 'zod';
import { InputError } from './input-error.js';
import { suggestName } from './nearest-name.js';

export type SettingPath = readonly PropertyKey[];

/** Unchecked settings, and a way to say where one of them was written. */
export interface SettingsSource {
  readonly data: unknown;
  /** `file:line` of the setting, or of its nearest parent that exists. */
  locate(path: SettingPath): string;
}

export interface Mistake {
  readonly path: SettingPath;
  readonly message: string;
}

type Checked<T> = { value: T; mistakes: [] } | { value: undefined; mistakes: Mistake[] };

const EXPECTED: Record<string, string> = { object: 'a mapping', record: 'a mapping', array: 'a list', string: 'text' };

/** Checks data against a schema of strict objects. Returns every mistake; an unknown key gets the nearest valid one. */
export function checkSettings<T>(schema: z.ZodType<T>, data: unknown): Checked<T> {
  const validNames = new Map<readonly string[], string[]>();
  const result = schema.safeParse(data, {
    error: (issue) => {
      if (issue.code === 'unrecognized_keys')
        validNames.set(issue.keys, Object.keys((issue.inst as z.ZodObject).shape));
      if (issue.code !== 'invalid_type') return undefined;
      if (issue.input === undefined) return 'is missing';
      return `expected ${EXPECTED[issue.expected] ?? `a ${issue.expected}`}, not ${describeValue(issue.input)}`;
    },
  });
  if (result.success) return { value: result.data, mistakes: [] };
  const mistakes = result.error.issues.flatMap((issue): Mistake[] =>
    issue.code === 'unrecognized_keys'
      ? issue.keys.map((key) => ({
          path: [...issue.path, key],
          message: `unknown setting${suggestName(key, validNames.get(issue.keys) ?? [])}`,
        }))
      : [{ path: issue.path, message: issue.message }],
  );
  return { value: undefined, mistakes };
}

export function describeValue(value: unknown): string {
  if (value === null) return 'an empty value';
  if (Array.isArray(value)) return 'a list';
  return typeof value === 'object' ? 'a mapping' : `"${String(value).slice(0, 60)}"`;
}

/** One error that lists the mistakes in the order of their lines, each as `file:line: path: message`. */
export function mistakesError(source: SettingsSource, mistakes: readonly Mistake[]): InputError {
  const lines = mistakes.map(({ path, message }) =>
    [source.locate(path), path.map(String).join('.'), message].filter(Boolean).join(': '),
  );
  return new InputError(lines.sort(new Intl.Collator('en', { numeric: true }).compare).join('\n'));
}
