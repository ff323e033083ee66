import type { Endpoint } from '../endpoint.js';
import type { Topology } from '../topology/topology.js';
import { ControlConnection } from './control-connection.js';

export type KeyedControl = Pick<ControlConnection, 'ask' | 'request' | 'refusal'>;

/** Runs a job whose commands each have their key first, and go to that key's primary. */
export async function withKeyedControl(
  topology: Topology,
  job: (control: KeyedControl) => Promise<void>,
): Promise<void> {
  await topology.refresh();
  const connections = new Map<Endpoint, ControlConnection>();
  try {
    for (const endpoint of topology.primaries) connections.set(endpoint, await ControlConnection.open(endpoint));
    const [first] = connections.values();
    const connectionFor = (key: string): ControlConnection => connections.get(topology.primaryFor(key)) ?? first;
    await job({
      ask: (name, key, ...args) => connectionFor(key).ask(name, key, ...args),
      request: (name, key, ...args) => connectionFor(key).request(name, key, ...args),
      refusal: (what, detail) => first.refusal(what, detail),
    });
  } finally {
    for (const connection of connections.values()) connection.close();
  }
}
