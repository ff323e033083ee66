import type { Flags } from './flags.js';

/** What a command is given. */
export interface Invocation {
  readonly flags: Flags;
  readonly operands: readonly string[];
  /** Everything after `radish-sim`, as it was typed. */
  readonly argv: readonly string[];
}
