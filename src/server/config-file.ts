import { z } from 'zod';
import { checkSettings, describeValue, mistakesError } from '../input/mistakes.js';
import { readTextFile } from '../input/text-file.js';
import { parseYaml } from '../input/yaml-source.js';
import { DIALECTS, type DialectName } from './dialects/index.js';
import { MIB } from './limits.js';
import { FSYNC_POLICIES, parseSize, type ServerOptions, SIZE_HINT } from './options.js';

/** An optional setting whose mistakes all get one plain message. */
function setting<T>(expected: string, accepts: (value: unknown) => boolean): z.ZodOptional<z.ZodType<T>> {
  return z.custom<T>(accepts, { error: ({ input }) => `expected ${expected}, not ${describeValue(input)}` }).optional();
}

/** People also write a number in quotes. */
function number(least: number, most: number, isWhole = true): z.ZodOptional<z.ZodType<number>> {
  const accepts = (value: unknown): boolean =>
    /^\d+(\.\d+)?$/.test(`${value}`) && Number(value) >= least && Number(value) <= most;
  const expected = `a ${isWhole ? 'whole ' : ''}number from ${least} to ${most}`;
  const isValid = (value: unknown): boolean => accepts(value) && (!isWhole || Number.isInteger(Number(value)));
  return setting(expected, isValid).unwrap().transform(Number).optional();
}

function oneOf<T extends string>(choices: readonly T[]): z.ZodOptional<z.ZodType<T>> {
  return setting<T>(`one of ${choices.join(', ')}`, (value) => choices.includes(value as T));
}

const text = setting<string>('text', (value) => typeof value === 'string' && value !== '');
const size = setting<string | number>(SIZE_HINT, (value) => parseSize(`${value}`) !== undefined);
const ignored = z.unknown().optional();
const ignoredSection = z.record(z.string(), z.unknown()).nullish();

const SCHEMA = z.strictObject({
  network: z
    .strictObject({
      host: text,
      port: number(0, 65_535),
      dialect: oneOf(Object.keys(DIALECTS) as DialectName[]),
      // The message must not show the value.
      password: z.string({ error: 'expected text; put the password in quotes' }).min(1, 'is empty').optional(),
    })
    .nullish(),
  persistence: z
    .strictObject({
      enabled: z.boolean().optional(),
      dir: text,
      fsync: oneOf(FSYNC_POLICIES),
      compact_after: size,
      snapshots_subdir: text,
      aof_subdir: text,
      aof_filename: text,
      num_snapshot_shards: ignored,
    })
    .nullish(),
  background_tasks: z
    .strictObject({ cleaner_interval_sec: number(0.001, 86_400, false), sync_interval_sec: ignored })
    .nullish(),
  data_limits: z.strictObject({ list_display_limit: number(0, 2 ** 32), max_memory: size }).nullish(),
  concurrency: ignoredSection,
  ttl_cleanup: ignoredSection,
});

interface ConfigFile {
  /** What the file does not set is undefined. */
  readonly options: ServerOptions;
  /** The Julia server's settings that mean nothing here. */
  readonly idleSettings: string[];
}

/** Reads a radish.yml. Throws an InputError that lists every mistake with its line. */
export function readConfigFile(path: string): ConfigFile {
  const source = parseYaml(readTextFile(path, MIB), path);
  const { value, mistakes } = checkSettings(SCHEMA, source.data);
  if (value === undefined) throw mistakesError(source, mistakes);
  const { network, persistence, background_tasks: tasks, data_limits: limits } = value;
  const keysOf = (section: 'concurrency' | 'ttl_cleanup'): string[] =>
    Object.keys(value[section] ?? {}).map((key) => `${section}.${key}`);
  return {
    options: {
      ...network,
      inMemory: persistence?.enabled === false,
      dir: persistence?.dir,
      fsync: persistence?.fsync,
      compactAfter: persistence?.compact_after,
      juliaLayout: {
        snapshotsSubdir: persistence?.snapshots_subdir,
        aofSubdir: persistence?.aof_subdir,
        aofFilename: persistence?.aof_filename,
      },
      cleanerIntervalSeconds: tasks?.cleaner_interval_sec,
      listDisplayLimit: limits?.list_display_limit,
      maxMemory: limits?.max_memory,
    },
    idleSettings: [
      ...(persistence?.num_snapshot_shards === undefined ? [] : ['persistence.num_snapshot_shards']),
      ...(tasks?.sync_interval_sec === undefined ? [] : ['background_tasks.sync_interval_sec']),
      ...keysOf('concurrency'),
      ...keysOf('ttl_cleanup'),
    ],
  };
}
