/* Between bytes and strings of one character a byte, for code that does it millions of times a second. */

/** What `toString` and `write` call once they have checked their arguments, which takes as long again. */
const { latin1Slice, latin1Write } = Buffer.prototype as {
  latin1Slice(this: Buffer, start: number, end: number): string;
  latin1Write(this: Buffer, text: string, offset: number, length: number): number;
};

/** From this length on a native copy repays its call. */
const NATIVE_COPY_BYTES = 48;

export function readBytes(buffer: Buffer, start: number, end: number): string {
  return latin1Slice.call(buffer, start, end);
}

/** The buffer must have room. */
export function writeBytes(buffer: Buffer, offset: number, text: string): void {
  const { length } = text;
  if (length >= NATIVE_COPY_BYTES) latin1Write.call(buffer, text, offset, length);
  else for (let index = 0; index < length; index++) buffer[offset + index] = text.charCodeAt(index);
}
