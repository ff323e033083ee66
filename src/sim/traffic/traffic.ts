import type { Upkeep } from '../engine/phase.js';
import type { KeyCensus, KeyUpkeep } from '../metrics/measurement.js';
import type { VerifyReport } from '../metrics/report-schema.js';
import type { Claim } from '../ownership/claim.js';
import type { Topology } from '../target/topology/topology.js';
import type { Random } from '../workload/chance/random.js';
import type { CompiledWorkload } from '../workload/compile.js';
import type { Share } from '../workload/config.js';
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
  /** When the keys were loaded, if this command loaded them. */
  readonly loadTime: { readonly from: number; readonly to: number } | undefined;
  /** Ends the run on every thread. */
  stopRun(): void;
}

/** What one thread's traffic has found out so far. */
export interface TrafficFindings {
  readonly census: KeyCensus;
  /** Since the start, over all phases. */
  readonly upkeep: KeyUpkeep;
  readonly verify: VerifyReport | null;
}

/** What one thread sends in a run, with whatever must be asked of the target before, during and after it. */
export interface Traffic {
  /** One for each client. */
  readonly sources: readonly OperationSource[];
  readonly upkeep?: Upkeep;
  prepare(): Promise<void>;
  /** A last look at the target, when every reply is in. */
  inspect(): Promise<void>;
  findings(): TrafficFindings;
  close(): void;
}
