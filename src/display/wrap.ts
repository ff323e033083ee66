import { printable } from './printable.js';

export const WIDTH = 80;

/** Breaks at spaces, and inside a word that is too long for a line. */
export function wrap(text: string, width = WIDTH): string[] {
  const line = new RegExp(String.raw`\S.{0,${width - 1}}(?=\s|$)|\S{${width}}`, 'gu');
  return (printable(text).match(line) ?? ['']).map((piece) => piece.trimEnd());
}
