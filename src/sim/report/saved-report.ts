import { describeCause, InputError } from '../../input/input-error.js';
import { checkSettings } from '../../input/mistakes.js';
import { readTextFile } from '../../input/text-file.js';
import { decodeHistogram } from '../metrics/histogram-encoding.js';
import { type Report, reportSchema } from '../metrics/report-schema.js';

export const MAX_REPORT_BYTES = 256 * 2 ** 20;
const REPORT_START = '{"schemaVersion"';

/** Throws InputError for a file that is not a whole report of a version this release reads. */
export function readReport(file: string): Report {
  return parseReport(readTextFile(file, MAX_REPORT_BYTES), file);
}

/** The reports in some text: saved ones, alone or one after another, or else each that stands on a line of a log. */
export function findReports(text: string, source: string): [string, Report][] {
  const lines = [...text.split('\n').entries()].filter(([, line]) => line.includes(REPORT_START));
  if (lines.length === 0 && !text.trimStart().startsWith('{')) throw new InputError(`${source} holds no report`);
  if (lines.length === 0) {
    const files = text.trimStart().split(/^(?=\{\n +"schemaVersion")/m);
    return files.map((file, index) => {
      const name = files.length > 1 ? `report ${index + 1} of ${source}` : source;
      return [name, parseReport(file, name)];
    });
  }
  return lines.map(([index, line]) => {
    const name = `${source}:${index + 1}`;
    return [name, parseReport(line.slice(line.indexOf(REPORT_START)), name)];
  });
}

function parseReport(text: string, source: string): Report {
  const notAReport = (why: string): InputError => new InputError(`${source} is not a radish-sim report: ${why}`);
  let data: unknown;
  try {
    data = JSON.parse(text);
  } catch {
    throw notAReport(text.trimStart().startsWith('{') ? 'its JSON is cut short or damaged' : 'it is not a JSON object');
  }
  const version = (data as { schemaVersion?: unknown } | null)?.schemaVersion;
  if (version === undefined) throw notAReport('it has no schemaVersion');
  if (typeof version === 'number' && version > 1) {
    throw new InputError(`${source} has schemaVersion ${version}, which needs a newer radish-sim`);
  }
  const [mistake] = checkSettings(reportSchema, data).mistakes;
  if (mistake) throw notAReport(`${mistake.path.map(String).join('.')}: ${mistake.message}`);
  // The data itself, not the checked copy, so that fields from a later release are kept.
  const report = data as Report;
  try {
    for (const { histogram } of report.sweep?.cells ?? []) decodeHistogram(histogram);
    for (const run of [report.run, report.comparison?.base.run, ...Object.values(report.run?.groups ?? {})]) {
      const parts = run ? [run, ...Object.values(run.operations), ...run.timeline] : [];
      for (const { histogram } of parts) decodeHistogram(histogram);
    }
  } catch (error) {
    throw new InputError(`${source}: ${describeCause(error)}`);
  }
  return report;
}
