import type { Reply } from '../../../protocol/reply.js';
import type { Address, Endpoint } from '../endpoint.js';

/** Some slots, and who serves them. */
export interface SlotRange {
  readonly first: number;
  readonly last: number;
  readonly primary: Address;
  readonly replicas: readonly Address[];
}

/** Whoever knows which node has which keys. */
export interface Directory {
  /** The keys are spread over nodes, which redirect what is not theirs. Otherwise a change shows only by asking. */
  readonly isSharded: boolean;
  /** `known` are the nodes met so far. Throws TargetError if nobody says. */
  read(seed: Endpoint, known: readonly Endpoint[], withReplicas: boolean): Promise<SlotRange[]>;
}

/** The first answer, or else the first failure. */
export function firstOf<Result>(attempts: readonly Promise<Result>[]): Promise<Result> {
  return Promise.any(attempts).catch(({ errors }: AggregateError) => Promise.reject(errors[0]));
}

export function listOf(reply: Reply | undefined): Reply[] {
  return Array.isArray(reply) ? reply : [];
}
