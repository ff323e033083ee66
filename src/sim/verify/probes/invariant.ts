import type { Random } from '../../workload/chance/random.js';
import type { Framing } from '../../workload/operations/flight.js';
import type { Words } from '../answers.js';
import { type Finding, type Findings, remember } from '../findings.js';
import type { Answer } from '../model/step.js';
import type { Vocabulary } from '../vocabulary.js';

/** An operation of verification's own. */
export interface Probe {
  /** Its row in the report. */
  readonly label: string;
  readonly framing: Framing;
  /** Without MULTI, EXEC and DISCARD. */
  readonly commands: readonly Words[];
  /** Gets an answer for each command, or undefined if the probe failed and may or may not have run. */
  settle?(answers: readonly Answer[] | undefined): void;
}

/** Something that must stay true of keys which all the clients of a thread use at once. */
export abstract class Invariant {
  readonly keys: readonly string[];
  protected readonly vocabulary: Vocabulary;
  protected readonly findings: Findings;
  private readonly history: Words[] = [];
  /** A failover that loses one write breaks one check. */
  protected isBrokenByLostWrite = false;
  private isBroken = false;

  constructor(keys: readonly string[], vocabulary: Vocabulary, findings: Findings) {
    this.keys = keys;
    this.vocabulary = vocabulary;
    this.findings = findings;
  }

  /** The commands that give its keys their first values. */
  abstract setUp(): Words[];
  abstract nextProbe(random: Random): Probe;
  /** Read when nothing else is in flight. */
  abstract finalProbe(): Probe;

  protected note(command: Words): void {
    remember(this.history, command);
  }

  /** Every later check of a broken invariant would fail too, so only the first is reported. */
  protected check(holds: boolean, describe: () => Omit<Finding, 'key' | 'history'>): void {
    this.findings.checked++;
    if (holds || this.isBroken) return;
    if (this.findings.hasFailedOver && this.isBrokenByLostWrite) {
      this.findings.lostWrites++;
      return;
    }
    this.isBroken = true;
    this.findings.add({ key: this.keys.join(', '), history: this.history, ...describe() });
  }
}
