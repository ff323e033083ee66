import { InputError } from '../../../input/input-error.js';
import { asBase, compareSaved } from '../../../sim/gate/compare.js';
import { judge, thresholdsOf } from '../../../sim/gate/judge.js';
import { assertSameWorkload } from '../../../sim/gate/workload-difference.js';
import { readReport } from '../../../sim/report/saved-report.js';
import { exitCodeOf } from '../exit.js';
import type { Invocation } from '../invocation.js';
import { comparisonRules } from '../planning.js';
import { checkOutputs, publish } from '../publish.js';

export async function compareCommand({ flags, operands: [baseFile, newFile] }: Invocation): Promise<number> {
  checkOutputs(flags);
  const [base, candidate] = [baseFile, newFile].map(readReport);
  if (candidate.run === null) throw new InputError(`${newFile} has no run to compare`);
  assertSameWorkload([baseFile, base.config], [newFile, candidate.config]);
  const comparison = compareSaved(asBase(base, baseFile), candidate.run, comparisonRules(flags));
  const report = judge({ ...candidate, comparison }, thresholdsOf(candidate));
  await publish(report, flags, true);
  return exitCodeOf(report);
}
