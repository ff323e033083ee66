import { buffer } from 'node:stream/consumers';
import { findReports, MAX_REPORT_BYTES } from '../../report/saved-report.js';
import { mergeShards, type NamedReport } from '../../simulation/merge-shards.js';
import { decodeText, readTextFile } from '../../text/text-file.js';
import type { Invocation } from './invocation.js';
import { checkOutputs } from './publish.js';
import { gateAgain } from './report.js';

export async function mergeCommand({ flags, operands }: Invocation): Promise<number> {
  checkOutputs(flags);
  const reports: NamedReport[] = [];
  for (const file of operands) {
    const source = file === '-' ? 'standard input' : file;
    const text = file === '-' ? decodeText(await buffer(process.stdin), source) : readTextFile(file, MAX_REPORT_BYTES);
    reports.push(...findReports(text, source));
  }
  return gateAgain(mergeShards(reports), flags);
}
