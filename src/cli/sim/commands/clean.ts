import { plural } from '../../../display/counts.js';
import { printable } from '../../../display/printable.js';
import { clean } from '../../../sim/jobs/clean.js';
import { renderJson } from '../../../sim/report/formats/json.js';
import { ExitCode } from '../../exit-code.js';
import type { Invocation } from '../invocation.js';
import { withDisplay } from '../live.js';
import { planFrom } from '../planning.js';

export async function cleanCommand({ flags }: Invocation): Promise<number> {
  const { dryRun = false } = flags;
  // A name without {type} fits only one type, and which does not matter here.
  const isOneType = flags.keyName?.includes('{type}') === false && !flags.scenario && !flags.commands;
  const plan = await planFrom({ ...(isOneType && { types: ['string'] }), ...flags, verify: false }, { phases: 'load' });
  const result = await withDisplay(flags, (hooks) => clean(plan, dryRun, hooks));
  const lines = [
    `${dryRun ? 'Would delete' : 'Deleted'} ${plural(result.deleted, 'key')} from ${printable(result.url)}.`,
    ...(result.spared > 0
      ? [`Left ${plural(result.spared, 'key')} with such names that the simulator did not make.`]
      : []),
  ];
  process.stdout.write(flags.json ? renderJson(result) : `${lines.join('\n')}\n`);
  return ExitCode.passed;
}
