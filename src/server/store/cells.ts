/*
 * Room outside the JavaScript heap for short strings with their keys. As strings, each overwritten value would be copied
 * twice by the garbage collector and then lie in the heap until its next full collection. A cell is written in place.
 */

const PAGE_BYTES = 32 * 1024;
const SIZE_STEP = 8;
const NO_CELL = 0xffff;

export const LARGEST_CELL = 256;

/** The size of the cell that holds this many bytes. */
export const cellSizeFor = (bytes: number): number => (bytes + SIZE_STEP - 1) & -SIZE_STEP;

/** Cells of one size. A cell that has been given back holds the offset of the next such cell. */
export class Page {
  readonly bytes = Buffer.allocUnsafeSlow(PAGE_BYTES);
  readonly cellSize: number;
  used = 0;
  private firstFree = NO_CELL;

  constructor(cellSize: number) {
    this.cellSize = cellSize;
  }

  get isFull(): boolean {
    return (this.used + 1) * this.cellSize > PAGE_BYTES;
  }

  /** The offset of a free cell. */
  take(): number {
    const offset = this.firstFree === NO_CELL ? this.used * this.cellSize : this.firstFree;
    if (this.firstFree !== NO_CELL) this.firstFree = this.bytes.readUInt16LE(offset);
    this.used++;
    return offset;
  }

  giveBack(offset: number): void {
    this.bytes.writeUInt16LE(this.firstFree, offset);
    this.firstFree = offset;
    this.used--;
  }
}

/** Knows only the pages that have room. The entries in a page keep it alive, so an empty one is collected. */
export class Cells {
  /** By cell size: the page that is being filled, and the others with room. */
  private readonly filling = new Array<Page | undefined>(LARGEST_CELL + 1).fill(undefined);
  private readonly spare: Set<Page>[] = [];

  pageWithRoom(cellSize: number): Page {
    const filling = this.filling[cellSize];
    if (filling !== undefined && !filling.isFull) return filling;
    this.spare[cellSize] ??= new Set();
    const [page = new Page(cellSize)] = this.spare[cellSize];
    this.spare[cellSize].delete(page);
    this.filling[cellSize] = page;
    return page;
  }

  giveBack(page: Page, offset: number): void {
    const wasFull = page.isFull;
    page.giveBack(offset);
    if (page === this.filling[page.cellSize]) return;
    if (page.used === 0) this.spare[page.cellSize].delete(page);
    else if (wasFull) this.spare[page.cellSize].add(page);
  }
}
