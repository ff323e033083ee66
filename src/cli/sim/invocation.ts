import type { Given } from '../../sim/settings/index.js';

/** What a command is given. */
export interface Invocation {
  readonly flags: Given;
  readonly operands: readonly string[];
  /** Everything after `radish-sim`, as it was typed. */
  readonly argv: readonly string[];
}
