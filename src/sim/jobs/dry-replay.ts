/** What a replay would do, found without writing anything. */

import type { Counts } from '../metrics/measurement.js';
import { addCount, sum } from '../metrics/measurement.js';
import type { Plan } from '../plan/plan.js';
import { StepWriter } from '../recording/step-writer.js';
import { StepReader } from '../recording/steps.js';
import type { Study } from '../recording/study.js';
import { readSteps } from '../recording/study.js';
import type { DryRun } from '../report/terminal/dry-run.js';
import { compileWorkload } from '../workload/compile.js';
import type { WorkloadConfig } from '../workload/config.js';
import { RecordedKeys } from './rig/recorded-keys.js';
import type { Survey } from './rig/survey.js';

const STEPS_SHOWN = 10;

export async function dryReplay(
  plan: Plan,
  config: WorkloadConfig,
  site: Survey | undefined,
): Promise<Partial<DryRun>> {
  const study = plan.recording as Study;
  const recorded = site && (await RecordedKeys.fit(plan, site, study));
  const writer = new StepWriter(compileWorkload(config, plan.registry));
  const skipped: Counts = new Map();
  const rules = { ...config.replay, ...recorded?.bearings, readOnly: config.readOnly };
  const reader = new StepReader(study.file, { ...rules, onSkip: (reason) => addCount(skipped, reason, 1) });
  const operations: string[][][] = [];
  await readSteps(reader, {}, (step) => {
    if (operations.length < STEPS_SHOWN)
      operations.push([...(step.before ?? []), step].map((one) => [...writer.wordsOf(one)]));
  });
  const bytes = sum(study.keys.neededKeys(), ({ name, valueBytes }) => name.length + valueBytes);
  return {
    existing: null,
    load: config.replay?.preloads ? { keys: study.keys.needed, bytes, sample: [] } : null,
    operations,
    replay: {
      read: study.read,
      sent: study.read - sum(skipped.values(), Number),
      skipped: Object.fromEntries(skipped),
      warnings: recorded?.warnings ?? [],
      refusal: recorded?.refusal ?? null,
    },
  };
}
