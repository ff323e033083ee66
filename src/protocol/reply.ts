/** The outline of a reply, as bit flags so that a set of acceptable shapes is one number. */
export const Shape = { status: 1, integer: 2, bulk: 4, array: 8, nil: 16, error: 32 } as const;

/**
 * A decoded reply. Bulk strings are latin1, one character a byte, so they are binary safe; statuses and errors are
 * UTF-8. An integer beyond 2^53 is a bigint. A RESP3 map is a flat array of keys and values.
 */
export type Reply = string | number | bigint | null | StatusReply | ErrorReply | Reply[];

interface StatusReply {
  readonly status: string;
}

interface ErrorReply {
  readonly error: string;
}

export function isErrorReply(reply: Reply): reply is ErrorReply {
  return typeof reply === 'object' && reply !== null && 'error' in reply;
}

export function isStatusReply(reply: Reply): reply is StatusReply {
  return typeof reply === 'object' && reply !== null && 'status' in reply;
}

/** Names the shapes in a mask, as in "integer or nil". */
export function describeShapes(mask: number): string {
  return Object.entries(Shape)
    .filter(([, bit]) => mask & bit)
    .map(([name]) => name)
    .join(' or ');
}

/** The peer sent bytes that are not the protocol. The connection cannot be used further. */
export class ProtocolError extends Error {}

/** How many elements of a top-level array a scanner outlines: more than any transaction of the mix has. */
export const OUTLINED_ELEMENTS = 64;

/** What a scanner knows of the reply it has just finished. It is overwritten by the next one. */
export interface ScannedReply {
  readonly shape: number;
  /** An integer's value, a bulk string's length or an array's element count. */
  readonly size: number;
  /** The first error anywhere in the reply. */
  readonly errorText: string | undefined;
  readonly elementShapes: Uint8Array;
  readonly elementSizes: Float64Array;
  /** How many nils an array holds, at any depth, and how many it holds up to the end of each outlined element. */
  readonly nils: number;
  readonly nilsThrough: Float64Array;
  /** Null unless the scanner keeps values. */
  readonly value: Reply;
}

export interface ReplySink {
  onReply(reply: ScannedReply): void;
  /** Whether the array that is beginning needs the shapes and sizes of its elements. Without it, every array does. */
  needsOutline?(): boolean;
  /** How many keys the reply being read answers for, in a protocol that leaves out the missing ones. 0 for a lone key. */
  keysAwaited?(): number;
}

export interface ReplyScanner {
  /** Consumes `chunk[0, end)` and keeps no reference to it. Throws ProtocolError. */
  feed(chunk: Buffer, end: number): void;
  /** Hands over the elements so far of an unfinished array. The reply's value will hold only the rest. */
  takeElements?(): Reply[];
}
