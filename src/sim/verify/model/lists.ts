import {
  type Answer,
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
  ValueRule,
} from './step.js';

type Items = readonly string[];

const itemsOf = ({ states }: Call<'list'>, index = 0): Items => states[index]?.content ?? [];

function radishPush(join: (items: Items, item: string) => Items): Step {
  return step('list', 1, (call) => {
    const [before] = call.states;
    const after = holding('list', join(itemsOf(call), call.args[0]), before);
    return { expected: acknowledged(call), next: [before ? after : expiring(after, call.args[1], call.time)] };
  });
}

function redisPush(join: (items: Items, added: Items) => Items): Step {
  return step('list', 1, (call) => {
    const items = join(itemsOf(call), call.args);
    return { expected: items.length, next: [holding('list', items, call.states[0])] };
  });
}

function pop(place: 0 | -1): Step {
  return ifPresent('list', 1, ([stored]) => ({
    expected: stored.content.at(place) ?? null,
    next: [holding('list', stored.content.toSpliced(place, 1), stored)],
  }));
}

function radishTrim(keep: (items: Items, count: number) => Items): Step {
  return ifPresent('list', 1, ([stored], call) => ({
    expected: acknowledged(call),
    next: [holding('list', keep(stored.content, Number(call.args[0])), stored)],
  }));
}

/** How many elements L_GET shows is the server's setting, so any number of them from the head is right. */
function head(items: Items): Rule {
  const isHead = (answer: Answer): boolean =>
    Array.isArray(answer) && answer.length > 0 && answer.every((item, at) => item === items[at]);
  return new ValueRule('the first elements of', items, isHead);
}

function redisSlice(call: Call<'list'>): Items {
  return itemsOf(call).slice(...redisRange(itemsOf(call).length, call.args[0], call.args[1]));
}

export const listSteps: Steps = {
  L_ADD: radishPush((_, item) => [item]),
  L_APPEND: radishPush((items, item) => items.toSpliced(items.length, 0, item)),
  L_PREPEND: radishPush((items, item) => items.toSpliced(0, 0, item)),
  L_POP: pop(-1),
  L_DEQUEUE: pop(0),
  L_TRIMR: radishTrim((items, count) => items.slice(0, count)),
  L_TRIML: radishTrim((items, count) => items.slice(-count)),
  L_GET: ifPresent('list', 1, ([stored]) => ({ expected: head(stored.content) })),
  L_LEN: ifPresent('list', 1, ([stored]) => ({ expected: stored.content.length })),
  L_RANGE: ifPresent('list', 1, ([stored], { args: [start, end] }) => ({
    expected: stored.content.slice(Number(start) - 1, Number(end)),
  })),
  L_MOVE: ifPresent('list', 2, ([kept, drained], call) => ({
    expected: acknowledged(call),
    next: [holding('list', kept.content.concat(drained.content), kept), null],
  })),

  RPUSH: redisPush((items, added) => items.concat(added)),
  LPUSH: redisPush((items, added) => added.toReversed().concat(items)),
  RPOP: pop(-1),
  LPOP: pop(0),
  LLEN: step('list', 1, (call) => ({ expected: itemsOf(call).length })),
  LRANGE: step('list', 1, (call) => ({ expected: redisSlice(call) })),
  LTRIM: step('list', 1, (call) => ({ expected: 'OK', next: [holding('list', redisSlice(call), call.states[0])] })),
  // Always from the left of the first to the right of the second.
  LMOVE: step('list', 2, (call) => {
    const [source, destination] = call.states;
    if (!source) return { expected: null };
    const [item, ...rest] = source.content;
    const isRotation = call.keys[0] === call.keys[1];
    const filled = holding('list', [...(isRotation ? rest : itemsOf(call, 1)), item], destination);
    return { expected: item, next: [isRotation ? filled : holding('list', rest, source), filled] };
  }),
};
