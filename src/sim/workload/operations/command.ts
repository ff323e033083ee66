import { InputError } from '../../../input/input-error.js';
import { CommandName } from '../../../protocol/command-buffer.js';
import { Shape } from '../../../protocol/reply.js';
import { PROTOCOLS } from '../../protocols/index.js';
import type { CommandSpec, Dialect, Operation, ReplyShapes, Send } from '../contract.js';
import { absenceOf, mayRemoveKey } from './command-facts.js';

const ANY_SHAPE = Shape.status | Shape.integer | Shape.bulk | Shape.array | Shape.nil;

const WIPES_DATA = ['FLUSHDB', 'FLUSHALL', 'SWAPDB', 'SHUTDOWN'];
/** After these, replies no longer match requests one for one, or come from another database. */
const CHANGES_CONNECTION = [
  ...['SUBSCRIBE', 'PSUBSCRIBE', 'SSUBSCRIBE', 'MONITOR', 'SYNC', 'PSYNC', 'QUIT', 'EXIT', 'RESET', 'HELLO', 'AUTH'],
  ...['SELECT', 'MULTI', 'EXEC', 'DISCARD', 'WATCH'],
];

/** Throws InputError for a command that no workload may send. */
export function assertSendable(name: string): void {
  const upper = name.toUpperCase();
  if (WIPES_DATA.includes(upper)) throw new InputError(`${upper} is never sent: it would harm keys that are not ours`);
  if (CHANGES_CONNECTION.includes(upper)) {
    throw new InputError(`${upper} cannot be part of a workload: it changes the state of the connection`);
  }
}

/** The shapes in a `reply` as a bit mask. Throws InputError for an unknown name. */
export function shapeMask(reply: string): number {
  if (reply === 'any') return ANY_SHAPE;
  return reply.split('|').reduce((mask, name) => {
    const bit = Shape[name as keyof typeof Shape] & ANY_SHAPE;
    if (!bit) throw new InputError(`"${name}" is not a reply: use status, integer, bulk, array, nil or any`);
    return mask | bit;
  }, 0);
}

/** A command made ready for the hot path. */
export class Command {
  readonly name: string;
  readonly encoded: CommandName;
  /** Its place in `CommandTable.names`. */
  readonly index: number;
  readonly shapes: number;
  readonly nilMeans: NonNullable<CommandSpec['nilMeans']>;
  readonly missing: number;
  readonly missingError: RegExp | undefined;
  readonly isRead: boolean;
  readonly mayRemoveKey: boolean;
  /** Its miss shows that its key is gone, and its hit that the key is there. */
  readonly tellsOfKey: boolean;
  /** Its reply is an array with a value or a nil for each key. */
  readonly answersForEachKey: boolean;
  /** It counts towards the hit ratio. */
  readonly isLookup: boolean;

  constructor(spec: CommandSpec, index: number, dialect: Dialect) {
    const shapes = shapeMask(spec.reply);
    this.name = spec.command;
    this.encoded = new CommandName(spec.command);
    this.index = index;
    this.shapes = shapes & Shape.status ? shapes | PROTOCOLS[dialect].statusShapes : shapes;
    this.nilMeans = spec.nilMeans ?? 'noKey';
    this.missingError = spec.missingError;
    this.mayRemoveKey = mayRemoveKey(spec.command);

    // A spec that takes any reply says nothing of what one means, which leaves the command's name.
    const absence = absenceOf(spec.command);
    const known = spec.reply === 'any' && this.nilMeans !== 'noMember' ? absence : undefined;
    const nilIsNoKey = spec.reply === 'any' ? known === 'nil' : (shapes & Shape.nil) !== 0 && this.nilMeans === 'noKey';
    this.missing = spec.missing ?? (known === 'zero' ? 0 : Number.NaN);
    this.isRead = absence !== undefined;
    this.tellsOfKey = nilIsNoKey || !Number.isNaN(this.missing);
    this.answersForEachKey = absence === 'nils';
    this.isLookup = this.isRead && (this.tellsOfKey || known === 'nilMember');
  }

  /** A right reply that is neither nil nor the command's way to say that the key is missing. */
  isHit(shape: number, size: number): boolean {
    return (shape & this.shapes & ~Shape.nil) !== 0 && size !== this.missing;
  }
}

export interface CompiledOperation {
  /** Its place in `CompiledWorkload.operations`. */
  readonly index: number;
  /** The place in `CompiledWorkload.types` of the type whose keys it uses. */
  readonly typeIndex: number;
  /** Its place in `CATEGORIES`, when it is sent on its own. */
  readonly category: number;
  readonly command: Command;
  readonly row: number;
  readonly effect: Operation['effect'];
  readonly args: (send: Send) => void;
  /** In a crowded pool it deletes a key to make room for a new one, as nothing else in its table would. */
  readonly mayEvict: boolean;
  readonly isTransaction: boolean;
  /** It may name keys beside those that it draws. */
  readonly namesAnyKey: boolean;
  readonly fallback: { readonly after: RegExp; readonly operation: CompiledOperation } | undefined;
}

/** Numbers the commands and report rows of a workload, so that the hot path counts into arrays. */
export class CommandTable {
  readonly names: string[] = [];
  readonly rows: string[] = [];
  readonly multi: Command;
  readonly exec: Command;
  readonly discard: Command;

  private readonly dialect: Dialect;
  private readonly isReadOnly: boolean;
  private readonly byName = new Map<string, Map<string, Command>>();

  constructor(dialect: Dialect, isReadOnly = false) {
    this.isReadOnly = isReadOnly;
    this.dialect = dialect;
    this.multi = this.build({ command: 'MULTI', reply: 'status' });
    this.exec = this.build({ command: 'EXEC', reply: 'array' });
    this.discard = this.build({ command: 'DISCARD', reply: 'status' });
  }

  compile(spec: CommandSpec): Command {
    assertSendable(spec.command);
    return this.build(spec);
  }

  /** `compile`, remembered, for commands that an operation names while it is being written. */
  lookUp(name: string, reply: ReplyShapes, nilMeans?: CommandSpec['nilMeans']): Command {
    const meaning = nilMeans === undefined ? reply : `${reply} ${nilMeans}`;
    const known = this.byName.get(name)?.get(meaning);
    if (known) return known;
    // The last guard, for an entry that writes only now and then and did not in its rehearsal.
    if (this.isReadOnly && absenceOf(name) === undefined) throw new InputError(`--read-only forbids ${name}`);
    const command = this.compile({ command: name, reply, nilMeans });
    this.byName.set(name, (this.byName.get(name) ?? new Map()).set(meaning, command));
    return command;
  }

  rowOf(label: string): number {
    return placeIn(this.rows, label);
  }

  /** `compile` for a command that has been vetted in another way. */
  build(spec: CommandSpec): Command {
    return new Command(spec, placeIn(this.names, spec.command.toUpperCase()), this.dialect);
  }
}

function placeIn(list: string[], item: string): number {
  const place = list.indexOf(item);
  return place === -1 ? list.push(item) - 1 : place;
}
