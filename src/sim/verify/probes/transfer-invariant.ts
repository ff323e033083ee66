import { sum } from '../../metrics/measurement.js';
import type { Random } from '../../workload/chance/random.js';
import { DISCARD_SHARE } from '../../workload/defaults.js';
import { Framing } from '../../workload/operations/flight.js';
import type { Words } from '../answers.js';
import { Invariant, type Probe } from './invariant.js';

const LABEL = 'verify:transfer';
const OPENING_BALANCE = 1_000_000;
const READER_SHARE = 0.4;

/** Transfers inside MULTI keep the total of some accounts constant, and every transaction sees that total. */
export class TransferInvariant extends Invariant {
  /** Accounts whose opening balance a failover lost. */
  private unopened = 0;

  setUp(): Words[] {
    return this.keys.map((key) => this.vocabulary.set(key, `${OPENING_BALANCE}`));
  }

  nextProbe(random: Random): Probe {
    const { keys, vocabulary } = this;
    const amount = random.between(1, 100);
    const from = random.below(keys.length);
    const to = (from + random.between(1, keys.length - 1)) % keys.length;
    const kind = random.fraction();
    if (kind < DISCARD_SHARE) {
      // Half a transfer, which shows in the total if the server runs it after all.
      const commands = [vocabulary.add(keys[to], amount)];
      return {
        label: LABEL,
        framing: Framing.discarded,
        commands,
        settle: () => this.note(['(discarded)', ...commands[0]]),
      };
    }
    const isReader = kind > 1 - READER_SHARE;
    return this.thenReadAll(isReader ? [] : [vocabulary.add(keys[from], -amount), vocabulary.add(keys[to], amount)]);
  }

  finalProbe(): Probe {
    return this.thenReadAll([]);
  }

  /** A lost transfer leaves the total as it was, and a lost opening lowers it by a whole balance. */
  private noteLostOpenings(total: number): void {
    const unopened = this.keys.length - total / OPENING_BALANCE;
    if (!Number.isInteger(unopened) || unopened <= this.unopened || total < 0) return;
    this.findings.lostWrites += unopened - this.unopened;
    this.unopened = unopened;
  }

  private thenReadAll(transfer: Words[]): Probe {
    const { keys } = this;
    const reads = keys.map((key) => this.vocabulary.get(key));
    return {
      label: LABEL,
      framing: Framing.executed,
      commands: [...transfer, ...reads],
      settle: (answers) => {
        if (transfer.length > 0) this.note(['MULTI', ...transfer.flat(), 'EXEC']);
        if (answers === undefined) return;
        const balances = answers.slice(transfer.length);
        const actual = sum(balances, Number);
        if (this.findings.hasFailedOver) this.noteLostOpenings(actual);
        const total = (keys.length - this.unopened) * OPENING_BALANCE;
        this.check(actual === total, () => ({
          message:
            'the total of accounts changed only by transfers is off: a transaction was split, half applied, or applied though discarded',
          command: ['MULTI', ...transfer.flat(), ...reads.flat(), 'EXEC'],
          expected: `a total of ${total}`,
          actual: `${balances.map((balance) => balance ?? 'nil').join(' + ')} = ${actual}`,
        }));
      },
    };
  }
}
