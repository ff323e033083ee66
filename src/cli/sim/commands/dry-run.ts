import { dryRun } from '../../../sim/jobs/dry-run.js';
import { intentOf } from '../../../sim/jobs/rig/set-up.js';
import type { Plan } from '../../../sim/plan/plan.js';
import { groupsOf } from '../../../sim/plan/plan.js';
import { renderJson } from '../../../sim/report/formats/json.js';
import { renderDryRun } from '../../../sim/report/terminal/dry-run.js';
import type { Given } from '../../../sim/settings/index.js';
import { ExitCode } from '../../exit-code.js';
import { withDisplay } from '../live.js';

/** Says what each plan would do. `ab` has two. */
export async function dryRunCommand(plans: readonly Plan[], flags: Given): Promise<number> {
  if (flags.out) process.stderr.write('--out has no effect in a dry run.\n');
  for (const plan of plans.flatMap(groupsOf)) {
    const found = await withDisplay(flags, (hooks) => dryRun(plan, hooks));
    process.stdout.write(flags.json ? renderJson(found) : renderDryRun(found, intentOf(plan).replaces));
  }
  return ExitCode.passed;
}
