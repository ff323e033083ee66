import Denque from 'denque';
import { Roster, RosteredMap } from './roster.js';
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

  /** Where `item` stands, in the order met from one end: up to `count` positions among the first `depth`. */
  positionsOf(item: string, from: End, count: number, depth = this.size): number[] {
    const { size } = this;
    const positions: number[] = [];
    for (let step = 0; step < depth && step < size && positions.length < count; step++) {
      const index = from === 'head' ? step : size - 1 - step;
      if (this.items.peekAt(index) === item) positions.push(index);
    }
    return positions;
  }

  /** Puts `items` in place of a slice, and returns that. It moves the items between there and the nearer end. */
  replace(start: number, end: number, items: readonly string[]): string[] {
    const old = this.slice(start, end);
    const side = start < this.size - end ? 'head' : 'tail';
    const outer = side === 'head' ? this.slice(0, start) : this.slice(end, this.size);
    for (let left = outer.length + old.length; left > 0; left--) this.pop(side);
    for (const item of side === 'head' ? outer.concat(items).reverse() : items.concat(outer)) this.push(side, item);
    return old;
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
  readonly fields = new RosteredMap<string>();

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

export class SetValue extends Roster {
  readonly type = 'set';
  bytes = 400;

  static bytesFor(member: string): number {
    return SET_MEMBER_BYTES + member.length;
  }

  override add(member: string): void {
    super.add(member);
    this.bytes += SetValue.bytesFor(member);
  }

  override delete(member: string): void {
    super.delete(member);
    this.bytes -= SetValue.bytesFor(member);
  }
}

export class SortedSetValue {
  readonly type = 'zset';
  bytes = 272;
  readonly scores = new RosteredMap<number>();
  readonly order = new ScoreTree();

  static bytesFor(member: string): number {
    return SCORED_MEMBER_BYTES + member.length;
  }

  get size(): number {
    return this.scores.size;
  }

  has(member: string): boolean {
    return this.scores.has(member);
  }

  set(member: string, score: number): void {
    const old = this.scores.get(member);
    if (old === undefined) this.bytes += SortedSetValue.bytesFor(member);
    else this.order.delete(member, old);
    this.scores.set(member, score);
    this.order.insert(member, score);
  }

  /** The member must exist. */
  delete(member: string): void {
    this.order.delete(member, this.scores.get(member) as number);
    this.scores.delete(member);
    this.bytes -= SortedSetValue.bytesFor(member);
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
