import { plural } from '../../../display/counts.js';
import { packageVersion } from '../../../package.js';
import { textToBytes } from '../../../protocol/bytes.js';
import { isErrorReply } from '../../../protocol/reply.js';
import { stagesOf } from '../../engine/pacing/schedule.js';
import { deliveryWarnings, withDelivery } from '../../metrics/delivery.js';
import type { KeyCensus } from '../../metrics/measurement.js';
import { sum } from '../../metrics/measurement.js';
import type { GroupReport, Report, RunReport, ServerReport } from '../../metrics/report-schema.js';
import { CROSS_SLOT } from '../../metrics/run-report.js';
import type { Stake } from '../../ownership/stake.js';
import type { Plan } from '../../plan/plan.js';
import { unsentThresholds, unusedSettings } from '../../plan/unused-settings.js';
import { withControl } from '../../target/connections/control-connection.js';
import { TargetError, urlOf, withoutPassword } from '../../target/endpoint.js';
import type { Session } from '../../threads/session.js';
import { mergeFindings } from '../../traffic/traffic.js';
import type { WorkloadConfig } from '../../workload/config.js';
import { parseSetupCommand } from '../../workload/templates/template.js';
import type { Hooks } from './hooks.js';
import { makeQueues, removeQueues } from './queues.js';
import type { RecordedKeys } from './recorded-keys.js';
import { clusterNodeError, type Survey } from './survey.js';

/** One group, with what was found out for it. */
export interface Staked {
  readonly plan: Plan;
  readonly site: Survey;
  readonly stake: Stake;
  readonly recorded: RecordedKeys | undefined;
}

interface RigParts {
  readonly plan: Plan;
  readonly site: Survey;
  readonly groups: readonly Staked[];
  readonly session: Session;
  readonly hooks: Hooks;
  readonly isEmbedded: boolean;
  warnOfVanishing(report: Report): Promise<string[]>;
}

/** A target with its clients connected, and the report that a job fills in. */
export class Rig {
  readonly session: Session;
  readonly report: Report;
  private readonly parts: RigParts;

  constructor(parts: RigParts) {
    const { endpoint, config } = parts.site;
    this.parts = parts;
    this.session = parts.session;
    this.report = {
      schemaVersion: 1,
      version: packageVersion,
      command: null,
      status: 'passed',
      reasons: [],
      target: { url: urlOf(endpoint.target, config.dialect), dialect: config.dialect, embedded: parts.isEmbedded },
      config,
      ...{ load: null, run: null, thresholds: [], verify: null, comparison: null, capacity: null, warnings: [] },
      server: null,
      findings: [],
    };
    const leftOut = config.leftOut.filter((entry) => parts.groups.some(({ plan }) => isMissed(entry, plan)));
    if (leftOut.length > 0) this.warn(`Left out of the mix, as this target lacks them: ${leftOut.join(', ')}.`);
    for (const warning of parts.groups[0].recorded?.warnings ?? []) this.warn(warning);
    for (const warning of unsentThresholds(parts.plan, config)) this.warn(warning);
  }

  private get configs(): WorkloadConfig[] {
    return this.parts.groups.map(({ site }) => site.config);
  }

  /** Says which settings will do nothing. `isPaced`: the job gives every run a rate. */
  noteUnusedSettings(isPaced = false): void {
    for (const { plan, site } of this.parts.plan.isSpelledOut ? [] : this.parts.groups) {
      for (const notice of unusedSettings(plan, site.config, isPaced || !!stagesOf(site.config)))
        this.parts.hooks.onNotice?.(notice);
    }
  }

  /** Says a warning now, and keeps it for the report. */
  warn(message: string): void {
    this.report.warnings.push(message);
    this.parts.hooks.onNotice?.(message);
  }

  cutShort(status: 'aborted' | 'interrupted', reason: string): void {
    this.report.status = status;
    this.report.reasons = [reason];
  }

  /** Once there is something to report, a target lost or a signal received between phases goes into the report. */
  async reportingLoss(job: () => Promise<void>): Promise<void> {
    const { signal } = this.parts.hooks;
    try {
      await job();
    } catch (error) {
      if (signal?.aborted && error === signal.reason) this.cutShort('interrupted', 'stopped before the run began');
      else if (error instanceof TargetError) this.cutShort('aborted', error.message);
      else throw error;
    }
  }

  /** Loads the scripts and, if the plan has a load, sends the `setup` commands and loads the keys. False if no run should follow. */
  async load(): Promise<boolean> {
    const { plan, site, groups, hooks } = this.parts;
    const templates = this.configs.flatMap(({ types }) => Object.values(types).flatMap((type) => type.template ?? []));
    const operations = templates.flatMap(({ commands }) => Object.values(commands));
    await this.sendToEach(
      operations.flatMap((operation) =>
        typeof operation === 'object' && operation.lua ? [['SCRIPT', 'LOAD', textToBytes(operation.lua)]] : [],
      ),
    );
    const [{ recorded }] = groups;
    const scripts =
      site.config.replay?.lacked.includes('EVALSHA') || site.config.readOnly ? [] : (plan.recording?.scripts ?? []);
    await this.sendToEach(scripts.map((body) => ['SCRIPT', 'LOAD', body]));
    if (plan.phases === 'run') return true;
    const replaced = sum(groups, ({ stake }) => stake.replaced);
    if (replaced > 0) hooks.onNotice?.(`The load replaces ${plural(replaced, 'existing key')}.`);
    await this.sendToEach(templates.flatMap(({ setup }) => setup.map(parseSetupCommand)));
    const { report: loaded, abortReason } = recorded
      ? { report: await recorded.load(hooks), abortReason: null }
      : await this.session.load();
    this.report.load = loaded;
    if (loaded === null) return true;
    if (loaded.errorCauses.some(({ cause }) => cause === 'MOVED')) throw clusterNodeError(site.endpoint);
    if (loaded.errorCauses.some(({ cause }) => cause.startsWith('CROSSSLOT'))) this.report.warnings.push(CROSS_SLOT);
    if (abortReason !== null) this.cutShort('aborted', abortReason);
    else if (hooks.signal?.aborted) this.cutShort('interrupted', 'stopped during the load');
    return this.report.status === 'passed' && loaded.errors === 0;
  }

  /** Gets the clients ready for their first run. */
  async prepare(): Promise<void> {
    await makeQueues(this.parts.site.topology, this.configs);
    await this.session.prepare();
  }

  /** Ends the watch on the server's own figures, which began with the first run since the last such call. */
  serverFigures({ seconds, commandCounts }: RunReport): Promise<ServerReport | null> {
    return this.session.watch.finish(seconds, commandCounts);
  }

  /** After the last operation: takes a last look at the target, and adds what was found to the report. */
  async conclude(): Promise<void> {
    const { report, session } = this;
    const { run, config, status } = report;
    if (run === null) return;
    // Without the last look, verification, delivery or a threshold on vanished keys would pass for want of evidence.
    const watchesKeys = this.parts.plan.thresholds.some(({ metric }) => metric === 'vanished');
    const isChecked = ({ verify, group }: WorkloadConfig): boolean => verify || group?.consumes !== undefined;
    const isWorthIt = (own: WorkloadConfig): boolean =>
      isChecked(own)
        ? status !== 'aborted'
        : status === 'passed' && (watchesKeys || (own.refreshEvery > 0 && own.keySpace !== 'fixed'));
    try {
      await session.inspect(isWorthIt);
      if (status !== 'aborted') await removeQueues(this.parts.site.topology, this.configs);
    } catch (error) {
      if (watchesKeys || this.configs.some(isChecked) || !(error instanceof TargetError)) throw error;
    } finally {
      const found = [...(await session.findings())];
      const all = mergeFindings(found.map(([, findings]) => findings));
      noteCensus(run, all.census);
      for (const [{ group }, { census }] of found) if (group && run.groups) noteCensus(run.groups[group.name], census);
      report.verify = all.verify;
      const { sent, unsent, skipped } = all.replay;
      if (config.replay)
        run.replay = {
          read: sent + unsent + sum(skipped.values(), Number),
          sent,
          skipped: Object.fromEntries(skipped),
        };
      report.run = withDelivery(
        run,
        config,
        new Map(found.map(([{ group }, { messages }]) => [group?.name ?? '', messages])),
      );
      report.warnings.push(...deliveryWarnings(report.run, config.shard !== null));
    }
    if (report.verify?.violations.length)
      report.warnings.push('A run ends at its first violation, so it may be short.');
    report.warnings.push(...(await this.parts.warnOfVanishing(report)));
  }

  private async sendToEach(commands: readonly string[][]): Promise<void> {
    for (const node of this.parts.site.topology.primaries) {
      for (const [name, ...args] of commands) {
        const reply = await withControl(node, (connection) => connection.request(name, ...args));
        if (isErrorReply(reply))
          this.warn(`The setup command ${name} was refused: ${withoutPassword(reply.error, node.target)}`);
      }
    }
  }
}

function noteCensus(run: GroupReport, census: KeyCensus): void {
  run.pool = { ...run.pool, ...(!Number.isNaN(census.vanished) && census), keys: Object.fromEntries(census.keys) };
}

/** False for an operation of the default mix that the dialect never had, and that the user did not name. */
function isMissed(leftOut: string, { workload }: Plan): boolean {
  const [, owner, id] = /^([\w-]+)\.(\w+)$/.exec(leftOut) ?? [];
  const { ops, txOps } = workload.types?.[owner] ?? {};
  const tables = owner === 'meta' || owner === 'general' ? [workload[owner]] : [ops, txOps];
  return id === undefined || tables.some((weights) => weights && id in weights);
}
