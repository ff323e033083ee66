import {
  type Call,
  type Expected,
  expiring,
  type Outcome,
  type Rule,
  type Span,
  type Step,
  type Steps,
  type Stored,
} from './step.js';

/** A server rounds seconds its own way, on a clock of its own. */
const TTL_TOLERANCE_SECONDS = 1.5;

/** `onRedis` and `elsewhere` are the answers for a missing key. */
function onKey(onRedis: Expected, elsewhere: Expected, run: (stored: Stored, call: Call) => Outcome): Step {
  return {
    keyCount: 1,
    run: (call) =>
      call.states[0] ? run(call.states[0], call) : { expected: call.dialect === 'redis' ? onRedis : elsewhere },
  };
}

function secondsLeft(expires: Span, now: Span): Rule {
  const least = Math.max(0, Math.ceil((expires.from - now.to) / 1000 - TTL_TOLERANCE_SECONDS));
  const most = Math.floor((expires.to - now.from) / 1000 + TTL_TOLERANCE_SECONDS);
  return {
    description: `${least} to ${most} seconds`,
    accepts: (answer) => typeof answer === 'string' && Number(answer) >= least && Number(answer) <= most,
  };
}

export const keySteps: Steps = {
  PING: { keyCount: 0, run: () => ({ expected: 'PONG' }) },
  EXISTS: onKey(0, 0, () => ({ expected: 1 })),
  TYPE: onKey('none', null, ({ type }) => ({ expected: type })),
  TTL: onKey(-2, null, ({ expires }, { time }) => ({ expected: expires ? secondsLeft(expires, time) : -1 })),
  EXPIRE: onKey(0, null, (stored, { args, time }) => ({ expected: 1, next: [expiring(stored, args[0], time)] })),
  DEL: onKey(0, null, () => ({ expected: 1, next: [null] })),
  PERSIST: {
    keyCount: 1,
    run({ states: [stored], dialect }) {
      if (!stored) return { expected: dialect === 'radish-original' ? null : 0 };
      return { expected: stored.expires ? 1 : 0, next: [{ ...stored, expires: null }] };
    },
  },
  // Redis's "no such key" error counts as nil.
  RENAME: {
    keyCount: 2,
    run: ({ states: [stored] }) => (stored ? { expected: 'OK', next: [null, stored] } : { expected: null }),
  },
};
