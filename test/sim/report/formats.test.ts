import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { build, HistogramLogReader } from 'hdr-histogram-js';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { reportSchema } from '../../../src/sim/metrics/report-schema.js';
import { renderCsv } from '../../../src/sim/report/formats/csv.js';
import { renderIntervalLog } from '../../../src/sim/report/formats/interval-log.js';
import { renderJunit } from '../../../src/sim/report/formats/junit.js';
import { renderMarkdown } from '../../../src/sim/report/formats/markdown.js';
import { readReport } from '../../../src/sim/report/saved-report.js';
import { renderTerminal } from '../../../src/sim/report/terminal/terminal.js';
import { projectRoot } from '../../support/processes.js';
import { mockStrings, scratchFile, sim, simJson } from '../../support/simulator.js';
import { HOSTILE, hostileReport, SAVED_REPORT, savedReport } from '../../support/synthetic.js';

const SCHEMA_FILE = join(projectRoot, 'schemas/report.schema.json');

test('the shipped JSON Schema is current (update it with `vitest run --update`)', async () => {
  await expect(`${JSON.stringify(z.toJSONSchema(reportSchema, { io: 'input' }), null, 2)}\n`).toMatchFileSnapshot(
    SCHEMA_FILE,
  );
});

test('a new report, the example and one of version 1 meet the shipped schema', async () => {
  const isValid = new Ajv2020({ validateFormats: false }).compile(JSON.parse(readFileSync(SCHEMA_FILE, 'utf8')));
  const { report } = await simJson((await mockStrings()).flags, '--num-ops 5');
  const example = readReport(join(projectRoot, 'reports/example.json'));
  expect([report, example, savedReport()].map((candidate) => isValid(candidate))).toEqual([true, true, true]);
  expect(isValid({ ...report, status: 'fine' })).toBe(false);
});

test('a report of version 1 opens whole, and renders in every format with no draft left behind', async () => {
  const folder = dirname(scratchFile('unused'));
  const names = ['r.csv', 'r.hlog', 'r.html', 'r.json', 'r.md', 'r.xml'];
  const { code } = await sim('report', [SAVED_REPORT, ...names.flatMap((name) => ['--out', join(folder, name)])]);
  expect([code, readdirSync(folder).sort()]).toEqual([0, names]);
  expect(JSON.parse(readFileSync(join(folder, 'r.json'), 'utf8'))).toEqual(savedReport());
});

test.each([
  ['a BOM', (text) => `\ufeff${text}`],
  ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
  ["PowerShell's UTF-16", (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['big-endian UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
])('a report saved with %s reads like the clean one', (_, save) => {
  expect(readReport(scratchFile('r.json', save(readFileSync(SAVED_REPORT, 'utf8'))))).toEqual(savedReport());
});

test('a damaged histogram is refused when the report is read', () => {
  const report = savedReport();
  report.run.timeline[0].histogram = 'HISTFAAAnonsense';
  expect(() => readReport(scratchFile('r.json', JSON.stringify(report)))).toThrow(/r\.json: .*damaged histogram/);
});

test("hdr-histogram-js reads the interval log back to the report's percentiles", () => {
  const { run } = savedReport();
  const reader = new HistogramLogReader(renderIntervalLog(savedReport()), 64);
  const whole = build({ bitBucketSize: 64 });
  for (const point of run.timeline) {
    const interval = reader.nextIntervalHistogram();
    expect(interval.getValueAtPercentile(99) / 1000).toBe(point.latencyMs.p99);
    expect(interval.startTimeStampMsec).toBeCloseTo(Date.parse(run.startedAt) + 1000 * point.t, -1);
    whole.add(interval);
  }
  expect(reader.nextIntervalHistogram()).toBeNull();
  const { p50, p90, p99, p999 } = run.latencyMs;
  expect([50, 90, 99, 99.9].map((percent) => whole.getValueAtPercentile(percent) / 1000)).toEqual([
    p50,
    p90,
    p99,
    p999,
  ]);
});

test('the CSV has a row of numbers for each point, and empty cells for an empty second', () => {
  const report = hostileReport();
  const [header, ...rows] = renderCsv(report).trimEnd().split('\n');
  expect(header).toMatch(/^t,seconds,ops,opsPerSecond,errors,misses,p50Ms/);
  expect(rows.length).toBe(report.run.timeline.length);
  expect(rows.join()).toMatch(/^[\d.,]+$/);
  expect(rows[1]).toMatch(/^1,1,0,0,0,0,,,,,/);
});

test('JUnit has a case for each threshold, and one for a failure that is no threshold', () => {
  const { thresholds } = savedReport();
  const passing = renderJunit(savedReport());
  expect(passing.match(/<testcase /g).length).toBe(thresholds.length);
  expect(passing).toContain(`tests="${thresholds.length}" failures="0"`);
  expect(renderJunit({ ...savedReport(), status: 'failed', reasons: ['3 errors'] })).toContain(
    '<failure message="3 errors">',
  );
});

test('hostile text stays text in Markdown and XML', () => {
  const markdown = renderMarkdown(hostileReport()).replace(/^ {4}.*$/m, '');
  expect(markdown).not.toMatch(/<script|<img|[^\\]\[link|@everyone/);
  expect(markdown).toMatch(/^\| &lt;script&gt;[^|]*\\\|[^|]*=1\+1[^|]*\| 3 \|$/m);
  const xml = renderJunit(hostileReport());
  expect(xml).not.toMatch(/<script|<img|]]>/);
  for (const text of [markdown, xml]) expect(text).not.toMatch(/[^\P{Cc}\n]/u);
});

test('the summary fits 80 columns and holds no control character, whatever it has to say', () => {
  const report = hostileReport();
  Object.assign(report.run.operations.S_GET, { count: 9e9, errors: 1e7, misses: 1e8 });
  const summary = renderTerminal(report, false);
  expect(summary.split('\n').filter((line) => line.length > 80)).toEqual([]);
  expect(summary).not.toMatch(/[^\P{Cc}\n]/u);
  expect(summary).toContain('\\x1b[2J');
});

test("a server's hostile error reaches the terminal and the JSON as text", async () => {
  const { flags } = await mockStrings(() => ({ error: HOSTILE }));
  const [plain, json] = await Promise.all([sim(flags, '--num-ops 1'), simJson(flags, '--num-ops 1')]);
  expect(plain.stdout + json.stdout).not.toMatch(/[^\P{Cc}\n]/u);
  expect(json.report.run.errorCauses).toEqual([{ cause: HOSTILE, count: 10 }]);
  expect(json.report.run.latencyMs.p50).toBeNull();
});
