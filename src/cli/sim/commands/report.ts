import { InputError } from '../../../input/input-error.js';
import { judge, thresholdsOf } from '../../../sim/gate/judge.js';
import type { Report } from '../../../sim/metrics/report-schema.js';
import { readReport } from '../../../sim/report/saved-report.js';
import type { Given } from '../../../sim/settings/index.js';
import { checkThresholdNames, overlayThresholds } from '../../../sim/settings/threshold.js';
import { loadRegistry, operationLabels } from '../../../sim/workload/registry/load.js';
import { exitCodeOf } from '../exit.js';
import type { Invocation } from '../invocation.js';
import { checkOutputs, publish } from '../publish.js';

export function reportCommand({ flags, operands: [file] }: Invocation): Promise<number> {
  checkOutputs(flags);
  return gateAgain(readReport(file), flags);
}

/** Judges a saved report by its own thresholds, with those of the flags laid over them, and publishes it. */
export async function gateAgain(saved: Report, flags: Given): Promise<number> {
  const { thresholds = [] } = flags;
  if (saved.sweep && thresholds.length > 0)
    throw new InputError('a saved sweep cannot be gated again; give --threshold to sweep');
  const labels = [...Object.keys(saved.run?.operations ?? {}), ...operationLabels(await loadRegistry(undefined), [])];
  checkThresholdNames(thresholds, labels, Object.keys(saved.config.groups ?? {}));
  const report = judge(saved, overlayThresholds(thresholdsOf(saved), thresholds));
  await publish(report, flags);
  return exitCodeOf(report);
}
