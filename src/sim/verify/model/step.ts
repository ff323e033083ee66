/**
 * The model: what each command should answer, and leave behind, as pure functions. It is written from the commands'
 * descriptions and shares no code with the server. It covers the forms that the built-in types send.
 */
import type { Dialect } from '../../../protocol/dialect.js';

interface Contents {
  string: string;
  list: readonly string[];
  hash: ReadonlyMap<string, string>;
  set: ReadonlySet<string>;
  zset: ReadonlyMap<string, number>;
}

export type TypeName = keyof Contents;

/** A moment that is only known to lie between two times, in milliseconds. */
export interface Span {
  readonly from: number;
  readonly to: number;
}

export interface Stored<Type extends TypeName = TypeName> {
  readonly type: Type;
  readonly content: Contents[Type];
  readonly expires: Span | null;
}

/** Null is a missing key. */
export type KeyState<Type extends TypeName = TypeName> = Stored<Type> | null;

/** A reply with the differences that do not matter taken out: statuses and integers are text. */
export type Answer = string | null | readonly Answer[];

/** For a command with more than one right answer. */
export interface Rule {
  readonly description: string;
  accepts(answer: Answer): boolean;
}

export type Expected = string | number | null | readonly Expected[] | Rule;

export interface Call<Type extends TypeName = TypeName> {
  readonly keys: readonly string[];
  /** One for each key. */
  readonly states: readonly KeyState<Type>[];
  /** The arguments after the keys. */
  readonly args: readonly string[];
  readonly dialect: Dialect;
  /** When the server ran the command. */
  readonly time: Span;
  /** What the server said, for a command that chooses at random. Undefined if the reply was lost. */
  readonly answer: Answer | undefined;
}

export interface Outcome {
  readonly expected: Expected;
  /** The new state of each key, from the first; keys beyond it are unchanged. */
  readonly next?: readonly KeyState[];
}

export interface Step {
  /** How many leading arguments are keys. */
  readonly keyCount: number;
  /** Undefined if the model cannot tell what happened. */
  run(call: Call): Outcome | undefined;
}

export type Steps = Readonly<Record<string, Step>>;

/** A step on keys that are of one type or missing. */
export function step<Type extends TypeName>(
  type: Type,
  keyCount: number,
  run: (call: Call<Type>) => Outcome | undefined,
): Step {
  return {
    keyCount,
    run: (call) => (call.states.every((state) => !state || state.type === type) ? run(call as Call<Type>) : undefined),
  };
}

/** A step of a Radish command, which answers nil and changes nothing if a key is missing. */
export function ifPresent<Type extends TypeName>(
  type: Type,
  keyCount: number,
  run: (stored: readonly Stored<Type>[], call: Call<Type>) => Outcome,
): Step {
  return step(type, keyCount, (call) =>
    call.states.includes(null) ? { expected: null } : run(call.states as readonly Stored<Type>[], call),
  );
}

/** A key with new content and the TTL it had. A collection with nothing in it is no key. */
export function holding<Type extends TypeName>(type: Type, content: Contents[Type], before: KeyState): KeyState {
  const held: Contents[TypeName] = content;
  const isEmpty = typeof held !== 'string' && ('size' in held ? held.size : held.length) === 0;
  return isEmpty ? null : { type, content, expires: before?.expires ?? null };
}

export function expiring(state: KeyState, seconds: string | undefined, time: Span): KeyState {
  const delay = 1000 * Number(seconds);
  return state && seconds !== undefined
    ? { ...state, expires: { from: time.from + delay, to: time.to + delay } }
    : state;
}

/** The Julia server acknowledges most writes with 1, whatever ours says. */
export function acknowledged({ dialect }: Call, reply: Expected = 'OK'): Expected {
  return dialect === 'radish-original' ? 1 : reply;
}

/** Redis's positions: from 0, both ends included, negative from the end. The result is for `slice`. */
export function redisRange(length: number, start: string, stop: string): [number, number] {
  const [first, last] = [Number(start), Number(stop)].map((position) => (position < 0 ? length + position : position));
  return [Math.max(0, first), Math.max(0, last + 1)];
}

/** A rule that shows a value, which is put into words only if it is broken. */
export class ValueRule implements Rule {
  readonly accepts: (answer: Answer) => boolean;
  private readonly lead: string;
  private readonly value: Iterable<unknown>;

  constructor(lead: string, value: Iterable<unknown>, accepts: (answer: Answer) => boolean) {
    this.lead = lead;
    this.value = value;
    this.accepts = accepts;
  }

  get description(): string {
    return `${this.lead} ${JSON.stringify([...this.value].flat())}`;
  }
}

/** Each of some names once, in any order. The names of a map are each followed by their value. */
export function inAnyOrder(expected: ReadonlySet<string> | ReadonlyMap<string, string>): Rule {
  const width = expected instanceof Map ? 2 : 1;
  return new ValueRule('in any order,', expected, (answer) => {
    if (!Array.isArray(answer) || answer.length !== width * expected.size) return false;
    const seen = new Set<string>();
    for (let at = 0; at < answer.length; at += width) {
      if (expected instanceof Map ? expected.get(answer[at]) !== answer[at + 1] : !expected.has(answer[at]))
        return false;
      seen.add(answer[at]);
    }
    return seen.size === expected.size;
  });
}

export function isRule(expected: Expected): expected is Rule {
  return typeof expected === 'object' && expected !== null && 'accepts' in expected;
}

export function matches(expected: Expected, answer: Answer): boolean {
  if (expected === answer) return true;
  if (isRule(expected)) return expected.accepts(answer);
  if (!Array.isArray(expected)) return typeof expected === 'number' && String(expected) === answer;
  return (
    Array.isArray(answer) &&
    answer.length === expected.length &&
    expected.every((item, at) => matches(item, answer[at]))
  );
}
