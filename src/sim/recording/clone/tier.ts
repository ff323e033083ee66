import { sum } from '../../metrics/measurement.js';
import type { Step } from '../steps.js';
import { entryBytes } from './cache-model.js';
import type { Family } from './families.js';
/** Keys of one family that are used about equally often, and what is done to them. */
/** Steps that one template can stand for. */
export interface Form {
  count: number;
  readonly examples: Step[];
}

export class Sizes {
  count = 0;
  bytes = 0;
  /** By power of two. */
  readonly parts = new Map<number, { count: number; bytes: number }>();

  get mean(): number {
    return this.bytes / this.count || 0;
  }

  add(bytes: number): void {
    const part = this.parts.get(Math.clz32(bytes)) ?? { count: 0, bytes: 0 };
    this.parts.set(Math.clz32(bytes), { count: part.count + 1, bytes: part.bytes + bytes });
    this.count++;
    this.bytes += bytes;
  }
}

export class Tier {
  keys = 0;
  uses = 0;
  hasTtls = false;
  counts = false;
  readonly names = new Sizes();
  /** Of the values that its keys hold at first, and of those that are written. */
  readonly stored = new Sizes();
  readonly written = new Sizes();
  readonly members = new Sizes();
  readonly forms = new Map<string, Form>();
  readonly membersByKey = new Map<string, Set<string>>();
  readonly family: Family;
  /** Its keys were there when the recording began. */
  readonly wasThere: boolean;

  private knownLength: number | undefined;

  constructor(family: Family, wasThere: boolean) {
    this.family = family;
    this.wasThere = wasThere;
  }

  /** How many members a key has, as far as the recording shows. For when it has all been read. */
  get length(): number {
    this.knownLength ??= Math.max(
      1,
      Math.round(sum(this.membersByKey.values(), ({ size }) => size) / this.membersByKey.size || 0),
    );
    return this.knownLength;
  }

  /** The memory of a key whose value, or each of whose members' values, has this size. */
  bytesOf(valueBytes: number): number {
    const { type } = this.family;
    const each = this.members.mean + (/^(hash|list|stream)$/.test(type) ? valueBytes : 0) + 4;
    return entryBytes(
      this.names.mean,
      type === 'counter' ? 0 : type === 'string' ? valueBytes : this.length * each,
      this.hasTtls,
    );
  }
}
