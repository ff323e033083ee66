import type { Address, Endpoint } from '../endpoint.js';

export interface ServerNode {
  readonly name: string;
  readonly endpoint: Endpoint;
  /** Measured operations that it answered. */
  ops: number;
  /** Numbers the keys that it serves. A replica has its primary's number, and keeps it if it takes over. */
  part: number;
  /** Its absence is no outage, as its primary can take its reads. */
  isReplica: boolean;
  /** Of a primary: the nodes that take turns with its reads. If there is none, it serves them itself. */
  readers: readonly ServerNode[];
}

/** What a channel needs to route by. */
export interface NodeMap {
  readonly seed: Endpoint;
  readonly isSharded: boolean;
  /** The nodes that operations go to now. */
  readonly serving: ReadonlySet<ServerNode>;
  /** Since when nobody has said which nodes there are; Infinity if somebody did when last asked. */
  readonly unreachableSince: number;
  redirects: number;
  ownerOf(slot: number): ServerNode;
  /** A slot for a command without keys. */
  anySlot(): number;
  nodeAt(address: Address): ServerNode;
  moveSlots(first: number, last: number, owner: ServerNode): void;
  /** Asks again in the background, unless that was done a moment ago. */
  refreshSoon(): void;
}
