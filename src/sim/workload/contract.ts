/** What a registry entry is made of. The registry imports this file and nothing else of the simulator. */

import type { Dialect } from '../../protocol/dialect.js';
import type { Reply } from '../../protocol/reply.js';

export type { Dialect, Reply };

/** Both ends are included. */
export interface Range {
  readonly min: number;
  readonly max: number;
  /** Ranges within it, of which one is drawn first by its weight. */
  readonly parts?: readonly { readonly min: number; readonly max: number; readonly weight: number }[];
}

/** The shape of a type's data. An entry gives defaults and a scenario may change them. */
export interface TypeSettings {
  /** Characters of a string, or members of a collection. */
  readonly size: Range;
  /** Characters of one member's value. */
  readonly elementSize: Range;
  /** The share of keys, 0 to 1, that are integer keys. A key's number decides which kind it is. */
  readonly integers: number;
  readonly ttl: { readonly share: number; readonly seconds: Range };
  /** What values are made of: `letters` unless it says otherwise. */
  readonly values?: string;
  /** By operation, how many keys one that takes several is to have. */
  readonly keyCounts?: Readonly<Record<string, Range>>;
}

export type KeyKind = 'integer' | 'text';

type ShapeName = 'status' | 'integer' | 'bulk' | 'array' | 'nil';
/** The replies that count as right, such as `'bulk|nil'`. Any other is an error. */
export type ReplyShapes = 'any' | ShapeName | `${ShapeName}|${ShapeName}` | `${ShapeName}|${ShapeName}|${ShapeName}`;

/**
 * Writes an operation's arguments straight into the connection's buffer, so an operation allocates nothing. Methods
 * that return `this` write one argument. When no key suits, the operation is dropped and another is drawn.
 */
export interface Send {
  readonly settings: TypeSettings;
  /** The kind of the key written last. */
  readonly keyKind: KeyKind;

  /** A key of the pool, by the run's distribution. In `create`, the key being loaded. */
  key(kind?: KeyKind): this;
  /** The operation's first key, again. */
  sameKey(): this;
  /** For a command that creates a missing key: a new name while the pool is short of keys, else `key()`. */
  keyOrNew(): this;
  /** A name that no key has. It joins the pool when the operation succeeds. */
  newKey(): this;
  /** Like `keyOrNew()`, but never a key that another operation is using. */
  idleKeyOrNew(): this;
  /** A key that this command deletes or renames. It leaves the pool at once. */
  doomedKey(): this;
  /** A new name of the same kind as the key written last. */
  renamedKey(): this;

  /** The number of the operation's first key, in at least `width` digits. */
  keyNumber(width?: number): this;
  /** A number that no other operation of the run has. */
  sequence(): this;

  /** Fixed text, of single-byte characters. */
  word(text: string): this;
  number(value: number): this;
  /** A random whole number. */
  int(min: number, max: number): this;
  /** A random number with six decimals. */
  decimal(min: number, max: number): this;
  /** Random letters. */
  text(minLength: number, maxLength?: number): this;
  /** `prefix` and a number, such as `field7`. */
  numbered(prefix: string, value: number): this;
  /** Random 32-bit floats, little endian. */
  vector(dimensions: number): this;
  /** What a string key holds: an integer for an integer key, else text of the type's `size`. */
  value(): this;
  /** Text of the type's `elementSize`. */
  element(): this;
  /** Text to add to a string: short beside the type's `size`, and counted towards the key's growth. */
  suffix(): this;
  /** Until `endJoin()`, what is written becomes a single argument. */
  beginJoin(): this;
  endJoin(): this;

  /** Starts a further command of the same operation. */
  command(name: string, reply: ReplyShapes): this;

  /** A random whole number, not written. */
  between(min: number, max: number): number;
  /** How many keys the operation with this id is to have, not written. */
  drawKeyCount(id: string): number;
  /** A number of the type's `size`, not written. */
  drawSize(): number;
  /** Seconds of the type's `ttl` for its share of the calls, else 0. Not written. */
  drawTtl(): number;
}

/** A command and what its reply means. */
export interface CommandSpec {
  readonly command: string;
  readonly reply: ReplyShapes;
  /** `noKey` (the default) is a miss and counts towards pruning, `noMember` is neither, `unknown` is only a miss. */
  readonly nilMeans?: 'noKey' | 'noMember' | 'unknown';
  /** The integer, or array length, by which the command says that the key is missing. */
  readonly missing?: number;
  /** An error by which the command says that there was nothing to work on. */
  readonly missingError?: RegExp;
}

export interface Operation extends CommandSpec {
  /** Relative to the others in its table. An operation of weight 0 runs only if a scenario asks for it. */
  readonly weight: number;
  /** Its row in reports. The default is the command. */
  readonly label?: string;
  /** What it does to the size of its first key. `merges` grows that key and deletes another. */
  readonly effect?: 'grows' | 'shrinks' | 'resets' | 'merges';
  readonly args?: (send: Send) => void;
  /** Its commands go between MULTI and EXEC. */
  readonly isTransaction?: boolean;
  /** What to send in its place after a certain error, which then is none. */
  readonly fallback?: { readonly after: RegExp; readonly operation: Operation };
}

export type Operations = Readonly<Record<string, Operation>>;

export interface TypeEntry {
  /** Entries for different dialects share a name, and use the same ids for like operations. */
  readonly name: string;
  /** Keys are named `<prefix>_<number>`. */
  readonly prefix: string;
  readonly dialects: readonly Dialect[];
  readonly settings?: Partial<TypeSettings>;
  /**
   * Writes the commands that load one key. The key is deleted first unless `createReplaces` is set, and is given its
   * TTL afterwards unless `drawTtl()` was called. A type without `create` has no stored keys.
   */
  readonly create?: (send: Send) => void;
  readonly createReplaces?: boolean;
  readonly ops: Operations;
  /** Weights of the `ops` that transactions use. */
  readonly txOps?: Readonly<Record<string, number>>;
  /** The id of the operation to run on a key that has outgrown the type's `size`. */
  readonly whenOvergrown?: string;
  /** For built-in entries only: `--verify` has a model of every command it sends. */
  readonly hasModel?: boolean;
}

/** Sends one command outside the measured traffic. Rejects on an error reply. */
export type Ask = (...command: string[]) => Promise<Reply>;

interface Asker {
  readonly ask: Ask;
  /** For a command without arguments whose reply is an array too large to hold at once. */
  askInParts(command: string, onPart: (elements: readonly Reply[]) => void): Promise<void>;
}

/** The commands of a dialect that belong to no type. */
export interface Keyspace {
  readonly dialects: readonly Dialect[];
  readonly hasTransactions: boolean;
  /** Operations on a key of any type. */
  readonly meta: Operations;
  /** Operations on no key. */
  readonly general: Operations;
  /** Takes a key. */
  readonly remove: CommandSpec;
  /** Takes a key and seconds. */
  readonly expire?: CommandSpec;
  /** Passes on every key name, in batches and as latin1. It may leave out names that do not start with `prefix`. */
  listKeys?(server: Asker, prefix: string, onNames: (names: readonly string[]) => void): Promise<void>;
  /** The name of the registry entry that suits a key which someone else created. */
  typeOf(ask: Ask, key: string): Promise<string | undefined>;
  /** A little of what a key holds; undefined if it does not exist. `likelyType` may save a question. */
  sample(ask: Ask, key: string, likelyType?: string): Promise<KeySample | undefined>;
}

export interface KeySample {
  /** As TYPE names it. */
  readonly type: string;
  /** Its value, or some members and fields, as latin1. */
  readonly texts: readonly string[];
  /** Only the start of the value was read. */
  readonly isCut: boolean;
}

export interface Registry {
  readonly types: readonly TypeEntry[];
  readonly keyspaces: readonly Keyspace[];
}

/** The `args` of a command that takes a key and nothing else. Such a command is encoded once, not each time. */
export function oneKey(send: Send): void {
  send.key();
}

/** Gives a registry entry its type, so that editors check and complete it. */
export function defineType(entry: TypeEntry): TypeEntry {
  return entry;
}
