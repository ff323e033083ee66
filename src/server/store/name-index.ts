/** Who is interested in which name: watchers of keys, subscribers of channels. */
export class NameIndex<Party> {
  readonly parties = new Map<string, Set<Party>>();

  add(name: string, party: Party): void {
    this.parties.set(name, (this.parties.get(name) ?? new Set<Party>()).add(party));
  }

  delete(name: string, party: Party): void {
    const parties = this.parties.get(name);
    if (parties?.delete(party) && parties.size === 0) this.parties.delete(name);
  }
}

const NAME_BYTES = 320;

/** One party's side of a NameIndex, so that it can leave everything at once. */
export class Interests<Party> {
  readonly names = new Set<string>();
  /** An estimate of the memory that both sides take. */
  bytes = 0;
  private readonly index: NameIndex<Party>;
  private readonly party: Party;

  constructor(index: NameIndex<Party>, party: Party) {
    this.index = index;
    this.party = party;
  }

  add(name: string): void {
    if (this.names.has(name)) return;
    this.names.add(name);
    this.index.add(name, this.party);
    this.bytes += NAME_BYTES + name.length;
  }

  delete(name: string): void {
    if (!this.names.delete(name)) return;
    this.index.delete(name, this.party);
    this.bytes -= NAME_BYTES + name.length;
  }

  clear(): void {
    for (const name of this.names) this.delete(name);
  }
}
