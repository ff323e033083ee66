import { buffer } from 'node:stream/consumers';
import { decodeText, readTextFile } from '../../../input/text-file.js';
import { mergeShards, type NamedReport } from '../../../sim/jobs/merge-shards.js';
import { findReports, MAX_REPORT_BYTES } from '../../../sim/report/saved-report.js';
import type { Invocation } from '../invocation.js';
import { checkOutputs } from '../publish.js';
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
