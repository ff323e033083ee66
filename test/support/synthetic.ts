import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { bucketOf, Tally } from '../../src/sim/metrics/histogram.js';
import { timelinePoint } from '../../src/sim/metrics/timeline.js';
import { projectRoot } from './processes.js';

const tally = new Tally();

export function histogramOf(milliseconds) {
  for (const value of milliseconds) tally.add(bucketOf(value), 1);
  return tally.take();
}

/** Second `t` of a run, in which operations with these latencies succeeded. */
export function pointOf(t, milliseconds, gauges = {}) {
  const outcomes = { count: milliseconds.length, errors: 0, misses: 0, latency: histogramOf(milliseconds) };
  return timelinePoint(t, 1, outcomes, {
    serverMemoryBytes: null,
    serverKeys: null,
    generatorMemoryBytes: null,
    ...gauges,
  });
}

/** A report as the first release saved it. Every later release must open it, so it is never regenerated. */
export const SAVED_REPORT = join(projectRoot, 'test/fixtures/sim/report-v1.json');

export const savedReport = () => JSON.parse(readFileSync(SAVED_REPORT, 'utf8'));

export const HOSTILE = '<script>alert(1)</script> | =1+1 \x1b[2J \x9b <img src=x> [link](x) @everyone ]]> "\'';

/** The saved report with hostile text wherever a user or a server has a say, and a second in which nothing ended. */
export function hostileReport() {
  const report = savedReport();
  const violation = {
    key: HOSTILE,
    message: 'wrong',
    command: HOSTILE,
    expected: HOSTILE,
    actual: HOSTILE,
    history: [HOSTILE],
    seed: 1,
  };
  report.config.scenario = HOSTILE;
  report.run.operations[HOSTILE] = { ...report.run.operations.S_GET };
  report.run.errorCauses = [{ cause: HOSTILE, count: 3 }];
  report.run.timeline[1] = pointOf(1, []);
  report.target.url = HOSTILE;
  const verify = { checked: 1, unchecked: [HOSTILE], violations: [violation] };
  return { ...report, status: 'failed', reasons: [HOSTILE], warnings: [HOSTILE], command: HOSTILE, verify };
}
