const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', b: '\b', a: '\x07' };

export class QuotingError extends Error {}

const isSpace = (character: string): boolean => ' \t\r\n\v\f'.includes(character);

/**
 * Splits a typed line into arguments. Double quotes know `\n`, `\t`, `\xNN` and the like, single quotes only `\'`. A
 * quote inside a word is an ordinary character, so `it's` and `{"a":1}` need no quoting. Throws QuotingError.
 */
export function splitArguments(line: string): string[] {
  const args: string[] = [];
  for (let at = 0; at < line.length; ) {
    if (isSpace(line[at])) at++;
    else if (line[at] === '"' || line[at] === "'") at = readQuoted(line, at, args);
    else {
      const start = at;
      while (at < line.length && !isSpace(line[at])) at++;
      args.push(ownCopy(line.slice(start, at)));
    }
  }
  return args;
}

/** Adds the argument whose quote opens at `start`, and returns where it ends. */
function readQuoted(line: string, start: number, args: string[]): number {
  const quote = line[start];
  let text = '';
  let at = start + 1;
  for (; line[at] !== quote; at++) {
    if (at >= line.length) throw new QuotingError('unbalanced quotes in request');
    const next = line.charAt(at + 1);
    if (line[at] !== '\\' || (quote === "'" && next !== "'")) text += line[at];
    else if (/^x[0-9a-fA-F]{2}/.test(line.slice(at + 1, at + 4))) {
      text += String.fromCharCode(Number.parseInt(line.slice(at + 2, at + 4), 16));
      at += 3;
    } else {
      text += ESCAPES[next] ?? next;
      at++;
    }
  }
  if (at + 1 < line.length && !isSpace(line[at + 1])) {
    throw new QuotingError('unbalanced quotes in request: a closing quote must be followed by a space');
  }
  args.push(ownCopy(text));
  return at + 1;
}

/** V8 keeps a whole string alive for the sake of a slice of it, so what may be stored is copied out. */
export function ownCopy(bytes: string): string {
  return Buffer.from(bytes, 'latin1').toString('latin1');
}
