/* Keys and values are bytes. These functions read them as UTF-8, where a byte that fits no sequence is one character. */

export function isAscii(bytes: string): boolean {
  return Buffer.byteLength(bytes, 'utf8') === bytes.length;
}

/** How many bytes the character at `at` takes. */
export function characterWidth(bytes: string, at: number): number {
  const lead = bytes.charCodeAt(at);
  if (lead < 0xc2 || lead > 0xf4) return 1;
  const width = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  for (let next = at + 1; next < at + width; next++) if ((bytes.charCodeAt(next) & 0xc0) !== 0x80) return 1;
  return width;
}

export function countCharacters(bytes: string): number {
  if (isAscii(bytes)) return bytes.length;
  let count = 0;
  for (let at = 0; at < bytes.length; at += characterWidth(bytes, at)) count++;
  return count;
}

/** The offset that lies `count` characters after the offset `start`. */
export function skipCharacters(bytes: string, start: number, count: number): number {
  let at = start;
  for (let left = count; left > 0; left--) at += characterWidth(bytes, at);
  return at;
}
