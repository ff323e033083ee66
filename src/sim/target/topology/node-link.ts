import type { Connection } from '../connections/connection.js';
import type { Leg } from './legs.js';

const ASKING = Buffer.from('*1\r\n$6\r\nASKING\r\n');
const FIRST_BYTES = 2048;
/** A buffer that large values have grown past this is let go of whenever it is empty. */
const MAX_IDLE_BYTES = 256 * 1024;
/** From this length on a native copy repays its call. */
const NATIVE_COPY_BYTES = 96;

/** One client's connection to one node. It keeps each leg's bytes until the leg lands, as a redirect needs them again. */
export class NodeLink {
  readonly connection: Connection<Leg>;
  /** From `oldest` come the legs that await replies, and from `unwritten` to `end` those that await the next write. */
  private bytes: Buffer = Buffer.allocUnsafeSlow(FIRST_BYTES);
  private oldest = 0;
  private unwritten = 0;
  private end = 0;

  constructor(connection: Connection<Leg>) {
    this.connection = connection;
  }

  add(leg: Leg): void {
    this.connection.enqueue(leg);
    if (leg.asked) this.put(ASKING, 0, ASKING.length);
    this.put(leg.bytes, leg.start, leg.length);
  }

  write(): void {
    const { unwritten, end } = this;
    this.unwritten = end;
    if (end > unwritten) this.connection.write(this.bytes, end, unwritten);
  }

  /** For each leg as it lands. One that is to be sent again leaves with its bytes. */
  remove(leg: Leg): void {
    const start = this.oldest + (leg.asked ? ASKING.length : 0);
    if (leg.redirect !== undefined) leg.keepCopy(this.bytes, start);
    this.oldest = start + leg.length;
    if (this.oldest < this.end) return;
    this.oldest = this.unwritten = this.end = 0;
    if (this.bytes.length > MAX_IDLE_BYTES) this.bytes = Buffer.allocUnsafeSlow(FIRST_BYTES);
  }

  private put(source: Buffer, start: number, length: number): void {
    if (this.end + length > this.bytes.length) this.makeRoom(length);
    const { bytes, end } = this;
    this.end = end + length;
    if (length >= NATIVE_COPY_BYTES) source.copy(bytes, end, start, start + length);
    else for (let index = 0; index < length; index++) bytes[end + index] = source[start + index];
  }

  /** Leaves at least as much free as it moved, so that no byte is moved often. */
  private makeRoom(extra: number): void {
    const { bytes, oldest, end } = this;
    const wanted = 2 * (end - oldest) + extra;
    if (wanted > bytes.length) this.bytes = Buffer.allocUnsafeSlow(Math.max(wanted, 2 * bytes.length));
    bytes.copy(this.bytes, 0, oldest, end);
    this.oldest = 0;
    this.unwritten -= oldest;
    this.end -= oldest;
  }
}
