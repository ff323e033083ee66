import { closest } from 'fastest-levenshtein';

/** The end of a message about an unknown name: `; did you mean "x"?`, or nothing when no name is valid. */
export function suggestName(name: string, validNames: readonly string[]): string {
  if (validNames.length === 0) return '';
  const lowered = validNames.map((valid) => valid.toLowerCase());
  return `; did you mean "${validNames[lowered.indexOf(closest(name.toLowerCase(), lowered))]}"?`;
}
