const NAMED_ESCAPES: Record<string, string> = {
  '\\': '\\',
  '"': '"',
  '\n': 'n',
  '\r': 'r',
  '\t': 't',
  '\x07': 'a',
  '\b': 'b',
};

/** How each byte is written. */
const SPELLINGS = Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  if (character in NAMED_ESCAPES) return `\\${NAMED_ESCAPES[character]}`;
  return /[ -~]/.test(character) ? character : `\\x${byte.toString(16).padStart(2, '0')}`;
});

const LONGEST_SPELLING = 4;

function quote(arg: string): string {
  if (!/[^ !#-[\]-~]/.test(arg)) return `"${arg}"`;
  // A replacement for each byte would take seconds on a large binary value.
  const bytes = Buffer.allocUnsafe(LONGEST_SPELLING * arg.length);
  let length = 0;
  for (let index = 0; index < arg.length; index++) {
    const spelling = SPELLINGS[arg.charCodeAt(index)];
    for (let at = 0; at < spelling.length; at++) bytes[length++] = spelling.charCodeAt(at);
  }
  return `"${bytes.toString('latin1', 0, length)}"`;
}

/** A command in the text form of Redis's MONITOR. `time` is in milliseconds since 1970. */
export function monitorLine(time: number, address: string, args: string[]): string {
  return `${(time / 1000).toFixed(6)} [0 ${address}] ${args.map(quote).join(' ')}`;
}
