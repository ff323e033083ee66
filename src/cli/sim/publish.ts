import { printable } from '../../display/printable.js';
import { InputError } from '../../input/input-error.js';
import type { Report } from '../../sim/metrics/report-schema.js';
import { renderJson } from '../../sim/report/formats/json.js';
import { checkNotInput, checkOutput, writeOutput } from '../../sim/report/output-files.js';
import { renderTerminal } from '../../sim/report/terminal/terminal.js';
import type { Given } from '../../sim/settings/index.js';
import { isInteractive } from './progress.js';

/** Throws InputError, so it belongs before any work. */
export function checkOutputs({ out = [], replay }: Given): void {
  for (const path of out) {
    checkOutput(path);
    checkNotInput(path, replay);
  }
}

/** Writes every `--out` file and prints the report. One file that cannot be written does not cost the others. */
export async function publish(unnamed: Report, flags: Given, isBrief = false): Promise<void> {
  const report = flags.label === undefined ? unnamed : { ...unnamed, label: flags.label };
  const failures: string[] = [];
  const written: string[] = [];
  for (const path of flags.out ?? []) {
    try {
      await writeOutput(path, report);
      written.push(path);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      failures.push(error.message);
    }
  }
  if (flags.json) {
    // A shard's report is one line, so that `merge` can pick it out of a log.
    process.stdout.write(renderJson(report, report.config.shard !== null));
  } else {
    const hasColor = flags.color !== false && !process.env.NO_COLOR && isInteractive(process.stdout);
    process.stdout.write(renderTerminal(report, hasColor, isBrief));
  }
  if (written.length > 0 && !flags.quiet) process.stderr.write(`Wrote ${printable(written.join(', '))}\n`);
  if (failures.length > 0) throw new InputError(failures.join('\n'));
}
