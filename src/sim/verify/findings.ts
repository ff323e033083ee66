import { bytesToText } from '../../protocol/bytes.js';
import type { Violation } from '../metrics/report-schema.js';
import { showCommand, type Words } from './answers.js';

const MAX_VIOLATIONS = 20;
const HISTORY_LENGTH = 8;

export interface Finding {
  readonly key: string;
  readonly message: string;
  readonly command: Words;
  readonly expected: string;
  readonly actual: string;
  readonly history: readonly Words[];
}

/** What one thread's verification has checked and found. */
export class Findings {
  checked = 0;
  lostWrites = 0;
  readonly violations: Violation[] = [];
  private readonly target: { readonly failovers?: number };
  private readonly seed: number;
  private readonly onViolation: () => void;

  constructor(seed: number, onViolation: () => void, target: Findings['target'] = {}) {
    this.target = target;
    this.seed = seed;
    this.onViolation = onViolation;
  }

  get mayFailOver(): boolean {
    return this.target.failovers !== undefined;
  }

  /** From then on, data that has gone back in time is counted in `lostWrites`, and the run goes on. */
  get hasFailedOver(): boolean {
    return (this.target.failovers ?? 0) > 0;
  }

  add(finding: Finding): void {
    if (this.violations.length === MAX_VIOLATIONS) return;
    const shown = (words: Words): string => showCommand(words.map(bytesToText));
    this.violations.push({
      ...finding,
      key: bytesToText(finding.key),
      command: shown(finding.command),
      history: finding.history.map(shown),
      seed: this.seed,
    });
    this.onViolation();
  }
}

/** Adds a command to the last few on a key. */
export function remember(history: Words[], command: Words): void {
  if (history.push(command) > HISTORY_LENGTH) history.shift();
}
