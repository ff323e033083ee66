/** Time that this thread spent polling with nothing to do, which the event loop counts as work. Its phases share it. */
class Idleness {
  ms = 0;
  private since = Number.NaN;

  /** The time since the last such call was idle, unless there was work between. */
  notePoll(now: number): void {
    if (!Number.isNaN(this.since)) this.ms += now - this.since;
    this.since = now;
  }

  noteWork(): void {
    this.since = Number.NaN;
  }
}

export const idleness = new Idleness();
