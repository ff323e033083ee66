/** The shortcuts for deep pipelines. Nothing outside this folder depends on their being taken. */
import { MixSource } from '../../workload/sources/mix.js';
import { Client, type ClientHost, type ClientSetup } from '../client.js';
import { ConvoyClient } from './convoy-client.js';
import { isTaken } from './switches.js';

/** `drawsInRuns`: operations may be drawn several at a time, as they may not under a schedule or for a lone client. */
export function makeClient(setup: ClientSetup, host: ClientHost, drawsInRuns: boolean): Client {
  const { source, channel } = setup;
  const hasConvoys = drawsInRuns && channel.keepsOrder && source instanceof MixSource && isTaken('convoys');
  return hasConvoys ? new ConvoyClient({ ...setup, source }, host) : new Client(setup, host);
}
