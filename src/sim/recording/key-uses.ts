/** What a recording shows of each of its keys. */
import { InputError } from '../../input/input-error.js';
import { isKeyRole, KEY_TYPES, type KeyType, type KnownCommand, rolesOf } from './commands.js';
import type { Event } from './formats/format.js';
import { copyOf } from './steps.js';

/** A Map holds no more. */
const MAX_KEYS = 16_000_000;
const MAX_MEMBERS = 64;
const USUAL_VALUE_BYTES = 100;
// What is known of a key is one small integer, which costs no memory beside the Map's own.
const TYPE_BITS = 15;
const NEEDED = 16;
const WRITTEN = 32;
const COUNTS = 64;
const SIZE_SHIFT = 7;
const MAX_SIZE = 2 ** 23 - 1;
const [ANY, STRING, COUNTER] = [0, 1, 2];
/** In place of a type: only its expiry has been set, which neither makes a key nor shows that it was there. */
const UNDECIDED = TYPE_BITS;
const SETS_EXPIRY = /^(P?EXPIRE(AT)?|PERSIST)$/;
const MAX_LIST_LENGTH = 10_000;

export interface KeyUse {
  readonly database: number;
  readonly name: string;
  readonly type: KeyType;
  /** It is read before it is written, so it was there when the recording began. */
  readonly isNeeded: boolean;
  readonly isWritten: boolean;
  /** Of its value, or of one of its members. */
  readonly valueBytes: number;
  /** Numbers are added to its fields. */
  readonly counts: boolean;
  /** Members or fields that were asked for; for a list, places that were set; for a stream, groups that were read and never created. */
  readonly members: readonly string[];
}

export class KeyUses {
  count = 0;
  needed = 0;
  readonly byDatabase = new Map<number, Map<string, number>>();
  private readonly members = new Map<string, string[]>();
  /** Keys of no known type that were renamed, by their new names, whose use will show it. */
  private readonly renamed = new Map<string, string>();
  private readonly createdGroups = new Set<string>();
  private readonly values = { count: 0, bytes: 0 };

  note(event: Event, command: KnownCommand): void {
    const { words } = event;
    if (command.loneKey !== '' && words.length > 1) {
      const { valueAt } = command;
      const facts = this.noteKey(event, command, 1, command.loneKey, valueAt > 0 ? words[valueAt]?.length : undefined);
      const asksMember = (facts & (NEEDED | WRITTEN)) === NEEDED && command.namesMember;
      if (asksMember) this.addMembers(event, 1, words.slice(2, command.signature.length > 1 ? undefined : 3));
      else if (command.name === 'LSET' && facts & NEEDED) this.addMembers(event, 1, words.slice(2, 3));
      return;
    }
    const roles = rolesOf(command, words);
    for (let place = 1; place < words.length; place++) {
      if (!isKeyRole(roles[place])) continue;
      this.noteKey(
        event,
        command,
        place,
        roles[place],
        roles[place + 1] === 'v' && command.type === 'string' ? words[place + 1].length : undefined,
      );
      if (command.type === 'stream') this.noteGroup(event, command, place);
    }
    if (command.name.startsWith('RENAME') && words.length > 2) this.noteRenaming(event);
  }

  /** In the order in which they first appear. */
  *all(): Generator<KeyUse> {
    for (const [database, keys] of this.byDatabase)
      for (const [name, facts] of keys) yield this.useOf(database, name, facts);
  }

  /** Those that are needed soonest come last, so that a cache which cannot hold them all has those. */
  *neededKeys(): Generator<KeyUse> {
    for (const [database, keys] of this.byDatabase) {
      for (const name of [...keys.keys()].reverse()) {
        const facts = keys.get(name) as number;
        const use =
          facts & NEEDED || KEY_TYPES[facts & TYPE_BITS] === 'stream' ? this.useOf(database, name, facts) : undefined;
        if (use?.isNeeded || use?.members.length) yield use;
      }
    }
  }

  private useOf(database: number, name: string, facts: number): KeyUse {
    const { count, bytes } = this.values;
    return {
      database,
      name,
      type: KEY_TYPES[facts & TYPE_BITS || STRING] ?? 'string',
      isNeeded: (facts & NEEDED) !== 0,
      isWritten: (facts & WRITTEN) !== 0,
      counts: (facts & COUNTS) !== 0,
      valueBytes: facts >> SIZE_SHIFT || Math.round(bytes / count) || USUAL_VALUE_BYTES,
      members: (this.members.size > 0 && this.members.get(`${database} ${name}`)) || [],
    };
  }

  /** Gives what is now known of the key. */
  private noteKey(
    event: Event,
    command: KnownCommand,
    place: number,
    role: string,
    valueBytes: number | undefined,
  ): number {
    const { database, words } = event;
    const keys =
      this.byDatabase.get(database) ?? (this.byDatabase.set(database, new Map()).get(database) as Map<string, number>);
    const before = keys.get(words[place]);
    const bytes = Number.isNaN(event.valueBytes) ? (valueBytes ?? 0) : event.valueBytes;
    const type = command.shownType;
    // A consumer that blocks is waiting for what is yet to come, and a trace says when a read found nothing.
    let facts = before ?? UNDECIDED;
    const known = facts & TYPE_BITS;
    if (known !== UNDECIDED) {
      if (known === ANY || (known === STRING && type === COUNTER)) facts = (facts & ~TYPE_BITS) | type;
      if (type !== ANY && this.renamed.size > 0) this.passTypeBack(keys, `${database} ${words[place]}`, type);
    } else if (type !== ANY || !SETS_EXPIRY.test(command.name)) {
      const isNeeded = role !== 'K' && event.valueBytes !== 0 && command.name !== 'XREAD';
      facts = (facts & ~TYPE_BITS) | type | (isNeeded ? NEEDED : 0);
      if (isNeeded) this.needed++;
    }
    if (role !== 'k') facts |= WRITTEN;
    if (command.type === 'hash' && command.name.startsWith('HINCR')) facts |= COUNTS;
    if (bytes > 0) {
      if (facts >> SIZE_SHIFT === 0) facts |= Math.min(bytes, MAX_SIZE) << SIZE_SHIFT;
      this.values.count++;
      this.values.bytes += bytes;
    }
    if (facts !== before) keys.set(before === undefined ? copyOf(words[place]) : words[place], facts);
    if (before === undefined && ++this.count > MAX_KEYS)
      throw new InputError(`the recording has more than ${MAX_KEYS} distinct keys; use a part of it`);
    return facts;
  }

  private noteRenaming({ database, words: [, from, to] }: Event): void {
    const origin = this.renamed.get(`${database} ${from}`) ?? from;
    const facts = this.byDatabase.get(database)?.get(origin) ?? 0;
    this.renamed.delete(`${database} ${from}`);
    if ((facts & (TYPE_BITS | NEEDED)) === NEEDED) this.renamed.set(copyOf(`${database} ${to}`), copyOf(origin));
  }

  private passTypeBack(keys: Map<string, number>, id: string, type: number): void {
    const origin = this.renamed.get(id);
    if (origin === undefined) return;
    this.renamed.delete(id);
    keys.set(origin, ((keys.get(origin) as number) & ~TYPE_BITS) | type);
  }

  private noteGroup(event: Event, { name }: KnownCommand, place: number): void {
    const { database, words } = event;
    const isCreation = name === 'XGROUP' && /^create$/i.test(words[1]);
    if (!isCreation && name !== 'XREADGROUP') return;
    const group = words[isCreation ? 3 : 2];
    const id = `${database} ${group} ${words[place]}`;
    if (this.createdGroups.has(id)) return;
    this.createdGroups.add(copyOf(id));
    if (!isCreation) this.addMembers(event, place, [group]);
  }

  private addMembers({ database, words }: Event, place: number, members: readonly string[]): void {
    const id = `${database} ${words[place]}`;
    const known = this.members.get(id) ?? (this.members.set(copyOf(id), []).get(id) as string[]);
    for (const member of members) if (known.length < MAX_MEMBERS && !known.includes(member)) known.push(copyOf(member));
  }
}

/** The command that creates a key as its use shows it; none where that cannot be known. `fill` makes up a value. */
export function creationOf(
  { type, valueBytes, counts, members, isNeeded }: KeyUse,
  key: string,
  fill: (bytes: number) => string,
): string[][] {
  const asked = members.length > 0 ? members : ['member'];
  const creations: Record<KeyType, () => string[][]> = {
    any: () => [],
    other: () => [],
    string: () => [['SET', key, fill(valueBytes)]],
    counter: () => [['SET', key, '0']],
    list: () => {
      const longest = Math.max(1, ...members.map((place) => Math.abs(Number(place)) + 1 || 1));
      return [['RPUSH', key, ...Array.from({ length: Math.min(longest, MAX_LIST_LENGTH) }, () => fill(valueBytes))]];
    },
    hash: () => [['HSET', key, ...asked.flatMap((field) => [field, counts ? '0' : fill(valueBytes)])]],
    set: () => [['SADD', key, ...asked]],
    zset: () => [['ZADD', key, ...asked.flatMap((member) => ['0', member])]],
    geo: () => [['GEOADD', key, ...asked.flatMap((member) => ['0', '0', member])]],
    hll: () => [['PFADD', key, ...asked]],
    stream: () => [
      ...(isNeeded ? [['XADD', key, '0-1', 'field', fill(valueBytes)]] : []),
      ...members.map((group) => ['XGROUP', 'CREATE', key, group, '$', 'MKSTREAM']),
    ],
  };
  return creations[type]();
}
