import {
  acknowledged,
  type Call,
  expiring,
  holding,
  ifPresent,
  type Rule,
  redisRange,
  type Step,
  type Steps,
  step,
} from './step.js';

const textOf = ({ states }: Call<'string'>, index = 0): string => states[index]?.content ?? '';

/** The workload's values are ASCII, so bytes and code points agree. */
function rewrite(change: (text: string, args: readonly string[]) => string): Step {
  return ifPresent('string', 1, ([stored], call) => {
    const text = change(stored.content, call.args);
    return { expected: acknowledged(call, text), next: [holding('string', text, stored)] };
  });
}

function plus(text: string, [amount = '1']: readonly string[]): string {
  return String(Number(text) + Number(amount));
}

const incrementAfterReading = ifPresent('string', 1, ([stored], { args }) => ({
  expected: stored.content,
  next: [holding('string', plus(stored.content, args), stored)],
}));

const redisIncrement = step('string', 1, (call) => {
  const text = plus(textOf(call), call.args);
  return { expected: text, next: [holding('string', text, call.states[0])] };
});

const read = ifPresent('string', 1, ([stored]) => ({ expected: stored.content }));

export const stringSteps: Steps = {
  S_GET: read,
  S_SET: step('string', 1, (call) => ({
    expected: acknowledged(call),
    next: [expiring(holding('string', call.args[0], null), call.args[1], call.time)],
  })),
  S_APPEND: rewrite((text, [suffix]) => text + suffix),
  S_RPAD: rewrite((text, [length, filler]) => text.padEnd(Number(length), filler)),
  S_LPAD: rewrite((text, [length, filler]) => text.padStart(Number(length), filler)),
  S_INCR: rewrite(plus),
  S_INCRBY: rewrite(plus),
  S_GINCR: incrementAfterReading,
  S_GINCRBY: incrementAfterReading,
  S_LEN: ifPresent('string', 1, ([stored]) => ({ expected: stored.content.length })),
  S_GETRANGE: ifPresent('string', 1, ([stored], { args: [start, end] }) => ({
    expected: stored.content.slice(Number(start) - 1, Number(end)),
  })),
  S_COMPLEN: ifPresent('string', 2, ([a, b]) => ({ expected: Number(a.content.length === b.content.length) })),
  S_LCS: ifPresent('string', 2, ([a, b], { dialect }) => {
    const length = longestCommonLength(a.content, b.content);
    const subsequence = commonSubsequence(a.content, b.content, length);
    return { expected: dialect === 'radish-original' ? [subsequence, length] : subsequence };
  }),

  GET: read,
  SET: step('string', 1, ({ args: [text, , seconds], time }) => ({
    expected: 'OK',
    next: [expiring(holding('string', text, null), seconds, time)],
  })),
  APPEND: step('string', 1, (call) => {
    const text = textOf(call) + call.args[0];
    return { expected: text.length, next: [holding('string', text, call.states[0])] };
  }),
  INCR: redisIncrement,
  INCRBY: redisIncrement,
  STRLEN: step('string', 1, (call) => ({ expected: textOf(call).length })),
  GETRANGE: step('string', 1, (call) => ({
    expected: textOf(call).slice(...redisRange(textOf(call).length, call.args[0], call.args[1])),
  })),
  LCS: step('string', 2, (call) => {
    const [a, b] = [textOf(call, 0), textOf(call, 1)];
    return { expected: commonSubsequence(a, b, longestCommonLength(a, b)) };
  }),
};

/** Several subsequences may be longest, and any of them is right. */
function commonSubsequence(a: string, b: string, length: number): Rule {
  return {
    description: `a common subsequence of ${length} characters`,
    accepts: (answer) =>
      typeof answer === 'string' && answer.length === length && isSubsequence(answer, a) && isSubsequence(answer, b),
  };
}

function isSubsequence(part: string, whole: string): boolean {
  let found = 0;
  for (let at = 0; at < whole.length && found < part.length; at++) if (whole[at] === part[found]) found++;
  return found === part.length;
}

/** `ends[k]` is the shortest prefix of `b` that has k + 1 characters in common with what has been read of `a`. */
function longestCommonLength(a: string, b: string): number {
  const places = new Map<string, number[]>();
  for (let at = b.length - 1; at >= 0; at--) {
    if (!places.get(b[at])?.push(at)) places.set(b[at], [at]);
  }
  const ends: number[] = [];
  for (const character of a) {
    let length = ends.length;
    for (const place of places.get(character) ?? []) {
      while (length > 0 && ends[length - 1] >= place) length--;
      ends[length] = place;
    }
  }
  return ends.length;
}
