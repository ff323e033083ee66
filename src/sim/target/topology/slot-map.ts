import type { Reply } from '../../../protocol/reply.js';
import { CLUSTER_SLOTS } from '../../workload/keys/key-names.js';
import { withControl } from '../connections/control-connection.js';
import { type Address, addressOf, atAddress, type Endpoint, TargetError } from '../endpoint.js';

const MIN_REFRESH_GAP_MS = 250;

export interface ClusterNode {
  readonly name: string;
  readonly endpoint: Endpoint;
  /** Measured operations that it answered. */
  ops: number;
  /** Numbers the keys of one of the first primaries. A node that takes over from another takes its number too. */
  part?: number;
}

/** Which primary serves which slot. The clients of a thread share one. */
export class SlotMap {
  /** Every node seen so far, also those that no longer serve a slot. */
  readonly nodes = new Map<string, ClusterNode>();
  redirects = 0;

  readonly seed: Endpoint;
  private readonly owners = new Array<ClusterNode>(CLUSTER_SLOTS);
  private partCount = 0;
  private nextKeylessSlot = 0;
  private isRefreshing = false;
  private refreshedAt = Number.NEGATIVE_INFINITY;

  private constructor(seed: Endpoint) {
    this.seed = seed;
  }

  /** The seed may be any node, a replica too. */
  static async discover(seed: Endpoint): Promise<SlotMap> {
    const slots = new SlotMap(seed);
    await slots.readFrom(seed);
    return slots;
  }

  get primaries(): ClusterNode[] {
    return [...new Set(this.owners)];
  }

  ownerOf(slot: number): ClusterNode {
    return this.owners[slot];
  }

  /** A slot for a command without keys. The stride is odd, so every slot gets its turn. */
  anySlot(): number {
    this.nextKeylessSlot = (this.nextKeylessSlot + 10_125) % CLUSTER_SLOTS;
    return this.nextKeylessSlot;
  }

  moveSlots(first: number, last: number, owner: ClusterNode): void {
    owner.part ??= this.owners[first]?.part ?? this.partCount++;
    this.owners.fill(owner, first, last + 1);
  }

  /** A node gives an empty host for itself when it does not know its own address. */
  nodeAt(address: Address, toldBy: Endpoint): ClusterNode {
    const endpoint = atAddress(this.seed, { host: address.host || toldBy.target.host, port: address.port });
    const name = addressOf(endpoint.target);
    const node = this.nodes.get(name) ?? { name, endpoint, ops: 0 };
    this.nodes.set(name, node);
    return node;
  }

  /** Asks the nodes again in the background, as after a failover. */
  async refresh(): Promise<void> {
    if (this.isRefreshing || performance.now() - this.refreshedAt < MIN_REFRESH_GAP_MS) return;
    this.isRefreshing = true;
    const endpoints = [...[...this.nodes.values()].map((node) => node.endpoint), this.seed];
    // If no node answers, the map stays as it is, and the operations that wait for a node time out.
    await Promise.any(endpoints.map((endpoint) => this.readFrom(endpoint))).catch(() => {});
    this.refreshedAt = performance.now();
    this.isRefreshing = false;
  }

  private async readFrom(endpoint: Endpoint): Promise<void> {
    const ranges = await withControl(endpoint, (connection) => connection.ask('CLUSTER', 'SLOTS'));
    for (const range of listOf(ranges)) {
      const [first, last, primary] = listOf(range);
      const [host, port] = listOf(primary);
      const owner = this.nodeAt({ host: typeof host === 'string' ? host : '', port: Number(port) }, endpoint);
      this.moveSlots(Number(first), Number(last), owner);
    }
    const unserved = this.owners.findIndex((owner) => !owner);
    if (unserved !== -1) {
      throw new TargetError(`the cluster at ${addressOf(endpoint.target)} has no primary for slot ${unserved}`);
    }
  }
}

function listOf(reply: Reply | undefined): Reply[] {
  return Array.isArray(reply) ? reply : [];
}
