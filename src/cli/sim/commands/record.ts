import { plural } from '../../../display/counts.js';
import { printable } from '../../../display/printable.js';
import { InputError } from '../../../input/input-error.js';
import { record } from '../../../sim/jobs/record.js';
import { formatSeconds } from '../../../sim/report/format.js';
import { checkWritable } from '../../../sim/report/output-files.js';
import { TargetError } from '../../../sim/target/endpoint.js';
import { ExitCode } from '../../exit-code.js';
import type { Invocation } from '../invocation.js';
import { withDisplay } from '../live.js';
import { planFrom } from '../planning.js';

export async function recordCommand({ flags }: Invocation): Promise<number> {
  const [file, ...more] = flags.out ?? [];
  if (file === undefined || more.length > 0) throw new InputError('record needs one file to write: --out traffic.txt');
  checkWritable(file);
  const plan = await planFrom(flags, { phases: 'run' });
  const { commands, seconds, lost } = await withDisplay(flags, (hooks) =>
    record(plan, file, flags.duration ?? null, hooks),
  );
  process.stdout.write(`Recorded ${plural(commands, 'command')} in ${formatSeconds(seconds)} to ${printable(file)}\n`);
  if (lost !== undefined) throw new TargetError(`${lost}; the file holds what came before`);
  return ExitCode.passed;
}
