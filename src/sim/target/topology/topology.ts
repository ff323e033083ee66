import type { CommandBuffer } from '../../../protocol/command-buffer.js';
import type { Measurement } from '../../metrics/measurement.js';
import type { Channel } from '../connections/channel.js';
import type { Endpoint } from '../endpoint.js';

/** Which server has which keys, and what follows when one fails. The clients of a thread share one. */
export interface Topology {
  /** The nodes that hold the keys now. */
  readonly primaries: readonly Endpoint[];
  /** How often a node has taken over from another; undefined where none can. */
  readonly failovers?: number;
  /** `key` is latin1. */
  primaryFor(key: string): Endpoint;
  /** The node that first served one part of the keys. */
  nameOfPart(part: number): string;
  /** Asks again which nodes there are. If nobody says, what is known stays. */
  refresh(): Promise<void>;
  /** One client's way to all of them. `out` is where its commands are written. */
  newChannel(out: CommandBuffer, isVerified: boolean): Channel;
  /** Where the measured operations went since the last call. */
  takeRouting(): Pick<Measurement, 'nodes' | 'redirects'>;
}
