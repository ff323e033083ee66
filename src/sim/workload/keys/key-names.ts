import { createRequire } from 'node:module';
import { textToBytes } from '../../../protocol/bytes.js';
import { Bytes, type CommandBuffer, digitCount } from '../../../protocol/command-buffer.js';
import { readKeyName } from '../../settings/sizes.js';
import { Random, Stream } from '../chance/random.js';

/** On a cluster, keys whose numbers agree modulo this prime carry one hash tag, and so can share a command. */
export const SLOT_GROUPS = 251;
export const CLUSTER_SLOTS = 16384;

/** Names made during a run come from one block of numbers, chosen by the seed, far above the loaded ones. */
export const NAME_BLOCK = 1e11;
const NAME_BLOCKS = 89_999;
/** No run gets further into its block. A timestamp, which someone else may have put in a name, seldom stays this near. */
const USED_OF_BLOCK = 2e9;
export const NO_BLOCK = 0;

export function blockOfSeed(seed: number): number {
  return 1 + new Random(seed, Stream.names).below(NAME_BLOCKS);
}

export function blockOf(number: number): number {
  return number % NAME_BLOCK < USED_OF_BLOCK ? Math.floor(number / NAME_BLOCK) : NO_BLOCK;
}

/** The cluster slot of a key given as latin1. The library is loaded on first use, as most runs have no cluster. */
export function slotOfName(name: string): number {
  keySlot ??= createRequire(import.meta.url)('cluster-key-slot') as (key: Buffer) => number;
  return keySlot(Buffer.from(name, 'latin1'));
}
let keySlot: ((key: Buffer) => number) | undefined;

/** Only the pages of the table that are used take memory. */
const REMEMBERED_SLOTS = 2 ** 22;

interface HashTag {
  readonly text: string;
  readonly bytes: Bytes;
  readonly slot: number;
}

let hashTags: HashTag[] | undefined;

/** One tag for each group, with slots spread evenly so that every node gets its share of the keys. */
function spreadHashTags(): HashTag[] {
  const tags = new Array<HashTag>(SLOT_GROUPS);
  for (let candidate = 0, found = 0; found < SLOT_GROUPS; candidate++) {
    const text = `{${candidate.toString(36)}}`;
    const slot = slotOfName(text);
    const band = Math.floor((slot * SLOT_GROUPS) / CLUSTER_SLOTS);
    // Stepping by about 0.618 of the circle puts consecutive numbers, the hottest keys too, on different nodes.
    const group = (band * 34) % SLOT_GROUPS;
    if (tags[group]) continue;
    tags[group] = { text, bytes: new Bytes(text), slot };
    found++;
  }
  return tags;
}

/**
 * The names of one type's keys: after the key prefix, `<type prefix>_<number>` and on a cluster a hash tag, or else just what
 * the user's template says.
 */
export class KeyNames {
  /** What every name starts with, as latin1. */
  readonly stemText: string;
  /** The bytes that follow the number, if they are the same in every name. */
  readonly tailLength: number;
  private readonly stem: Bytes;
  private readonly tail: Bytes;
  private readonly tailText: string;
  private readonly width: number;
  private readonly tags: HashTag[] | undefined;
  private slotsPlusOne: Uint16Array | undefined = undefined;

  constructor(keyPrefix: string, typePrefix: string, isCluster: boolean, template?: string) {
    const { before, width, after } = readKeyName(template ?? '{type}_{n}', typePrefix);
    this.stem = new Bytes(keyPrefix + before);
    this.stemText = textToBytes(keyPrefix + before);
    this.tail = new Bytes(after);
    this.tailText = textToBytes(after);
    this.tailLength = this.tail.length;
    this.width = width;
    if (isCluster) hashTags ??= spreadHashTags();
    this.tags = isCluster && template === undefined ? hashTags : undefined;
  }

  /** Keys of one slot group can share a command. */
  get hasSlotGroups(): boolean {
    return this.tags !== undefined;
  }

  /** The number in a name of ours, given as latin1. Any other name gives undefined. */
  numberOf(name: string): number | undefined {
    if (!name.startsWith(this.stemText)) return undefined;
    const start = this.stemText.length;
    const end = this.tags ? name.lastIndexOf('{') : name.length - this.tailLength;
    let number = 0;
    for (let at = start; at < end; at++) {
      const digit = name.charCodeAt(at) - 48;
      if (digit < 0 || digit > 9) return undefined;
      number = 10 * number + digit;
    }
    if (!Number.isSafeInteger(number) || end - start !== Math.max(this.width, digitCount(number))) return undefined;
    const tail = this.tags?.[number % SLOT_GROUPS].text ?? this.tailText;
    return name.length === end + tail.length && (tail === '' || name.endsWith(tail)) ? number : undefined;
  }

  nameOf(number: number): string {
    return (
      this.stemText + `${number}`.padStart(this.width, '0') + (this.tags?.[number % SLOT_GROUPS].text ?? this.tailText)
    );
  }

  slotOf(number: number): number {
    if (this.tags) return this.tags[number % SLOT_GROUPS].slot;
    if (number >= REMEMBERED_SLOTS) return slotOfName(this.nameOf(number));
    this.slotsPlusOne ??= new Uint16Array(REMEMBERED_SLOTS);
    this.slotsPlusOne[number] ||= slotOfName(this.nameOf(number)) + 1;
    return this.slotsPlusOne[number] - 1;
  }

  /** Puts a name, after opening an argument for it unless it is one piece of a joined argument. */
  put(out: CommandBuffer, number: number, opensArgument: boolean): void {
    const tail = this.tags?.[number % SLOT_GROUPS].bytes ?? this.tail;
    if (opensArgument) out.openArgument(this.stem.length + Math.max(this.width, digitCount(number)) + tail.length);
    out.put(this.stem, 0, this.stem.length);
    out.putPadded(number, this.width);
    if (tail.length > 0) out.put(tail, 0, tail.length);
  }
}

/** Whether key `number` holds an integer. Multiples of the golden ratio spread such keys evenly over any range. */
export function isIntegerKey(number: number, integerShare: number): boolean {
  return Math.imul(number >>> 0, 0x9e3779b1) >>> 0 < integerShare * 2 ** 32;
}
