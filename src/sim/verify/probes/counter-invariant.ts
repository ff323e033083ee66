import { Framing } from '../../workload/operations/flight.js';
import type { Words } from '../answers.js';
import type { Answer } from '../model/step.js';
import { Invariant, type Probe } from './invariant.js';

const LABEL = 'verify:counter';

/** A counter equals the acknowledged increments, give or take those whose fate is unknown. */
export class CounterInvariant extends Invariant {
  private sent = 0;
  private acknowledged = 0;
  private highestSeen = 0;
  /** Increments that a failover lost. */
  private lost = 0;

  setUp(): Words[] {
    return [this.vocabulary.set(this.keys[0], '0')];
  }

  nextProbe(): Probe {
    const command = this.vocabulary.add(this.keys[0], 1);
    const least = this.leastValue + 1;
    this.sent++;
    return this.probe(command, (answer) => {
      this.acknowledged++;
      this.expect(
        command,
        answer === null ? Number.NaN : Number(answer) + Number(this.vocabulary.addsAfterReading),
        least,
      );
    });
  }

  finalProbe(): Probe {
    const command = this.vocabulary.get(this.keys[0]);
    return this.probe(command, (answer) => {
      const ifMissing = this.findings.hasFailedOver ? 0 : Number.NaN;
      this.expect(command, Number(answer ?? ifMissing), this.leastValue);
    });
  }

  private get leastValue(): number {
    return Math.max(this.acknowledged, this.highestSeen);
  }

  private probe(command: Words, onAnswer: (answer: Answer) => void): Probe {
    return {
      label: LABEL,
      framing: Framing.plain,
      commands: [command],
      settle: (answers) => answers && onAnswer(answers[0]),
    };
  }

  private expect(command: Words, value: number, least: number): void {
    if (this.findings.hasFailedOver && value + this.lost < least) {
      this.findings.lostWrites += least - value - this.lost;
      this.lost = least - value;
    }
    this.check(value + this.lost >= least && value <= this.sent, () => ({
      message: `a shared counter has ${value > this.sent ? 'more increments than were sent' : 'lost acknowledged increments'}`,
      command,
      expected: least === this.sent ? `a count of ${least}` : `a count from ${least} to ${this.sent}`,
      actual: Number.isNaN(value) ? 'no count' : `a count of ${value}`,
    }));
    this.note([...command, `(count ${value})`]);
    if (value + this.lost > this.highestSeen) this.highestSeen = value + this.lost;
  }
}
