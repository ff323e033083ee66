/** V8's settings for a command that sends load. The library leaves its host's settings alone. */
import { setFlagsFromString } from 'node:v8';

/** Call it before the command's code is loaded. */
export function tuneForLoad(): void {
  // The young generation takes its full size at its first growth, during start-up. Left to double at its own pace, it
  // takes many minutes over it, and a soak would show that as growing memory. (V8 still shrinks it at low rates.)
  setFlagsFromString('--semi-space-growth-factor=16');
}

/**
 * At a low rate, functions become hot one by one over minutes. Compiling each takes the processor for milliseconds,
 * which shows in p99 if no core is spare, and saves microseconds. What is already compiled stays so.
 */
export function stopOptimising(): void {
  setFlagsFromString('--no-opt');
}
