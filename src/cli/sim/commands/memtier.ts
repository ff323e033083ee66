import { stringify } from 'yaml';
import { InputError } from '../../../input/input-error.js';
import { runPlan } from '../../../sim/jobs/simulate.js';
import { readArguments, withoutSecrets } from '../../../sim/plan/memtier/arguments.js';
import { translate } from '../../../sim/plan/memtier/translate.js';
import { renderMemtierJson } from '../../../sim/report/formats/memtier-json.js';
import { checkWritable, writeWhole } from '../../../sim/report/output-files.js';
import { ExitCode } from '../../exit-code.js';
import { onlyOwnFlags } from '../command-line.js';
import type { Invocation } from '../invocation.js';
import { runLive } from '../live.js';
import { planFrom } from '../planning.js';
import { fitHeap } from '../tune-v8.js';

/** The operands are memtier_benchmark's flags. */
export async function memtierCommand({ flags, operands, argv }: Invocation): Promise<number> {
  const found = readArguments(operands);
  const { scenario, flags: target } = translate(found);
  const plan = await planFrom({ ...target, ...flags }, { phases: 'run', scenario });
  if (flags.printScenario) {
    process.stdout.write(stringify(scenario, { lineWidth: 0 }));
    return ExitCode.passed;
  }
  if (flags.dryRun) return (await import('./dry-run.js')).dryRunCommand([plan], flags);
  const [file, percentiles = '50,99,99.9'] = ['json-out-file', 'print-percentiles'].map(
    (name) => found.findLast((argument) => argument.name === name)?.value,
  );
  const percents = percentiles.split(',').map(Number);
  if (!percents.every((percent) => percent > 0 && percent <= 100))
    throw new InputError('--print-percentiles: expected a list such as 50,99,99.9');
  if (file !== undefined) checkWritable(file);
  fitHeap(plan);
  const repeated = ['memtier', ...withoutSecrets(found), ...onlyOwnFlags(argv, 'memtier')];
  return runLive({ flags, operands, argv: repeated }, async (hooks) => {
    const report = await runPlan(plan, hooks);
    const hasCommands = found.some(({ name }) => name === 'command');
    if (file !== undefined) writeWhole(file, renderMemtierJson(report, percents, hasCommands));
    return report;
  });
}
