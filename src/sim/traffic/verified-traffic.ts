import { withKeyedControl } from '../target/connections/keyed-control.js';
import { Findings } from '../verify/findings.js';
import { Verification } from '../verify/verification.js';
import { countIn } from '../workload/config.js';
import { censusOf } from './census.js';
import { KeyLister } from './key-lister.js';
import type { Traffic, TrafficSetup } from './traffic.js';
import { NO_FINDINGS } from './traffic.js';

/** The workload's mix under `--verify`. */
export function verifiedTraffic(setup: TrafficSetup): Traffic {
  const { workload, share, clients, topology, loadTime } = setup;
  const verification = new Verification(
    workload,
    share,
    clients.map(({ random }) => random),
    new Findings(workload.config.seed, setup.stopRun, topology),
  );
  const lister = new KeyLister(setup);
  const keysAtStart = workload.types.length * countIn(share, 1, workload.config.keys);
  return {
    sources: verification.sources,
    async prepare() {
      await verification.recallLoad(loadTime ?? { from: 0, to: 0 });
      await withKeyedControl(topology, (connection) => verification.setUp(connection));
    },
    async inspect() {
      const listed: string[] = [];
      await topology.refresh();
      await lister.list(false, ({ entry, names }, number) => {
        if (entry.hasModel) listed.push(names.nameOf(number as number));
      });
      await withKeyedControl(topology, (connection) => verification.checkContents(connection, listed));
    },
    findings() {
      const { pruned, ...census } = censusOf(verification.mixes);
      const upkeep = { pruned, refreshes: 0, refreshesPutOff: 0 };
      return { ...NO_FINDINGS, census: { ...census, keysAtStart }, upkeep, verify: verification.report() };
    },
    close: () => lister.close(),
  };
}
