/** The plan for a recording. */

import { basename } from 'node:path';
import { InputError } from '../../input/input-error.js';
import type { Study } from '../recording/study.js';
import { type ReadingHooks, studyRecording } from '../recording/study.js';
import { type Given, longFlagOf, ROWS } from '../settings/index.js';
import { checkThresholdNames } from '../settings/threshold.js';
import type { Plan } from './plan.js';
import { NO_MIX } from './workload-request.js';

const MAX_DEFAULT_CLIENTS = 500;
/** For a file that names no clients. */
const DEFAULT_CLIENTS = 50;
/** A recorded client sent its commands when it did, whether or not it had its replies. */
const TIMED_PIPELINE = 100;

/** A sweep makes many plans of one file. */
const studies = new Map<string, Study>();

/** Reads the whole file. Throws InputError. */
export async function withRecording(plan: Plan, file: string, flags: Given, hooks: ReadingHooks): Promise<Plan> {
  const [, foreign] =
    ROWS.find(
      ([name, { section, on }]) =>
        name in flags &&
        !on.includes('replay') &&
        ['Workload', 'Pace', 'Existing data'].includes(section) &&
        !['replay', 'vary', 'repeat'].includes(name),
    ) ?? [];
  if (foreign) throw new InputError(`${longFlagOf(foreign)} cannot be used with a recording`);
  const study = studies.get(file) ?? (await studyRecording(file, hooks));
  studies.set(file, study);
  checkThresholdNames(plan.thresholds, [...study.commands.keys()]);
  if (study.seconds === null && flags.speed !== undefined && flags.speed !== 'max') {
    throw new InputError(`--speed: ${file} has no times; give --rate, or leave it to go flat out`);
  }
  if (flags.rate !== undefined && flags.speed !== undefined) throw new InputError('--rate cannot be used with --speed');
  const speed = study.seconds === null || flags.speed === 'max' || flags.rate !== undefined ? null : (flags.speed ?? 1);
  const recorded = study.clients || (flags.clients ?? DEFAULT_CLIENTS);
  const clients = Math.min(recorded, flags.clients ?? MAX_DEFAULT_CLIENTS);
  const shards = plan.workload.shard?.count ?? 1;
  if (clients < shards) throw new InputError(`${shards} shards each need a client, and the replay has ${clients}`);
  const { format, read, steps, seconds } = study;
  return {
    ...plan,
    recording: study,
    notices: clients < (flags.clients ?? 0) ? [`--num-clients: the recording has only ${clients}.`] : [],
    workload: {
      ...plan.workload,
      ...NO_MIX,
      scenario: basename(file),
      clients,
      threads: Math.min(plan.workload.threads, Math.floor(clients / shards)),
      pipeline: flags.pipeline ?? (speed === null ? 1 : TIMED_PIPELINE),
      ops: null,
      durationSeconds: flags.duration ?? null,
      replay: {
        file,
        format,
        commands: read,
        steps,
        seconds,
        speed,
        preloads: flags.preload !== false && !flags.readOnly,
        lacked: [],
        keepsDatabases: false,
      },
    },
  };
}
