import { textToBytes } from '../../protocol/bytes.js';
import { isOurs, mayBorrow } from '../ownership/claim.js';
import { listKeys } from '../target/abilities.js';
import { ControlConnection } from '../target/connections/control-connection.js';
import { addressOf } from '../target/endpoint.js';
import type { CompiledType, CompiledWorkload } from '../workload/compile.js';
import type { KeyIdentity } from '../workload/keys/key-pool.js';
import type { Mix } from '../workload/sources/mix.js';
import type { TrafficSetup } from './traffic.js';

const TYPES_ASKED_AT_ONCE = 500;

type OnKey = (type: CompiledType, identity: KeyIdentity) => void;

/** Lists the target's keys that belong to one share, over connections of its own. */
export class KeyLister {
  /** About what the last listing cost the node that it cost most. */
  costMs = 0;

  private readonly setup: TrafficSetup;
  private readonly workload: CompiledWorkload;
  private readonly connections = new Set<ControlConnection>();
  /** By address, from the first listing: once the load is on, a round trip includes waiting behind it. */
  private readonly distancesMs = new Map<string, number>();
  private isClosed = false;

  constructor(setup: TrafficSetup) {
    this.setup = setup;
    this.workload = setup.workload;
  }

  /** Brings a mix's pools in line with the target. If the listing fails they stay as they were. */
  async refresh(mix: Mix): Promise<void> {
    const stored = this.workload.types.filter(({ entry }) => entry.create);
    const pools = new Map(stored.map((type) => [type, mix.keySpaces[type.index].book]));
    let isWhole = false;
    for (const pool of pools.values()) pool.beginListing();
    try {
      await this.list(this.workload.config.allKeys, (type, identity) => pools.get(type)?.noteListed(identity));
      isWhole = true;
    } finally {
      for (const pool of pools.values()) pool.endListing(isWhole);
    }
  }

  async list(withForeignKeys: boolean, onKey: OnKey): Promise<void> {
    if (!this.setup.canList || !this.workload.types.some((type) => type.entry.create)) return;
    this.costMs = 0;
    for (const endpoint of this.setup.topology.primaries) {
      const connection = await ControlConnection.open(endpoint, true);
      this.connections.add(connection);
      try {
        if (this.isClosed) connection.close();
        const address = addressOf(endpoint.target);
        const distanceMs = this.distancesMs.get(address) ?? (await connection.measureDistanceMs());
        this.distancesMs.set(address, distanceMs);
        const workMs = await connection.workMsOf(() => this.listOn(connection, withForeignKeys, onKey), distanceMs);
        this.costMs = Math.max(this.costMs, workMs);
      } finally {
        connection.close();
        this.connections.delete(connection);
      }
    }
  }

  close(): void {
    this.isClosed = true;
    for (const connection of this.connections) connection.close();
  }

  private async listOn(connection: ControlConnection, withForeignKeys: boolean, onKey: OnKey): Promise<void> {
    const { keyspace, config, types } = this.workload;
    const prefix = !withForeignKeys && types.length === 1 ? types[0].names.stemText : textToBytes(config.keyPrefix);
    const foreign: string[] = [];
    await listKeys(connection, keyspace, prefix, (names) => {
      for (const name of names) {
        if (!this.sortOwn(name, onKey) && withForeignKeys && mayBorrow(this.setup.claim, name)) foreign.push(name);
      }
    });
    while (foreign.length > 0) {
      await Promise.all(foreign.splice(-TYPES_ASKED_AT_ONCE).map((name) => this.sortForeign(connection, name, onKey)));
    }
  }

  /** False for a name that is not ours. */
  private sortOwn(name: string, onKey: OnKey): boolean {
    for (const type of this.workload.types) {
      const number = type.names.numberOf(name);
      if (number === undefined || !isOurs(this.setup.claim, type.entry.prefix, number)) continue;
      if (type.entry.create && number % this.setup.share.count === this.setup.share.index) onKey(type, number);
      return true;
    }
    return false;
  }

  private async sortForeign(connection: ControlConnection, name: string, onKey: OnKey): Promise<void> {
    let checksum = 0;
    for (let index = 0; index < name.length; index++) checksum += name.charCodeAt(index);
    if (name === '' || checksum % this.setup.share.count !== this.setup.share.index) return;
    const typeName = await this.workload.keyspace.typeOf(connection.ask, name);
    const type = this.workload.types.find(({ entry }) => entry.name === typeName);
    if (type) onKey(type, name);
  }
}
