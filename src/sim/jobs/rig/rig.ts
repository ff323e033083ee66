/** Gets a target ready for load: reaches or starts it, learns what it offers, and connects the clients. */

import { plural } from '../../../display/counts.js';
import { InputError } from '../../../input/input-error.js';
import { suggestName } from '../../../input/nearest-name.js';
import { packageVersion } from '../../../package.js';
import { isErrorReply } from '../../../protocol/reply.js';
import type { Report, TimelinePoint } from '../../metrics/report-schema.js';
import type { Claim } from '../../ownership/claim.js';
import { deleteKeys, findOwnKeys } from '../../ownership/clean.js';
import type { Site } from '../../ownership/inventory.js';
import { describeConflicts, type Intent, type Stake, stakeClaim } from '../../ownership/stake.js';
import type { Plan } from '../../plan/plan.js';
import { hasInfo } from '../../target/abilities.js';
import { withControl } from '../../target/connections/control-connection.js';
import { Wire } from '../../target/connections/wire.js';
import type { EmbeddedServer } from '../../target/embedded-server.js';
import { addressOf, type Endpoint, TargetError, urlOf, withoutPassword } from '../../target/endpoint.js';
import { type Progress, Session } from '../../threads/session.js';
import { compileWorkload } from '../../workload/compile.js';
import type { WorkloadConfig } from '../../workload/config.js';
import { parseSetupCommand } from '../../workload/templates/template.js';
import { clusterNodeError, survey } from './survey.js';
import { watchVanishing } from './vanished-keys.js';

export interface Hooks {
  /** Ends the simulation early. What ran is still reported. */
  signal?: AbortSignal;
  /** Called several times a second. */
  onProgress?(progress: Progress): void;
  /** Called with each second of the run. */
  onPoint?(point: TimelinePoint): void;
  /** Something the user should hear at once, such as that the bundled server was started. */
  onNotice?(message: string): void;
}

export interface Stage {
  readonly session: Session;
  /** A report of nothing yet, for the phases to fill in. */
  readonly report: Report;
  /** Sends the scenario's `setup` commands and loads the keys, if the plan has a load. False if no run should follow. */
  load(): Promise<boolean>;
  /** After the last operation: looks for keys that vanished unnoticed, and warns of what the report's run shows. */
  conclude(): Promise<void>;
  /** Says a warning now, and keeps it for the report. */
  warn(message: string): void;
}

const QUIET_CHECK_SECONDS = 0.5;
const HOW_TO_START =
  'Start a server with "radish-server" or "make server", or name one with --host and --port or --url.';

/** Runs a job on a ready stage, and takes the stage down on every way out. */
export async function withStage<Result>(
  plan: Plan,
  hooks: Hooks,
  job: (stage: Stage) => Promise<Result>,
): Promise<Result> {
  const { signal } = hooks;
  let embedded: EmbeddedServer | undefined;
  let session: Session | undefined;
  const stop = (): void => session?.stop();
  try {
    signal?.throwIfAborted();
    if (await unlessAborted(needsEmbedded(plan), signal)) {
      const { startEmbeddedServer } = await import('../../target/embedded-server.js');
      embedded = await startEmbeddedServer(plan.dialect === 'auto' ? 'radish' : plan.dialect);
      const reason = plan.embed === 'always' ? 'Started' : `Nothing listens on ${addressOf(plan.target)}, so started`;
      hooks.onNotice?.(`${reason} the bundled server on ${addressOf(embedded)} (in memory, for this run only).`);
    }
    const target = embedded ? { host: embedded.host, port: embedded.port } : plan.target;
    const { endpoint, nodes, config } = await unlessAborted(survey({ ...plan, target }), signal);
    const { registry, registryFile } = plan;
    const sampled = hasInfo(endpoint.dialect) ? nodes : [];
    const site = { nodes, config, registry };
    const stake = await unlessAborted(stakeClaim(site, intentOf(plan), checkProgress(hooks)), signal);
    if (stake.conflicts.length > 0 && !intentOf(plan).replaces) throw conflictError(endpoint, stake);
    session = new Session({ endpoint, sampled, config, claim: stake.claim, registry, registryFile, ...hooks });
    signal?.addEventListener('abort', stop);
    await unlessAborted(session.connect(), signal);
    const warnOfVanishing = await unlessAborted(watchVanishing(sampled), signal);
    const report = blankReport(endpoint, config, embedded !== undefined);
    const stage = createStage({ session, nodes, report, plan, stake, warnOfVanishing }, hooks);
    if (config.leftOut.length > 0)
      stage.warn(`Left out of the mix, as this target lacks them: ${config.leftOut.join(', ')}.`);
    for (const warning of unsentThresholds(plan, config)) stage.warn(warning);
    const result = await job(stage);
    if (plan.clean && !embedded) await cleanUp(site, stake.claim, hooks);
    return result;
  } catch (error) {
    if (error instanceof TargetError && error.isAbsent) throw new TargetError(`${error.message}\n${adviceFor(plan)}`);
    throw error;
  } finally {
    signal?.removeEventListener('abort', stop);
    await session?.close();
    await embedded?.stop();
  }
}

export function intentOf({ phases, replace, clean, workload }: Plan): Intent {
  return { loads: phases !== 'run', replaces: replace || workload.allKeys, cleans: clean };
}

/** Passes on how many keys have been looked at, once that has taken long enough to wonder. */
export function checkProgress({ onProgress, signal }: Hooks): (keys: number) => void {
  const startedAt = performance.now();
  return (done) => {
    const seconds = (performance.now() - startedAt) / 1000;
    if (seconds < QUIET_CHECK_SECONDS || signal?.aborted) return;
    onProgress?.({ phase: 'check', done, fraction: null, seconds, errors: 0, latest: undefined });
  };
}

function conflictError({ target }: Endpoint, { conflicts }: Stake): InputError {
  return new InputError(
    `${addressOf(target)} holds ${describeConflicts(conflicts)}. Nothing was written.\n` +
      'Give the simulator names of its own with --key-prefix, or let it overwrite these with --replace.',
  );
}

/** A target that is gone cannot be cleaned, which must not cost the report. */
async function cleanUp(site: Site, claim: Claim, { onNotice }: Hooks): Promise<void> {
  try {
    const deleted = await deleteKeys(site, await findOwnKeys(site, claim, () => {}));
    onNotice?.(`Deleted ${plural(deleted, 'key')}.`);
  } catch (error) {
    if (!(error instanceof TargetError)) throw error;
    onNotice?.(`The keys were not deleted: ${error.message}. Try "radish-sim clean".`);
  }
}

interface StageParts {
  readonly stake: Stake;
  readonly session: Session;
  readonly nodes: readonly Endpoint[];
  readonly report: Report;
  readonly plan: Plan;
  warnOfVanishing(report: Report): Promise<string[]>;
}

function createStage({ session, nodes, report, plan, stake, warnOfVanishing }: StageParts, hooks: Hooks): Stage {
  function warn(message: string): void {
    report.warnings.push(message);
    hooks.onNotice?.(message);
  }

  async function sendSetup(node: Endpoint, text: string): Promise<void> {
    const [name, ...args] = parseSetupCommand(text);
    const reply = await withControl(node, (connection) => connection.request(name, ...args));
    if (isErrorReply(reply))
      warn(`The setup command ${name} was refused: ${withoutPassword(reply.error, node.target)}`);
  }

  async function load(): Promise<boolean> {
    if (plan.phases === 'run') return true;
    if (stake.replaced > 0) hooks.onNotice?.(`The load replaces ${plural(stake.replaced, 'existing key')}.`);
    const setup = Object.values(report.config.types).flatMap((type) => type.template?.setup ?? []);
    for (const node of nodes) for (const text of setup) await sendSetup(node, text);
    const { report: loaded, abortReason } = await session.load(stake.leftovers);
    report.load = loaded;
    if (loaded.errorCauses.some(({ cause }) => cause === 'MOVED')) throw clusterNodeError(nodes[0]);
    if (abortReason !== null) cutShort(report, 'aborted', abortReason);
    else if (hooks.signal?.aborted) cutShort(report, 'interrupted', 'stopped during the load');
    return report.status === 'passed' && loaded.errors === 0;
  }

  async function conclude(): Promise<void> {
    const { run, config } = report;
    if (run === null) return;
    const isGated = plan.thresholds.some(({ metric }) => metric === 'vanished');
    if (report.status === 'passed' && (isGated || config.refreshEvery > 0)) {
      try {
        const { keys, vanished, keysAtStart } = await session.takeCensus();
        run.pool = { ...run.pool, keys: Object.fromEntries(keys), vanished, keysAtStart };
      } catch (error) {
        // Without the listing a threshold on vanished keys would pass for want of evidence.
        if (isGated || !(error instanceof TargetError)) throw error;
      }
    }
    report.warnings.push(...(await warnOfVanishing(report)));
  }

  return { session, report, load, conclude, warn };
}

/** Such a threshold fails at the end for want of samples, which is worth knowing before a long run. */
function unsentThresholds({ thresholds, registry }: Plan, config: WorkloadConfig): string[] {
  if (thresholds.every(({ operation }) => operation === undefined)) return [];
  const sent = [
    ...compileWorkload(config, registry).table.rows,
    ...(config.mix.transaction ? ['EXEC', 'DISCARD'] : []),
  ];
  return thresholds.flatMap(({ expression, operation }) =>
    operation === undefined || sent.some((label) => label.toUpperCase() === operation)
      ? []
      : [`"${expression}" will fail, as this run sends no ${operation}${suggestName(operation, sent)}`],
  );
}

export function cutShort(report: Report, status: 'aborted' | 'interrupted', reason: string): void {
  report.status = status;
  report.reasons = [reason];
}

async function needsEmbedded({ embed, target, workload }: Plan): Promise<boolean> {
  if (embed !== 'ifAbsent') return embed === 'always';
  try {
    (await Wire.dial(target, 1000 * workload.timeoutSeconds)).close();
    return false;
  } catch (error) {
    if (error instanceof TargetError && error.isAbsent) return true;
    throw error;
  }
}

function blankReport({ target, dialect }: Endpoint, config: WorkloadConfig, embedded: boolean): Report {
  return {
    schemaVersion: 1,
    version: packageVersion,
    command: null,
    status: 'passed',
    reasons: [],
    target: { url: urlOf(target, dialect), dialect, embedded },
    config,
    load: null,
    run: null,
    thresholds: [],
    verify: null,
    comparison: null,
    capacity: null,
    warnings: [],
  };
}

function adviceFor({ embed }: Plan): string {
  if (embed !== 'notUnderGate') return HOW_TO_START;
  return `${HOW_TO_START}\nUnder a threshold or baseline the bundled server stands in only if you add --embedded.`;
}

/** Rejects with the signal's reason as soon as it is aborted, leaving the work to end by its own timeout. */
export function unlessAborted<Result>(work: Promise<Result>, signal: AbortSignal | undefined): Promise<Result> {
  return new Promise((resolve, reject) => {
    const onAbort = (): void => reject(signal?.reason);
    if (signal?.aborted) onAbort();
    signal?.addEventListener('abort', onAbort);
    work.then(resolve, reject).finally(() => signal?.removeEventListener('abort', onAbort));
  });
}
