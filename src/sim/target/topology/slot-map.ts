import { InputError } from '../../../input/input-error.js';
import type { CommandBuffer } from '../../../protocol/command-buffer.js';
import type { RunSettings } from '../../workload/config.js';
import { CLUSTER_SLOTS, slotOfName } from '../../workload/keys/key-names.js';
import type { Channel } from '../connections/channel.js';
import { type Address, addressOf, atAddress, type Endpoint, TargetError } from '../endpoint.js';
import type { Directory } from './directory.js';
import { RoutedChannel } from './routed-channel.js';
import type { NodeMap, ServerNode } from './server-node.js';
import type { Topology } from './topology.js';

const MIN_REFRESH_GAP_MS = 150;
/** A frozen node must not hold on to the questions that it is asked. */
const MAX_ASKING_MS = 2000;

type ReadFrom = NonNullable<RunSettings['readFrom']>;

/** Which primary serves which slot, on a cluster or under Sentinel. */
export class SlotMap implements Topology, NodeMap {
  failovers = 0;
  redirects = 0;
  unreachableSince = Number.POSITIVE_INFINITY;
  serving = new Set<ServerNode>();
  readonly seed: Endpoint;
  readonly isSharded: boolean;

  private readonly directory: Directory;
  private readonly readFrom: ReadFrom;
  /** Every node seen so far, also those that no longer serve a slot. */
  private readonly nodes = new Map<string, ServerNode>();
  private readonly owners = new Array<ServerNode>(CLUSTER_SLOTS);
  private readonly partNames: string[] = [];
  private nextKeylessSlot = 0;
  private refreshing: Promise<void> | undefined;
  private refreshedAt = Number.NEGATIVE_INFINITY;

  private constructor(seed: Endpoint, directory: Directory, readFrom: ReadFrom) {
    this.seed = { ...seed, target: { ...seed.target, readsReplicas: directory.isSharded && readFrom !== 'primary' } };
    this.directory = directory;
    this.isSharded = directory.isSharded;
    this.readFrom = readFrom;
  }

  static async discover(seed: Endpoint, directory: Directory, readFrom: ReadFrom): Promise<SlotMap> {
    const map = new SlotMap(seed, directory, readFrom);
    await map.read(seed.timeoutMs);
    const unserved = map.owners.findIndex((owner) => !owner);
    if (unserved !== -1) {
      throw new TargetError(
        `the cluster at ${addressOf(seed.target)} has no primary for slot ${unserved}; "redis-cli --cluster check" shows why`,
      );
    }
    if (readFrom === 'replica' && map.serving.size === map.primaries.length)
      throw new InputError('--read-from replica: the target has no replica');
    return map;
  }

  get primaries(): Endpoint[] {
    return [...new Set(this.owners)].map((node) => node.endpoint);
  }

  primaryFor(key: string): Endpoint {
    return this.ownerOf(slotOfName(key)).endpoint;
  }

  nameOfPart(part: number): string {
    return this.partNames[part];
  }

  newChannel(out: CommandBuffer, isVerified: boolean): Channel {
    return new RoutedChannel(this, out, isVerified);
  }

  takeRouting(): ReturnType<Topology['takeRouting']> {
    const { redirects } = this;
    const used = [...this.nodes.values()].filter((node) => node.ops > 0 || this.serving.has(node));
    const nodes = new Map(used.map((node) => [node.name, node.ops]));
    this.redirects = 0;
    for (const node of used) node.ops = 0;
    return { nodes, redirects };
  }

  ownerOf(slot: number): ServerNode {
    return this.owners[slot];
  }

  /** The stride is odd, so every slot gets its turn. */
  anySlot(): number {
    this.nextKeylessSlot = (this.nextKeylessSlot + 10_125) % CLUSTER_SLOTS;
    return this.nextKeylessSlot;
  }

  moveSlots(first: number, last: number, owner: ServerNode): void {
    const before = this.owners[first];
    if (before && before !== owner && !this.owners.includes(owner)) {
      owner.part = before.part;
      this.failovers++;
    }
    owner.isReplica = false;
    this.owners.fill(owner, first, last + 1);
    this.serving.add(owner);
  }

  nodeAt(address: Address): ServerNode {
    const name = addressOf(address);
    const known = this.nodes.get(name);
    if (known) return known;
    const node = {
      name,
      endpoint: atAddress(this.seed, address),
      ops: 0,
      isReplica: false,
      part: this.partNames.push(name) - 1,
      readers: [],
    };
    this.nodes.set(name, node);
    return node;
  }

  refresh(): Promise<void> {
    const askedAt = performance.now();
    this.refreshing ??= this.read(Math.min(MAX_ASKING_MS, this.seed.timeoutMs))
      .then(
        () => Number.POSITIVE_INFINITY,
        () => Math.min(this.unreachableSince, askedAt),
      )
      .then((unreachableSince) => {
        this.unreachableSince = unreachableSince;
        this.refreshedAt = performance.now();
        this.refreshing = undefined;
      });
    return this.refreshing;
  }

  refreshSoon(): void {
    if (performance.now() - this.refreshedAt >= MIN_REFRESH_GAP_MS) void this.refresh();
  }

  private async read(timeoutMs: number): Promise<void> {
    const known = [...this.nodes.values()].map(({ endpoint }) => ({ ...endpoint, timeoutMs }));
    const ranges = await this.directory.read({ ...this.seed, timeoutMs }, known, this.readFrom !== 'primary');
    for (const { first, last, primary, replicas } of ranges) {
      const owner = this.nodeAt(primary);
      owner.isReplica = false;
      const followers = replicas.map((address) => this.nodeAt(address));
      for (const follower of followers)
        Object.assign(follower, { isReplica: true, part: this.owners[first]?.part ?? owner.part });
      owner.readers = { primary: [], replica: followers, any: [owner, ...followers] }[this.readFrom];
      if (this.owners[first] !== owner || this.owners[last] !== owner) this.moveSlots(first, last, owner);
    }
    this.serving = new Set([...new Set(this.owners)].flatMap((owner) => (owner ? [owner, ...owner.readers] : [])));
  }
}
