/** Past this many, the oldest gap is given up: what still arrives from it then counts as a duplicate. */
const MAX_GAPS = 1024;

/** Which of the numbers from 1 on have arrived. It keeps only the gaps, so its memory does not grow with the run. */
export class SeenNumbers {
  /** Numbers below the highest that have not arrived. */
  missing = 0;
  private highest = 0;
  /** The first and last number of each gap, ascending. */
  private readonly gaps: number[] = [];

  /** False if it has arrived before. */
  add(number: number): boolean {
    if (number <= this.highest) return this.fillGap(number);
    if (number > this.highest + 1) {
      this.missing += number - this.highest - 1;
      this.gaps.push(this.highest + 1, number - 1);
      this.forgetOldGaps();
    }
    this.highest = number;
    return true;
  }

  private fillGap(number: number): boolean {
    const { gaps } = this;
    let at = gaps.length - 2;
    while (at >= 0 && gaps[at] > number) at -= 2;
    if (at < 0 || gaps[at + 1] < number) return false;
    if (gaps[at] === gaps[at + 1]) gaps.splice(at, 2);
    else if (gaps[at] === number) gaps[at]++;
    else if (gaps[at + 1] === number) gaps[at + 1]--;
    else gaps.splice(at + 1, 0, number - 1, number + 1);
    this.missing--;
    this.forgetOldGaps();
    return true;
  }

  private forgetOldGaps(): void {
    if (this.gaps.length > 2 * MAX_GAPS) this.gaps.splice(0, 2);
  }
}
