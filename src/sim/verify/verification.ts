import { setImmediate as nextTurn } from 'node:timers/promises';
import { isErrorReply, type Reply } from '../../protocol/reply.js';
import { sum } from '../metrics/measurement.js';
import type { VerifyReport } from '../metrics/report-schema.js';
import { PROBE_FAMILIES } from '../ownership/families.js';
import type { Random } from '../workload/chance/random.js';
import type { CompiledWorkload } from '../workload/compile.js';
import { type Share, subdivide } from '../workload/config.js';
import type { Ask } from '../workload/contract.js';
import { KeyNames, SLOT_GROUPS } from '../workload/keys/key-names.js';
import { Flight } from '../workload/operations/flight.js';
import { settleKeys } from '../workload/operations/outcome.js';
import { Loader, stepsToLoad } from '../workload/sources/loader.js';
import { Mix } from '../workload/sources/mix.js';
import { answerOf, type Words } from './answers.js';
import { CheckedSource, type Holdings } from './checked-source.js';
import { CommandReader } from './command-reader.js';
import type { Findings } from './findings.js';
import { Ledger } from './ledger.js';
import type { Answer, Span } from './model/step.js';
import { CounterInvariant } from './probes/counter-invariant.js';
import { ExpiryProbes } from './probes/expiry-probes.js';
import type { Invariant } from './probes/invariant.js';
import { QueueInvariant } from './probes/queue-invariant.js';
import { TransferInvariant } from './probes/transfer-invariant.js';
import { readWhole, type Vocabulary, vocabularyOf } from './vocabulary.js';

const ACCOUNTS = 4;
const EXPIRING_KEYS_PER_CLIENT = 16;
const READS_AT_ONCE = 200;

interface Server {
  readonly ask: Ask;
  /** Resolves with any reply, an error too. */
  request(...command: string[]): Promise<Reply>;
  refusal(what: string, detail: string): Error;
}

/** `--verify` for one thread: keys and a ledger for each client, and invariants on keys that they share. */
export class Verification {
  readonly sources: CheckedSource[];
  readonly mixes: Mix[];

  private readonly workload: CompiledWorkload;
  private readonly vocabulary: Vocabulary;
  private readonly findings: Findings;
  private readonly reader: CommandReader;
  private readonly invariants: Invariant[];
  private readonly clients: (Holdings & { readonly share: Share })[];

  /** `randoms` has one source for each client of the thread. */
  constructor(workload: CompiledWorkload, share: Share, randoms: readonly Random[], findings: Findings) {
    const { config } = workload;
    const vocabulary = vocabularyOf(config.dialect);
    const keysOf = (prefix: string, count: number, owner: Share): string[] => {
      const names = new KeyNames(config.keyPrefix, prefix, config.cluster);
      // On a cluster, keys that are used together must be of one slot group.
      const stride = owner.count * (config.cluster ? SLOT_GROUPS : 1);
      return Array.from({ length: count }, (_, index) => names.nameOf(owner.index + stride * index));
    };
    this.workload = workload;
    this.vocabulary = vocabulary;
    this.findings = findings;
    this.reader = new CommandReader(workload.out);
    this.invariants = [
      new CounterInvariant(keysOf(PROBE_FAMILIES.counter, 1, share), vocabulary, findings),
      new TransferInvariant(keysOf(PROBE_FAMILIES.account, ACCOUNTS, share), vocabulary, findings),
      new QueueInvariant(keysOf(PROBE_FAMILIES.queue, 1, share), vocabulary, findings),
    ];
    this.clients = randoms.map((random, index) => {
      const own = subdivide(share, { index, count: randoms.length });
      const expiry = new ExpiryProbes(keysOf(PROBE_FAMILIES.expiring, EXPIRING_KEYS_PER_CLIENT, own), vocabulary);
      return { share: own, random, expiry, mix: new Mix(workload, own), ledger: new Ledger(config.dialect, findings) };
    });
    this.mixes = this.clients.map((client) => client.mix);
    this.sources = this.clients.map((client) => new CheckedSource(workload, client, this.invariants, this.reader));
  }

  /** Tells the ledgers what a load during `loadTime` wrote. The server is not asked, so the load is checked too. */
  async recallLoad(loadTime: Span): Promise<void> {
    const { workload } = this;
    const flight = new Flight();
    for (const { mix, ledger, share } of this.clients) {
      for (const keys of mix.keySpaces) keys.assumeLoaded();
      const modelled = [...stepsToLoad(workload, share)].filter(({ type }) => type.entry.hasModel);
      const loader = new Loader(workload, share, modelled);
      for (flight.reset(); loader.compose(flight); flight.reset()) {
        ledger.recall(this.reader.read(0), loadTime);
        workload.out.length = 0;
        settleKeys(flight);
      }
      await nextTurn();
    }
  }

  /** Checks the load, before any operation can cover a part that was lost, and gives the probes their keys. */
  async setUp(server: Server): Promise<void> {
    await this.readLedgers(server);
    await this.removeProbeKeys(server.ask);
    const commands = this.invariants.flatMap((invariant) => invariant.setUp());
    await Promise.all(commands.map((command) => server.ask(...command)));
  }

  /** Reads every key that a ledger follows, and the contended keys. Any other of the `listed` keys should not exist. */
  async checkContents(server: Server, listed: readonly string[]): Promise<void> {
    await this.readLedgers(server);
    const strays = listed.filter((key) => this.clients.every(({ ledger }) => !ledger.knows(key)));
    await readInto(
      this.clients[0].ledger,
      server,
      strays.map((key) => ['EXISTS', key]),
    );
    for (const { commands, settle } of this.invariants.map((invariant) => invariant.finalProbe())) {
      settle?.(await Promise.all(commands.map((command) => answerTo(command, server))));
    }
    // After a violation they are evidence.
    if (this.findings.violations.length === 0) await this.removeProbeKeys(server.ask);
  }

  report(): VerifyReport {
    const { checked, lostWrites, violations } = this.findings;
    const unchecked = this.workload.types.filter(({ entry }) => !entry.hasModel).map(({ entry }) => entry.name);
    return {
      checked,
      lostWrites,
      unchecked,
      uncheckedKeys: sum(this.clients, ({ ledger }) => ledger.countGivenUp()),
      violations,
    };
  }

  private async readLedgers(server: Server): Promise<void> {
    for (const { ledger } of this.clients) {
      const reads = [...ledger.keys()].flatMap(([key, state]) =>
        state ? [readWhole(this.vocabulary, state.type, key), ['TTL', key]] : [['EXISTS', key]],
      );
      await readInto(ledger, server, reads);
    }
  }

  private async removeProbeKeys(ask: Ask): Promise<void> {
    const owners = [...this.invariants, ...this.clients.map((client) => client.expiry)];
    for (const { keys } of owners) await Promise.all(keys.map((key) => ask('DEL', key)));
  }
}

async function readInto(ledger: Ledger, server: Server, reads: readonly Words[]): Promise<void> {
  for (let start = 0; start < reads.length; start += READS_AT_ONCE) {
    const commands = reads.slice(start, start + READS_AT_ONCE);
    const from = performance.now();
    const answers = await Promise.all(commands.map((command) => answerTo(command, server)));
    const time = { from, to: performance.now() };
    for (const [index, command] of commands.entries()) ledger.apply([{ command, answer: answers[index] }], time, 'ran');
  }
}

async function answerTo(command: Words, server: Server): Promise<Answer> {
  const reply = await server.request(...command);
  const answer = answerOf(reply);
  // Contents that could not be read must not pass as checked.
  if (answer === undefined)
    throw server.refusal('refused to show its contents', isErrorReply(reply) ? reply.error : '');
  return answer;
}
