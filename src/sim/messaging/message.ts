/** A message says who sent it, where to, its number and when it was due, in digits of fixed width. Filling follows. */
import type { CommandBuffer } from '../../protocol/command-buffer.js';

const MARK = '~';
const ZERO = 48;
const SERIES_DIGITS = 11;
const NUMBER_DIGITS = 12;
const TIME_DIGITS = 16;
export const HEADER_BYTES = MARK.length + SERIES_DIGITS + NUMBER_DIGITS + TIME_DIGITS;
/** A message of the warm-up. Others are numbered from 1. */
export const UNNUMBERED = 0;
const TIME_ORIGIN = performance.timeOrigin;

/** `series` stands for one publishing thread and one topic. `dueAt` is on the clock of `performance.now()`. */
export function putHeader(out: CommandBuffer, series: number, number: number, dueAt: number): void {
  out.putLatin1(MARK);
  out.putPadded(series, SERIES_DIGITS);
  out.putPadded(number, NUMBER_DIGITS);
  out.putPadded(Math.round(1000 * (TIME_ORIGIN + dueAt)), TIME_DIGITS);
}

/** The header read last. */
export class Header {
  series = 0;
  number = 0;
  dueAt = 0;

  /** False for what is no message of ours. */
  read(message: string): boolean {
    this.series = readDigits(message, 1, SERIES_DIGITS);
    this.number = readDigits(message, 1 + SERIES_DIGITS, NUMBER_DIGITS);
    this.dueAt = readDigits(message, HEADER_BYTES - TIME_DIGITS, TIME_DIGITS) / 1000 - TIME_ORIGIN;
    return message[0] === MARK && !Number.isNaN(this.series + this.number + this.dueAt);
  }
}

function readDigits(text: string, start: number, width: number): number {
  let value = 0;
  for (let at = start; at < start + width; at++) {
    const digit = text.charCodeAt(at) - ZERO;
    if (!(digit >= 0 && digit <= 9)) return Number.NaN;
    value = 10 * value + digit;
  }
  return value;
}
