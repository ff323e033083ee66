import Denque from 'denque';
import { ScoreTree } from './score-tree.js';

/*
 * The collection types. Each counts its own `bytes`, an estimate of the heap it takes: the overheads below are V8's
 * string headers, table rows and tree nodes. Only the keyspace may call the methods that change one.
 */

export type End = 'head' | 'tail';

const LIST_ITEM_BYTES = 32;
const HASH_FIELD_BYTES = 80;
const SET_MEMBER_BYTES = 72;
const SCORED_MEMBER_BYTES = 144;

export class ListValue {
  readonly type = 'list';
  bytes = 160;
  private readonly items = new Denque<string>();

  get size(): number {
    return this.items.length;
  }

  /** The items from `start` up to, but not including, `end`. Both must lie within the list. */
  slice(start: number, end: number): string[] {
    const items: string[] = [];
    for (let index = start; index < end; index++) items.push(this.items.peekAt(index) as string);
    return items;
  }

  push(end: End, item: string): void {
    if (end === 'head') this.items.unshift(item);
    else this.items.push(item);
    this.bytes += LIST_ITEM_BYTES + item.length;
  }

  /** The list must not be empty. */
  pop(end: End): string {
    const item = (end === 'head' ? this.items.shift() : this.items.pop()) as string;
    this.bytes -= LIST_ITEM_BYTES + item.length;
    return item;
  }
}

export class HashValue {
  readonly type = 'hash';
  bytes = 224;
  readonly fields = new Map<string, string>();

  get size(): number {
    return this.fields.size;
  }

  has(field: string): boolean {
    return this.fields.has(field);
  }

  /** Field, value, field, value. */
  flatten(): string[] {
    const items: string[] = [];
    for (const [field, value] of this.fields) items.push(field, value);
    return items;
  }

  set(field: string, value: string): void {
    const old = this.fields.get(field);
    this.bytes += value.length + (old === undefined ? HASH_FIELD_BYTES + field.length : -old.length);
    this.fields.set(field, value);
  }

  /** The field must exist. */
  delete(field: string): void {
    this.bytes -= HASH_FIELD_BYTES + field.length + (this.fields.get(field) as string).length;
    this.fields.delete(field);
  }
}

/** Members stand in an array without gaps, so a random one costs O(1). */
export class SetValue {
  readonly type = 'set';
  bytes = 400;
  readonly members: string[] = [];
  private readonly positions = new Map<string, number>();

  static bytesFor(member: string): number {
    return SET_MEMBER_BYTES + member.length;
  }

  get size(): number {
    return this.members.length;
  }

  has(member: string): boolean {
    return this.positions.has(member);
  }

  /** The member must be new. */
  add(member: string): void {
    this.positions.set(member, this.members.push(member) - 1);
    this.bytes += SetValue.bytesFor(member);
  }

  /** The member must exist. */
  delete(member: string): void {
    const position = this.positions.get(member) as number;
    const last = this.members.pop() as string;
    if (position < this.members.length) {
      this.members[position] = last;
      this.positions.set(last, position);
    }
    this.positions.delete(member);
    this.bytes -= SetValue.bytesFor(member);
  }
}

export class SortedSetValue {
  readonly type = 'zset';
  bytes = 272;
  readonly scores = new Map<string, number>();
  readonly order = new ScoreTree();

  get size(): number {
    return this.scores.size;
  }

  has(member: string): boolean {
    return this.scores.has(member);
  }

  set(member: string, score: number): void {
    const old = this.scores.get(member);
    if (old === undefined) this.bytes += SCORED_MEMBER_BYTES + member.length;
    else this.order.delete(member, old);
    this.scores.set(member, score);
    this.order.insert(member, score);
  }

  /** The member must exist. */
  delete(member: string): void {
    this.order.delete(member, this.scores.get(member) as number);
    this.scores.delete(member);
    this.bytes -= SCORED_MEMBER_BYTES + member.length;
  }
}

export interface ValueTypes {
  string: string;
  list: ListValue;
  hash: HashValue;
  set: SetValue;
  zset: SortedSetValue;
}

export type TypeName = keyof ValueTypes;
export type Value = ValueTypes[TypeName];
export type Collection = Exclude<Value, string>;
export type CollectionType = Collection['type'];

export const COLLECTIONS = { list: ListValue, hash: HashValue, set: SetValue, zset: SortedSetValue } as const;

export function typeOf(value: Value): TypeName {
  return typeof value === 'string' ? 'string' : value.type;
}
