import type { RespVersion } from '../../protocol/reply-encoder.js';
import type { ReplyValue } from '../../protocol/reply-value.js';
import type { Command, CommandSpec, CommandSpecs } from '../commands/command.js';

/** A thin table over the one store: which commands exist, how they are framed, and which replies differ. */
export interface Dialect {
  /** By upper-case name. */
  readonly commands: ReadonlyMap<string, Command>;
  /** Sent on connecting. */
  readonly greeting?: ReplyValue;
  /** Whether a request may be a RESP array. A line is always one. */
  readonly acceptsArrays: boolean;
  /** An unknown command ends a transaction at once, instead of at EXEC. */
  readonly unknownEndsTransaction?: boolean;
  /** No arguments means no request. May throw QuotingError. */
  splitLine(line: string): string[];
  encode(reply: ReplyValue, version: RespVersion): string;
}

/** A command whose reply is passed through `adjust`. */
export function withReply(spec: CommandSpec, adjust: (reply: ReplyValue) => ReplyValue): CommandSpec {
  return { ...spec, run: (db, args, client) => adjust(spec.run(db, args, client)) };
}

export function without(specs: CommandSpecs, ...names: string[]): CommandSpecs {
  return Object.fromEntries(Object.entries(specs).filter(([name]) => !names.includes(name)));
}
