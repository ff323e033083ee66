import type { Random } from '../../workload/chance/random.js';
import { Framing } from '../../workload/operations/flight.js';
import type { Words } from '../answers.js';
import type { Answer } from '../model/step.js';
import { Invariant, type Probe } from './invariant.js';

const LABEL = 'verify:queue';
const MAX_QUEUED = 50;
const NEVER = Number.POSITIVE_INFINITY;

/** Times are counts of events, as only their order matters. */
interface Item {
  readonly sentAt: number;
  acknowledgedAt: number;
  /** When a pop showed that this item had already left the queue. */
  overtakenAt: number;
}

/** Each item pushed on a shared queue comes out exactly once. */
export class QueueInvariant extends Invariant {
  protected override isBrokenByLostWrite = true;
  private clock = 0;
  /** Pushed, and not seen to come out. */
  private readonly items = new Map<string, Item>();
  private readonly popsInFlight = new Set<number>();
  /** Each may have taken an item that nobody saw, or may yet. */
  private failedPops = 0;
  private failedPushes = 0;

  setUp(): Words[] {
    return [];
  }

  nextProbe(random: Random): Probe {
    const isPush = this.items.size - this.failedPushes < MAX_QUEUED && random.fraction() < 0.5;
    return isPush ? this.push() : this.pop();
  }

  finalProbe(): Probe {
    const command = this.vocabulary.wholeList(this.keys[0]);
    return this.probe(command, (answer) => {
      if (answer === undefined) return;
      for (const name of Array.isArray(answer) ? answer : []) this.take(command, name);
      this.findMissing(command, ++this.clock);
    });
  }

  private push(): Probe {
    const item: Item = { sentAt: ++this.clock, acknowledgedAt: NEVER, overtakenAt: NEVER };
    const name = `item${item.sentAt}`;
    const command = this.vocabulary.push(this.keys[0], name);
    this.items.set(name, item);
    return this.probe(command, (answer) => {
      this.note(command);
      if (answer === undefined) this.failedPushes++;
      else item.acknowledgedAt = ++this.clock;
    });
  }

  private pop(): Probe {
    const sentAt = ++this.clock;
    const command = this.vocabulary.pop(this.keys[0]);
    this.popsInFlight.add(sentAt);
    return this.probe(command, (answer) => {
      this.popsInFlight.delete(sentAt);
      if (answer === undefined) {
        this.failedPops++;
        return;
      }
      this.findMissing(command, answer === null ? sentAt : this.take(command, answer));
      this.note([...command, `(gave ${answer ?? 'nil'})`]);
    });
  }

  /** Strikes off an item that came out, and returns when it was sent. */
  private take(command: Words, name: Answer): number {
    const item = this.items.get(String(name));
    this.check(item !== undefined, () => ({
      message: 'an item came out of a shared queue twice, or was never pushed',
      command,
      expected: 'an item that is in the queue',
      actual: String(name),
    }));
    this.items.delete(String(name));
    return item?.sentAt ?? 0;
  }

  /**
   * Items acknowledged before `time` have left the queue. Once the pops that could have taken them have answered,
   * any still unaccounted for is lost.
   */
  private findMissing(command: Words, time: number): void {
    const [oldestPop = NEVER] = this.popsInFlight;
    for (const [name, item] of this.items) {
      if (item.acknowledgedAt < time) item.overtakenAt = Math.min(item.overtakenAt, ++this.clock);
      if (item.overtakenAt === NEVER || oldestPop < item.overtakenAt) continue;
      this.items.delete(name);
      this.check(this.failedPops-- > 0, () => ({
        message: 'an acknowledged item never came out of a shared queue',
        command,
        expected: name,
        actual: 'later items, or an empty queue',
      }));
    }
  }

  private probe(command: Words, onAnswer: (answer: Answer | undefined) => void): Probe {
    return { label: LABEL, framing: Framing.plain, commands: [command], settle: (answers) => onAnswer(answers?.[0]) };
  }
}
