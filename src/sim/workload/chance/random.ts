import type { Range } from '../contract.js';

/** Keeps the streams that one seed feeds apart. */
export const Stream = { text: 1, load: 2, client: 3, arrivals: 4, names: 5, rounds: 6, contention: 7 } as const;

const WARM_UP_ROUNDS = 12;

/** A seeded generator (sfc32). It is fast and statistically sound, and not for secrets. */
export class Random {
  private a = 0;
  private b = 0;
  private c = 0;
  private counter = 0;

  constructor(seed: number, stream: number, index = 0) {
    this.reseed(seed, stream, index);
  }

  /** `seed` and `index` may be any safe integers that are not negative. */
  reseed(seed: number, stream: number, index: number): void {
    this.a = scramble(seed | 0);
    this.b = scramble(stream ^ scramble((seed / 2 ** 32) | 0));
    this.c = scramble(index | 0);
    this.counter = ((index / 2 ** 32) | 0) + 1;
    for (let round = 0; round < WARM_UP_ROUNDS; round++) this.fraction();
  }

  /** In [0, 1). */
  fraction(): number {
    return (this.word() >>> 0) / 2 ** 32;
  }

  /** 32 random bits. */
  word(): number {
    const { b, c } = this;
    const result = (this.a + b + this.counter) | 0;
    this.counter = (this.counter + 1) | 0;
    this.a = b ^ (b >>> 9);
    this.b = (c + (c << 3)) | 0;
    this.c = (((c << 21) | (c >>> 11)) + result) | 0;
    return result;
  }

  /** A whole number in [0, bound). */
  below(bound: number): number {
    const scaled = this.fraction() * bound;
    return bound <= 0x7fffffff ? scaled | 0 : Math.floor(scaled);
  }

  between(min: number, max: number): number {
    return min === max ? min : min + this.below(max - min + 1);
  }

  within(range: Range): number {
    const { parts } = range;
    if (parts === undefined) return this.between(range.min, range.max);
    let total = 0;
    for (let index = 0; index < parts.length; index++) total += parts[index].weight;
    let index = 0;
    for (let spot = total * this.fraction() - parts[0].weight; spot >= 0 && index < parts.length - 1; )
      spot -= parts[++index].weight;
    return this.between(parts[index].min, parts[index].max);
  }
}

/** A bijection of 32-bit integers in which every input bit reaches every output bit. */
function scramble(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}
