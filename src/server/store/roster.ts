/**
 * Names in an array without gaps, so a random one costs O(1). A removal moves the last name into the hole, so a walk
 * from the top down meets every name that stays.
 */
export class Roster {
  readonly members: string[] = [];
  private readonly positions = new Map<string, number>();

  get size(): number {
    return this.members.length;
  }

  has(member: string): boolean {
    return this.positions.has(member);
  }

  /** The member must be new. */
  add(member: string): void {
    this.positions.set(member, this.members.push(member) - 1);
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
  }
}

/** A collection of up to this many members is cheap to list whole. */
export const FEW_MEMBERS = 128;

/** A map whose keys can be had as a roster. Few maps are ever scanned or sampled, so it is made on first use. */
export class RosteredMap<Detail> extends Map<string, Detail> {
  private roster: Roster | undefined = undefined;

  get members(): readonly string[] {
    if (this.roster !== undefined) return this.roster.members;
    if (this.size <= FEW_MEMBERS) return [...this.keys()];
    this.roster = new Roster();
    for (const member of this.keys()) this.roster.add(member);
    return this.roster.members;
  }

  override set(member: string, detail: Detail): this {
    if (this.roster?.has(member) === false) this.roster.add(member);
    return super.set(member, detail);
  }

  override delete(member: string): boolean {
    if (this.roster?.has(member)) this.roster.delete(member);
    return super.delete(member);
  }
}
