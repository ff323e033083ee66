/** Every way in which the data can change. The numbers are part of the disk format. */
export const Change = {
  /** Text: the value. Replaces the key and its TTL. */
  string: 1,
  /** Text: the type. Replaces the key with an empty collection. */
  create: 2,
  remove: 3,
  /** Number: milliseconds since 1970, or infinity. */
  expiry: 4,
  /** Text: the new name. */
  rename: 5,
  clear: 6,
  /** Text: the suffix. */
  append: 7,
  /** Text: the item. */
  pushHead: 8,
  pushTail: 9,
  /** Number: how many. */
  popHead: 10,
  popTail: 11,
  /** Texts: field and value. */
  setField: 12,
  /** Text: the member. */
  addMember: 13,
  /** Text and number: member and score. */
  setScore: 14,
  /** Text: the member or field. */
  removeMember: 15,
  // The rest came with version 2 of the log.
  /** Number and text: the offset, and the bytes to write there. */
  patch: 16,
  /** Number and text: index and item. */
  setItem: 17,
  insertItem: 18,
  /** Text and number: the item, and how many of it, from the head or if negative from the tail. */
  removeItems: 19,
} as const;

export type Change = (typeof Change)[keyof typeof Change];

/** Hears of each change, as an effect that needs no clock and no dice to repeat, and of how to take it back. */
export interface Journal {
  record(change: Change, key: string, first?: string | number, second?: string | number): void;
  onRollback(undo: () => void): void;
  /** The last undo step is that of an expiry, which matters only to the undoing of earlier changes. */
  noteExpiry(): void;
}
