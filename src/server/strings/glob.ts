const NO_MATCH = -1;

/**
 * Redis's patterns: `*`, `?`, `[a-z]`, `[^a]` and `\`. Only the latest star is ever retried, which is enough for
 * patterns without alternatives and keeps the time within pattern length × text length.
 */
export function matchesGlob(pattern: string, text: string): boolean {
  let at = 0;
  let afterStar = NO_MATCH;
  let retryFrom = 0;
  for (let index = 0; index < text.length; ) {
    if (pattern[at] === '*') {
      afterStar = ++at;
      if (at === pattern.length) return true;
      retryFrom = index;
      continue;
    }
    at = at < pattern.length ? matchOne(pattern, at, text[index++]) : NO_MATCH;
    if (at !== NO_MATCH) continue;
    if (afterStar === NO_MATCH) return false;
    at = afterStar;
    index = ++retryFrom;
  }
  while (pattern[at] === '*') at++;
  return at === pattern.length;
}

/** Matches one character against the element at `at`, and returns where the next element starts. */
function matchOne(pattern: string, at: number, character: string): number {
  if (pattern[at] === '?') return at + 1;
  if (pattern[at] === '[') return matchClass(pattern, at + 1, character);
  const literal = pattern[at] === '\\' && at + 1 < pattern.length ? at + 1 : at;
  return pattern[literal] === character ? literal + 1 : NO_MATCH;
}

/** A class that is never closed runs to the end of the pattern. */
function matchClass(pattern: string, start: number, character: string): number {
  const isNegated = pattern[start] === '^';
  let isListed = false;
  let at = isNegated ? start + 1 : start;
  for (; at < pattern.length && pattern[at] !== ']'; at++) {
    if (pattern[at] === '\\' && at + 1 < pattern.length) at++;
    else if (pattern[at + 1] === '-' && at + 2 < pattern.length) {
      const [from, to] = [pattern[at], pattern[at + 2]];
      if ((from <= character && character <= to) || (to <= character && character <= from)) isListed = true;
      at += 2;
      continue;
    }
    if (pattern[at] === character) isListed = true;
  }
  return isListed === isNegated ? NO_MATCH : Math.min(at + 1, pattern.length);
}
