import type { Client } from '../engine/client.js';
import type { Pacer, PhaseTimes } from '../engine/pacing/pacer.js';
import type { Upkeep } from '../engine/phase.js';
import type { Counts, KeyCensus, KeyUpkeep, Messages } from '../metrics/measurement.js';
import { mergeCensuses, mergeCounts, mergeMessages, sum } from '../metrics/measurement.js';
import type { Recorder } from '../metrics/recorder.js';
import type { VerifyReport } from '../metrics/report-schema.js';
import { mergeVerifyReports } from '../metrics/run-report.js';
import type { Claim } from '../ownership/claim.js';
import type { Bearings } from '../recording/steps.js';
import type { Channel } from '../target/connections/channel.js';
import type { Topology } from '../target/topology/topology.js';
import type { Random } from '../workload/chance/random.js';
import type { CompiledWorkload } from '../workload/compile.js';
import type { Share } from '../workload/config.js';
import type { Range } from '../workload/contract.js';
import type { OperationSource } from '../workload/operations/flight.js';

export interface TrafficSetup {
  readonly workload: CompiledWorkload;
  /** This thread's part of the keys. */
  readonly share: Share;
  readonly claim: Claim;
  readonly topology: Topology;
  /** Each client's number among all of the run's, and its randomness. */
  readonly clients: readonly { readonly number: number; readonly random: Random }[];
  /** The keys of a fixed key space are as the settings say, and need not be looked for. */
  readonly assumesKeys: boolean;
  readonly canList: boolean;
  /** By type prefix, fixed key spaces that have been found already. */
  readonly ranges: ReadonlyMap<string, Range>;
  /** When the keys were loaded, if this command loaded them. */
  readonly loadTime: { readonly from: number; readonly to: number } | undefined;
  /** Another group may delete these keys. */
  readonly hasRivals: boolean;
  readonly recorder: Recorder;
  readonly bearings?: Bearings;
  /** Says that the source at this place no longer has to wait. */
  wake(index: number): void;
  /** Ends the run on every thread. */
  stopRun(): void;
}

/** What one thread's traffic has found out so far. */
export interface TrafficFindings {
  readonly census: KeyCensus;
  /** Since the start, over all phases. */
  readonly upkeep: KeyUpkeep;
  readonly verify: VerifyReport | null;
  readonly messages: Messages;
  /** Of a recording's commands. */
  readonly replay: { readonly sent: number; readonly unsent: number; readonly skipped: Counts };
}

export interface PacerSetup {
  readonly times: PhaseTimes;
  readonly clients: readonly Client[];
  /** The phase ends before this step of a recording. */
  readonly untilStep: number | undefined;
}

export function mergeFindings(parts: readonly TrafficFindings[]): TrafficFindings {
  const total = (name: keyof KeyUpkeep): number => sum(parts, ({ upkeep }) => upkeep[name]);
  return {
    census: mergeCensuses(parts.map((part) => part.census)),
    upkeep: { pruned: total('pruned'), refreshes: total('refreshes'), refreshesPutOff: total('refreshesPutOff') },
    verify: mergeVerifyReports(parts.flatMap((part) => part.verify ?? [])),
    messages: mergeMessages(parts.map((part) => part.messages)),
    replay: {
      sent: sum(parts, ({ replay }) => replay.sent),
      unsent: sum(parts, ({ replay }) => replay.unsent),
      skipped: mergeCounts(parts.map(({ replay }) => replay.skipped)),
    },
  };
}

export const NO_FINDINGS = mergeFindings([]);

/** What one thread sends in a run, with whatever must be asked of the target before, during and after it. */
export interface Traffic {
  /** One for each client. */
  readonly sources: readonly OperationSource[];
  readonly upkeep?: Upkeep;
  /** For clients that need another kind of connection than the topology's. They are not open yet. */
  readonly channels?: readonly Channel[];
  /** For operations that belong to particular clients. */
  makePacer?(setup: PacerSetup): Pacer;
  prepare?(): Promise<void>;
  /** A last look at the target, when every reply is in. */
  inspect?(): Promise<void>;
  findings(): TrafficFindings;
  close?(): void;
}
