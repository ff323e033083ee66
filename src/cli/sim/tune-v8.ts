/** Imported for its effect, before the code of a command that sends load. The library leaves its host's settings alone. */
import { setFlagsFromString } from 'node:v8';

// The young generation takes its full size at its first growth, during start-up. Left to double at its own pace, it
// takes many minutes over it, and a soak would show that as growing memory. (V8 still shrinks it at low rates.)
setFlagsFromString('--semi-space-growth-factor=16');
// An operation passes through many small functions, more than V8 inlines by default.
setFlagsFromString('--max-inlined-bytecode-size-cumulative=4000');
