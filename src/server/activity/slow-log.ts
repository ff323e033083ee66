import Denque from 'denque';
import { ownCopy } from '../../protocol/inline.js';

const SHOWN_ARGUMENTS = 32;
const SHOWN_BYTES = 128;

type SlowEntry = [id: number, second: number, microseconds: number, args: string[], address: string, name: string];

function shorten(arg: string): string {
  return arg.length <= SHOWN_BYTES
    ? arg
    : ownCopy(`${arg.slice(0, SHOWN_BYTES)}... (${arg.length - SHOWN_BYTES} more bytes)`);
}

/** The latest slow commands, as SLOWLOG GET answers them. */
export class SlowLog {
  /** Negative for none. */
  thresholdMicroseconds = 10_000;
  capacity = 128;
  private readonly entries = new Denque<SlowEntry>();
  private nextId = 0;

  add(args: string[], microseconds: number, address: string, name: string): void {
    const shown = args.slice(0, SHOWN_ARGUMENTS).map(shorten);
    if (args.length > SHOWN_ARGUMENTS)
      shown[SHOWN_ARGUMENTS - 1] = `... (${args.length - SHOWN_ARGUMENTS + 1} more arguments)`;
    this.entries.unshift([
      this.nextId++,
      Math.floor(Date.now() / 1000),
      Math.round(microseconds),
      shown,
      address,
      name,
    ]);
    while (this.entries.length > this.capacity) this.entries.pop();
  }

  newest(count: number): SlowEntry[] {
    return this.entries.toArray().slice(0, Math.min(count, this.capacity));
  }

  clear(): void {
    this.entries.clear();
  }
}
