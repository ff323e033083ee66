import { setImmediate as realTurn } from 'node:timers/promises';
import { vi } from 'vitest';

const READING_MS = 0.002;
const TURN_MS = 0.1;

/**
 * Runs a job on a clock that jumps to the next timer. Reading the clock takes a little of its time, so that code which
 * polls it comes to an end. The job gets `at(time, action)`.
 */
export async function inVirtualTime(job) {
  let now = performance.now();
  let timers = [];
  const cancel = (timer) => {
    timers = timers.filter((other) => other !== timer);
  };
  const at = (time, action, timer = {}) => {
    const place = timers.findLastIndex((other) => other.time <= time) + 1;
    timers.splice(place, 0, Object.assign(timer, { time, action }));
    return timer;
  };
  const after = (action, delay = 1, timer = {}) => {
    timer.refresh = () => after(action, delay, cancel(timer) ?? timer);
    return at(now + Math.max(1, delay), action, timer);
  };
  const every = (action, delay, timer = {}) => after(() => every(action, delay, timer) && action(), delay, timer);

  performance.now = () => (now += READING_MS);
  vi.stubGlobal('setTimeout', after);
  vi.stubGlobal('setInterval', every);
  vi.stubGlobal('setImmediate', (action, ...args) => at(now + TURN_MS, () => action(...args)));
  vi.stubGlobal('clearTimeout', cancel);
  vi.stubGlobal('clearInterval', cancel);
  try {
    let isOver = false;
    const result = job(at).finally(() => {
      isOver = true;
    });
    result.catch(() => {});
    while (!isOver) {
      await realTurn();
      const timer = timers.shift();
      now = Math.max(now, timer?.time ?? now);
      timer?.action();
    }
    return await result;
  } finally {
    vi.unstubAllGlobals();
    delete performance.now;
  }
}
