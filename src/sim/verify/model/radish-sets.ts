import {
  acknowledged,
  type Call,
  expiring,
  holding,
  ifPresent,
  inAnyOrder,
  type Outcome,
  type Rule,
  type Steps,
  type Stored,
  step,
  ValueRule,
} from './step.js';

function someOf(members: ReadonlySet<string>, wanted: number): Rule {
  const count = Math.min(wanted, members.size);
  return new ValueRule(`${count} different ones of`, members, (answer) => {
    const isRightLength = Array.isArray(answer) && answer.length === count && new Set(answer).size === count;
    return isRightLength && answer.every((member) => members.has(member));
  });
}

function removing(set: Stored<'set'>, gone: readonly unknown[]): Outcome['next'] {
  return [holding('set', new Set([...set.content].filter((member) => !gone.includes(member))), set)];
}

function pop({ states: [set], args: [count = '1'], answer }: Call<'set'>): Outcome | undefined {
  if (set === null) return { expected: null };
  if (answer === undefined) return undefined;
  return { expected: someOf(set.content, Number(count)), next: removing(set, Array.isArray(answer) ? answer : []) };
}

export const radishSetSteps: Steps = {
  SET_ADD: step('set', 1, (call) => {
    const [before] = call.states;
    const after = holding('set', new Set(before?.content).add(call.args[0]), before);
    return { expected: acknowledged(call), next: [before ? after : expiring(after, call.args[1], call.time)] };
  }),
  SET_GET: ifPresent('set', 1, ([{ content }], { args: [count] }) => ({
    expected: count === undefined ? inAnyOrder(content) : someOf(content, Number(count)),
  })),
  SET_LEN: ifPresent('set', 1, ([{ content }]) => ({ expected: content.size })),
  SET_DEL: ifPresent('set', 1, ([set], { args }) => ({
    expected: Number(set.content.has(args[0])),
    next: removing(set, args),
  })),
  SET_GETDEL: ifPresent('set', 1, ([set], { args }) => ({
    expected: set.content.has(args[0]) ? args[0] : null,
    next: removing(set, args),
  })),
  SET_POP: step('set', 1, pop),
};
