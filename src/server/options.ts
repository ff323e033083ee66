import { InputError } from '../input/input-error.js';
import type { FsyncPolicy } from './commands/command.js';
import type { DialectName } from './dialects/index.js';

export interface StoreOptions {
  /** Where the log and snapshots go. Default: `persistence`. */
  dir?: string;
  /** Keep nothing on disk. */
  inMemory?: boolean;
  /** How much a power cut may lose. Default: `everysec`. */
  fsync?: FsyncPolicy;
  /** Bytes, or a size such as `512mb`. Default: half of the JavaScript heap's limit. */
  maxMemory?: number | string;
  /** How many elements L_GET answers; 0 is all. Default: 50. */
  listDisplayLimit?: number;
  /** Seconds between searches for expired keys. Default: 0.1. */
  cleanerIntervalSeconds?: number;
  /** The log is compacted when it outgrows both this size and the last snapshot. Default: `32mb`. */
  compactAfter?: number | string;
  /** Where a Julia server kept its files within `dir`, if not under the usual names. */
  juliaLayout?: JuliaLayout;
  /** Hears warnings and notices, such as a torn log or a failed snapshot. Default: standard error. */
  onWarning?: (message: string) => void;
}

export interface JuliaLayout {
  snapshotsSubdir?: string;
  aofSubdir?: string;
  aofFilename?: string;
}

export interface ServerOptions extends StoreOptions {
  /** Default: 127.0.0.1. */
  host?: string;
  /** 0 picks a free one. Default: 9000. */
  port?: number;
  /** Default: `radish`. */
  dialect?: DialectName;
  password?: string;
}

export const DEFAULTS = {
  host: '127.0.0.1',
  port: 9000,
  dialect: 'radish',
  dir: 'persistence',
  fsync: 'everysec',
  listDisplayLimit: 50,
  cleanerIntervalSeconds: 0.1,
  compactAfter: '32mb',
} as const satisfies ServerOptions;

export const FSYNC_POLICIES = ['always', 'everysec', 'no'] as const satisfies readonly FsyncPolicy[];

export function formatAddress(host: string, port: number): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

export const SIZE_HINT = 'a size above 0, such as 1048576, 512mb or 2gb';

/** Bytes, or undefined if it is no size. Units are powers of 1024, however they are spelled. */
export function parseSize(size: number | string): number | undefined {
  const match = /^(\d+(?:\.\d+)?) ?(?:([kmgt])i?)?b?$/i.exec(`${size}`.trim());
  const bytes = match ? Math.floor(Number(match[1]) * 1024 ** ' kmgt'.indexOf((match[2] ?? ' ').toLowerCase())) : 0;
  return bytes > 0 ? bytes : undefined;
}

export function requireSize(name: string, size: number | string): number {
  const bytes = parseSize(size);
  if (bytes === undefined) throw new InputError(`${name} must be ${SIZE_HINT}, not "${size}"`);
  return bytes;
}

export function requireChoice<Choice extends string>(name: string, value: Choice, choices: readonly string[]): Choice {
  if (!choices.includes(value)) throw new InputError(`${name} must be one of ${choices.join(', ')}, not "${value}"`);
  return value;
}

export function requireNumber(name: string, value: number, least: number, most: number, isWhole = true): number {
  if (typeof value === 'number' && value >= least && value <= most && (!isWhole || Number.isInteger(value)))
    return value;
  throw new InputError(`${name} must be a ${isWhole ? 'whole ' : ''}number from ${least} to ${most}, not "${value}"`);
}
