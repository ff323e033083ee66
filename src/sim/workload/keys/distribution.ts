import { readDistribution } from '../../settings/distribution.js';
import type { Random } from '../chance/random.js';
import type { Share } from '../config.js';
import { WHOLE } from '../config.js';

/** Chooses a place in a pool of `size` keys. Place 0 holds the oldest key. */
export interface Distribution {
  pick(random: Random, size: number): number;
}

/** A new sampler for a `--distribution` value. One for a single `client` may keep to that client's part of the keys. */
export function createDistribution(text: string, client = WHOLE): Distribution {
  const spec = readDistribution(text);
  switch (spec.name) {
    case 'uniform':
      return { pick: (random, size) => random.below(size) };
    case 'gaussian':
      return { pick: pickGaussian };
    case 'sequential':
      return sequential(WHOLE);
    case 'partitioned':
      return sequential(client);
    case 'hotspot':
      return hotspot(spec.keyShare, spec.opShare);
    case 'zipf':
      return new Zipf(spec.exponent);
    case 'latest': {
      const recency = new Zipf(spec.exponent);
      return { pick: (random, size) => size - 1 - recency.pick(random, size) };
    }
  }
}

/** A bell around the middle of the pool, with the pool's ends at three standard deviations. */
function pickGaussian(random: Random, size: number): number {
  for (;;) {
    const normal = Math.sqrt(-2 * Math.log(1 - random.fraction())) * Math.cos(2 * Math.PI * random.fraction());
    if (Math.abs(normal) < 3) return Math.floor(size * (0.5 + normal / 6));
  }
}

/** Goes round one of some equal stretches of the keys. */
function sequential({ index, count }: Share): Distribution {
  let next = 0;
  return {
    pick(_random, size) {
      const length = Math.ceil(size / count);
      const start = (index * length) % size;
      if (next >= Math.min(length, size - start)) next = 0;
      return start + next++;
    },
  };
}

function hotspot(keyShare: number, opShare: number): Distribution {
  return {
    pick(random, size) {
      const hot = Math.max(1, Math.round(size * keyShare));
      return hot === size || random.fraction() < opShare ? random.below(hot) : hot + random.below(size - hot);
    },
  };
}

/**
 * Rank k, from 1, with probability proportional to k^-exponent, by rejection-inversion (Hörmann and Derflinger, 1996).
 * It needs no table, so the pool may change size between draws.
 *
 * A point is drawn evenly from the area under x^-exponent and rounded to a rank. The curve is convex, so the area
 * between k - 0.5 and k + 0.5 is at least k^-exponent; keeping only that much of it makes the result exact.
 */
class Zipf implements Distribution {
  private readonly exponent: number;
  private readonly areaStart: number;
  private areaEnd = 0;
  private size = 0;

  constructor(exponent: number) {
    this.exponent = exponent;
    this.areaStart = this.areaUpTo(1.5) - 1;
  }

  pick(random: Random, size: number): number {
    if (size !== this.size) {
      this.size = size;
      this.areaEnd = this.areaUpTo(size + 0.5);
    }
    for (;;) {
      const area = this.areaStart + random.fraction() * (this.areaEnd - this.areaStart);
      const x = this.pointWithArea(area);
      const rank = Math.min(size, Math.max(1, Math.round(x)));
      if (x >= rank || area >= this.areaUpTo(rank + 0.5) - rank ** -this.exponent) return rank - 1;
    }
  }

  private areaUpTo(x: number): number {
    const power = 1 - this.exponent;
    return power === 0 ? Math.log(x) : Math.expm1(power * Math.log(x)) / power;
  }

  private pointWithArea(area: number): number {
    const power = 1 - this.exponent;
    return Math.exp(power === 0 ? area : Math.log1p(Math.max(-1, power * area)) / power);
  }
}
