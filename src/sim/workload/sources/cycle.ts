import type { Random } from '../chance/random.js';
import type { Share } from '../config.js';
import { createDistribution, type Distribution } from '../keys/distribution.js';
import type { CompiledOperation } from '../operations/command.js';
import type { Flight } from '../operations/flight.js';
import { type Mix, MixSource } from './mix.js';

interface Turn {
  readonly operation: CompiledOperation;
  readonly repeats: number;
  readonly distribution: Distribution;
}

/**
 * One client that goes through the operations in the order written, each as often as its weight, and starts again. It
 * keeps a place of its own in the keys for each of them.
 */
class CycleSource extends MixSource {
  override readonly onlyChoice = undefined;
  private readonly turns: Turn[];
  private place = 0;
  private repeated = 0;

  /** `client` is its place among all the clients. */
  constructor(mix: Mix, random: Random, client: Share) {
    super(mix, random);
    const { types, config } = mix.workload;
    this.turns = types.flatMap(({ ops, settings }) =>
      Object.entries(settings.ops).map(([id, repeats], index) => ({
        operation: ops.items[index],
        repeats,
        distribution: createDistribution(settings.distributions?.[id] ?? config.distribution, client),
      })),
    );
  }

  override drawSingle(flight: Flight): CompiledOperation | undefined {
    if (this.mix.writeOwed(flight, this.random)) return undefined;
    const { operation, repeats, distribution } = this.turns[this.place];
    if (++this.repeated >= repeats) {
      this.repeated = 0;
      this.place = (this.place + 1) % this.turns.length;
    }
    this.mix.keySpaces[operation.typeIndex].distribution = distribution;
    return operation;
  }
}

/** One client's source, in the order that the workload asks for. */
export function sourceOf(mix: Mix, random: Random, clientNumber: number): MixSource {
  const { order, clients } = mix.workload.config;
  return order === 'cycle'
    ? new CycleSource(mix, random, { index: clientNumber, count: clients })
    : new MixSource(mix, random);
}
