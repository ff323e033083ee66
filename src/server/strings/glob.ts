import { CommandError } from '../command-error.js';
import { formatBytes, LIMITS } from '../limits.js';

const STAR = Symbol('*');
const ANY_BYTE = new Uint8Array(256).fill(1);

/** A star, one byte, or a table of the bytes that fit. */
type Element = typeof STAR | number | Uint8Array;

/** Steps that each byte of text earns a pattern, on top of `LIMITS.patternSteps`. */
const STEPS_PER_BYTE = 16;

export function assertPatternSize(pattern: string): void {
  if (pattern.length <= LIMITS.patternBytes) return;
  throw new CommandError(`ERR a pattern exceeds the limit of ${formatBytes(LIMITS.patternBytes)}`);
}

/**
 * Redis's patterns: `*`, `?`, `[a-z]`, `[^a]` and `\`. The pattern is read once, so its length costs nothing for each
 * text. Only the latest star is ever retried, which is enough for patterns without alternatives. That can still take
 * the square of a text's length, so the steps are counted.
 */
export class Glob {
  private readonly elements: Element[] = [];
  private readonly shortestMatch: number;
  private stepsLeft: number = LIMITS.patternSteps;

  constructor(pattern: string) {
    assertPatternSize(pattern);
    for (let at = 0; at < pattern.length; at++) {
      if (pattern[at] === '[') at = this.readClass(pattern, at + 1);
      else if (pattern[at] === '?') this.elements.push(ANY_BYTE);
      else if (pattern[at] === '\\' && at + 1 < pattern.length) this.elements.push(pattern.charCodeAt(++at));
      else if (pattern[at] !== '*') this.elements.push(pattern.charCodeAt(at));
      else if (this.elements.at(-1) !== STAR) this.elements.push(STAR);
    }
    this.shortestMatch = this.elements.filter((element) => element !== STAR).length;
  }

  /** Throws CommandError once the texts so far have taken too many steps. */
  matches(text: string): boolean {
    const verdict = this.tryToMatch(text);
    if (verdict !== undefined) return verdict;
    throw new CommandError(`ERR matching the pattern exceeds the limit of ${LIMITS.patternSteps / 1e6} million steps`);
  }

  /** Undefined in place of that error. */
  tryToMatch(text: string): boolean | undefined {
    if (text.length < this.shortestMatch) return false;
    const { elements } = this;
    this.stepsLeft = Math.min(this.stepsLeft, LIMITS.patternSteps) + STEPS_PER_BYTE * text.length;
    let at = 0;
    let afterStar = 0;
    let retryFrom = 0;
    for (let index = 0; index < text.length; ) {
      if (--this.stepsLeft < 0) return undefined;
      const element = elements[at++];
      if (element === STAR) {
        if (at === elements.length) return true;
        afterStar = at;
        retryFrom = index;
        continue;
      }
      const byte = text.charCodeAt(index++);
      if (typeof element === 'object' ? element[byte] === 1 : element === byte) continue;
      if (afterStar === 0) return false;
      at = afterStar;
      index = ++retryFrom;
    }
    return at + Number(elements[at] === STAR) === elements.length;
  }

  /** Returns where the class ends. One that is never closed runs to the end of the pattern. */
  private readClass(pattern: string, start: number): number {
    const isNegated = pattern[start] === '^';
    const table = new Uint8Array(256).fill(Number(isNegated));
    let at = isNegated ? start + 1 : start;
    for (; at < pattern.length && pattern[at] !== ']'; at++) {
      const isEscaped = pattern[at] === '\\' && at + 1 < pattern.length;
      const from = pattern.charCodeAt(isEscaped ? ++at : at);
      if (!isEscaped && pattern[at + 1] === '-' && at + 2 < pattern.length) at += 2;
      const to = pattern.charCodeAt(at);
      table.fill(Number(!isNegated), Math.min(from, to), Math.max(from, to) + 1);
    }
    this.elements.push(table);
    return at;
  }
}

export function matchesGlob(pattern: string, text: string): boolean {
  return new Glob(pattern).matches(text);
}
