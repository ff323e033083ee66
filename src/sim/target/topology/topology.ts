import type { CommandBuffer } from '../../../protocol/command-buffer.js';
import type { Measurement } from '../../metrics/measurement.js';
import type { Channel } from '../connections/channel.js';
import type { Endpoint } from '../endpoint.js';

/** Which server has which keys, and what follows when one fails. The clients of a thread share one. */
export interface Topology {
  /** The nodes that hold the keys now. */
  readonly primaries: readonly Endpoint[];
  /** One client's way to all of them. `out` is where its commands are written. */
  newChannel(out: CommandBuffer, keepValues: boolean): Channel;
  /** Where the measured operations went since the last call. */
  takeRouting(): Pick<Measurement, 'nodes' | 'redirects'>;
}
