/**
 * The source text of each element of a JSON array, or of each name and value of an object in turn, less the blanks
 * between tokens. Parsing and printing them again would round long numbers. The text must be valid JSON.
 */
export function jsonParts(json: string): string[] {
  const parts: string[] = [];
  let part = '';
  let copiedTo = 0;
  for (let at = 0, depth = 0; at < json.length; at++) {
    const character = json[at];
    if (character === '"') at = closingQuote(json, at);
    if (character === '[' || character === '{') depth++;
    const isBorder = depth === 1 && '[]{},:'.includes(character);
    if (character === ']' || character === '}') depth--;
    if (!isBorder && character > ' ') continue;
    part += json.slice(copiedTo, at);
    copiedTo = at + 1;
    if (isBorder && part !== '') {
      parts.push(part);
      part = '';
    }
  }
  return parts;
}

function closingQuote(json: string, opening: number): number {
  let at = opening + 1;
  while (json[at] !== '"') at += json[at] === '\\' ? 2 : 1;
  return at;
}
