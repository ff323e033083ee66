import { InputError } from '../../../input/input-error.js';
import type { LineReader } from '../lines.js';
import { meta, twitter } from './cache-traces.js';
import type { Format } from './format.js';
import { jsonRequests } from './json-requests.js';
import { monitor } from './monitor.js';

const FORMATS: readonly Format[] = [monitor, jsonRequests, twitter, meta];

/** Throws InputError. */
export function formatOf(lines: LineReader): Format {
  const start = lines.peek().trimStart();
  const format = FORMATS.find(({ recognises }) => recognises(start));
  if (format) return format;
  if (start === '') throw new InputError(`${lines.path} is empty`);
  throw lines.mistake(
    `this starts like none of the formats that are read: ${FORMATS.map(({ name }) => name).join(', ')}`,
    1,
  );
}
