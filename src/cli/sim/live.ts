import type { Hooks } from '../../sim/jobs/rig/hooks.js';
import type { Report } from '../../sim/metrics/report-schema.js';
import type { MetricsEndpoint } from '../../sim/report/prometheus.js';
import type { Given } from '../../sim/settings/index.js';
import { SETTINGS } from '../../sim/settings/table.js';
import { repeatCommand } from './command-line.js';
import { exitCodeOf, watchSignals } from './exit.js';
import type { Invocation } from './invocation.js';
import { createProgressDisplay } from './progress.js';
import { checkOutputs, publish } from './publish.js';

/** What every command that sends load does around its job: signals, progress, metrics, the report and the exit code. */
export async function runLive({ flags, argv }: Invocation, job: (hooks: Hooks) => Promise<Report>): Promise<number> {
  checkOutputs(flags);
  const metrics = await metricsEndpoint(flags);
  const display = await createProgressDisplay(flags.quiet ?? false);
  if (flags.metricsHost !== undefined && !metrics) display.say('--metrics-host has no effect without --metrics-port.');
  const said = new Set<string>();
  const signal = watchSignals(() => {
    display.end();
    if (!flags.quiet) display.say('Stopping when the replies are in; Ctrl+C again leaves at once.');
  });
  let report: Report;
  try {
    report = await job({
      signal,
      onProgress: display.show,
      onPoint: metrics?.update,
      onNotice(message) {
        said.add(message);
        display.say(message);
      },
    });
  } finally {
    if (!signal.aborted) display.end();
    metrics?.close();
  }
  // The summary has the warnings; without it they would go unseen.
  const unsaid = flags.json ? report.warnings.filter((warning) => !said.has(warning)) : [];
  for (const warning of unsaid) display.say(`Warning: ${warning}`);
  if (report.status === 'aborted') display.say(`radish-sim: ${report.reasons.join('; ')}`);
  const command = repeatCommand(argv, report.config.seed);
  await publish({ ...report, command }, flags, report.comparison?.method === 'interleaved');
  return exitCodeOf(report, signal);
}

/** For a job that sends no load and makes no report. */
export async function withDisplay<Result>(flags: Given, job: (hooks: Hooks) => Promise<Result>): Promise<Result> {
  const display = await createProgressDisplay(flags.quiet ?? false);
  try {
    return await job({ signal: watchSignals(() => {}), onProgress: display.show, onNotice: display.say });
  } finally {
    display.end();
  }
}

async function metricsEndpoint({
  metricsPort,
  metricsHost = SETTINGS.metricsHost.initial,
}: Given): Promise<MetricsEndpoint | undefined> {
  if (metricsPort === undefined) return undefined;
  const { serveMetrics } = await import('../../sim/report/prometheus.js');
  return serveMetrics({ host: metricsHost, port: metricsPort });
}
