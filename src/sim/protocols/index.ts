import type { Dialect } from '../../protocol/dialect.js';
import { jsonLine, text } from './lines.js';
import { memcached } from './memcached.js';
import type { Protocol } from './protocol.js';
import { juliaResp, resp } from './resp.js';

export const PROTOCOLS: Readonly<Record<Dialect, Protocol>> = {
  radish: resp,
  'radish-original': juliaResp,
  redis: resp,
  text,
  memcached,
  'json-line': jsonLine,
};
