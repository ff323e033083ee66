import type { LineReader } from '../lines.js';

/** The client of the commands that a script issued. */
export const SCRIPT_CLIENT = 'lua';
/** Where a file names no clients, and only the order on each key matters. */
export const ANY_CLIENT = '';
export const VALUE_PLACE = 2;

/** One command of a recording, whatever its format. */
export interface Event {
  /** Seconds on any clock; NaN in a file without times. */
  readonly time: number;
  readonly client: string;
  readonly database: number;
  /** As Redis would be sent them, in latin1. */
  readonly words: string[];
  /**
   * In a file that holds no values, the size of this one; otherwise NaN. A write's value, at `VALUE_PLACE`, is made up to that size.
   * A read of size 0 found nothing.
   */
  readonly valueBytes: number;
}

export const CUT_OFF = 'cut off';
/** The mistake of a line that is right as far as it goes. */
export const UNFINISHED = 'the line ends too soon';
/** Gives the next event; `CUT_OFF` for a last line that is not whole; then undefined. Throws InputError. */
export type NextEvent = () => Event | typeof CUT_OFF | undefined;

export interface Format {
  readonly name: string;
  /** Its times are whole seconds, so each second's events are spread over it. */
  readonly hasWholeSeconds: boolean;
  /** By the start of a file, less any blank space. */
  recognises(start: string): boolean;
  read(lines: LineReader): NextEvent;
}

/** Reads a format that has an event on each line. `parse` gives a mistake as text, and undefined for a line that is no event. */
export function lineByLine(lines: LineReader, parse: (line: string) => Event | string | undefined): NextEvent {
  return () => {
    for (let line = lines.next(); line !== undefined; line = lines.next()) {
      const event = line.length < 16 && line.trim() === '' ? undefined : parse(line);
      if (typeof event === 'object') return event;
      if (event === undefined) continue;
      const mistake = lines.mistake(event);
      // An editor may have put a line end behind a line that was cut.
      if (lines.number > 1 && isOnlyBlankLeft(lines) && (lines.isUnended || event === UNFINISHED)) return CUT_OFF;
      throw mistake;
    }
    return undefined;
  };
}

function isOnlyBlankLeft(lines: LineReader): boolean {
  for (let line = lines.next(); line !== undefined; line = lines.next()) if (line.trim() !== '') return false;
  return true;
}
