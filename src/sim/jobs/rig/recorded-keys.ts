/** Fits a recording to a target, and looks after its keys there. They have real names, so the rules of a mix do not apply. */
import { formatCount, plural } from '../../../display/counts.js';
import { InputError } from '../../../input/input-error.js';
import { bytesToText, textToBytes } from '../../../protocol/bytes.js';
import { isErrorReply, type Reply } from '../../../protocol/reply.js';
import { addCount, type Counts, sum } from '../../metrics/measurement.js';
import type { LoadReport } from '../../metrics/report-schema.js';
import { listCauses } from '../../metrics/run-report.js';
import type { Plan } from '../../plan/plan.js';
import { PROTOCOLS } from '../../protocols/index.js';
import { fillerOf } from '../../recording/filler.js';
import { creationOf, type KeyUse } from '../../recording/key-uses.js';
import { MEMCACHED_COMMANDS, memcachedWords } from '../../recording/memcached-words.js';
import { type Bearings, hashOf } from '../../recording/steps.js';
import type { Study } from '../../recording/study.js';
import { Trial } from '../../target/abilities.js';
import { ControlConnection } from '../../target/connections/control-connection.js';
import { addressOf, type Endpoint } from '../../target/endpoint.js';
import { Random, Stream } from '../../workload/chance/random.js';
import { type ReplaySettings, WHOLE } from '../../workload/config.js';
import type { Hooks } from './hooks.js';
import type { Survey } from './survey.js';

const KEYS_AT_ONCE = 500;
const MAX_BYTES_AT_ONCE = 8 * 2 ** 20;

type Send = (...words: string[]) => Promise<Reply>;

export class RecordedKeys {
  readonly warnings: string[] = [];
  bearings: Bearings;
  /** Why nothing may be written; undefined if it may. */
  refusal: string | undefined;
  private readonly plan: Plan;
  private readonly site: Survey;
  private readonly study: Study;
  private readonly settings: ReplaySettings;
  private isEmpty = true;
  /** Keys that the preload found there, and left. */
  private readonly found = new Set<string>();

  private constructor(plan: Plan, site: Survey, study: Study) {
    this.plan = plan;
    this.site = site;
    this.study = study;
    this.settings = { ...(site.config.replay as ReplaySettings) };
    this.bearings = { eventsPerSecond: study.eventsPerSecond, scriptsFrom: study.scriptsFrom };
    site.config.replay = this.settings;
  }

  /** Completes the site's `config.replay`. It writes nothing. Throws InputError. */
  static async fit(plan: Plan, site: Survey, study: Study): Promise<RecordedKeys> {
    const keys = new RecordedKeys(plan, site, study);
    const trial = new Trial(site.endpoint);
    try {
      await keys.fitCommands(trial);
      await keys.fitDatabases(trial);
      await keys.checkEmptiness();
      await keys.warnOfReplacing();
    } finally {
      trial.close();
    }
    return keys;
  }

  private get isMemcached(): boolean {
    return this.site.config.dialect === 'memcached';
  }

  /** Creates the keys that are read before they are written. Under a prefix, whatever has the recording's names is deleted first. */
  async load(hooks: Hooks): Promise<LoadReport | null> {
    const { keyPrefix, seed, shard } = this.site.config;
    if (!this.settings.preloads) return null;
    const [startedAt, fill] = [performance.now(), fillerOf(new Random(seed, Stream.load))];
    const report = { keys: 0, commands: 0, errors: 0 };
    const causes: Counts = new Map();
    const total = this.study.keys.needed / (shard?.count ?? 1);
    if (!this.isEmpty && keyPrefix !== '') await this.remove();
    await this.onEach(this.study.keys.neededKeys(), hooks.signal, async (use, key, send) => {
      const mayExist = !this.isEmpty && keyPrefix === '';
      if (mayExist && (await this.exists(key, send))) {
        this.found.add(`${use.database} ${use.name}`);
        return;
      }
      const commands = creationOf(use, key, fill).filter(([name]) => !this.isMemcached || name === 'SET');
      const failure = (await Promise.all(commands.map((words) => send(...words)))).find(isErrorReply);
      report.commands += commands.length;
      // A type that the target lacks is never read there either.
      if (failure && !/unknown command/i.test(failure.error)) addCount(causes, failure.error.slice(0, 200), 1);
      else if (commands.length > 0 && !failure && ++report.keys % KEYS_AT_ONCE === 0) {
        const seconds = (performance.now() - startedAt) / 1000;
        hooks.onProgress?.({
          phase: 'load',
          done: report.keys,
          fraction: Math.min(1, report.keys / total),
          seconds,
          errors: 0,
          latest: undefined,
        });
      }
    });
    return {
      ...report,
      errors: sum(causes.values(), Number),
      errorCauses: listCauses(causes),
      seconds: Math.round(performance.now() - startedAt) / 1000,
    };
  }

  /** Deletes the keys that the replay writes or creates, and says how many there were. */
  async remove(): Promise<number> {
    let deleted = 0;
    await this.site.topology.refresh();
    await this.onEach(this.study.keys.all(), undefined, async ({ isNeeded, isWritten, database, name }, key, send) => {
      if (!isWritten && !(isNeeded && this.settings.preloads && !this.found.has(`${database} ${name}`))) return;
      const reply = await send('DEL', key);
      if (reply !== null && reply !== 0 && !isErrorReply(reply)) deleted++;
    });
    return deleted;
  }

  private async fitCommands(trial: Trial): Promise<void> {
    const { site, study, settings, warnings } = this;
    const { dialect, keyPrefix, readOnly } = site.config;
    const names = [...study.commands.keys()];
    if (!this.isMemcached && PROTOCOLS[dialect] !== PROTOCOLS.redis)
      throw new InputError(`a recording cannot be sent in the ${dialect} dialect`);
    settings.lacked = this.isMemcached
      ? names.filter((name) => !MEMCACHED_COMMANDS.includes(name))
      : ((await trial.unlisted(names)) ?? []);
    const counted = settings.lacked.map((name) => `${name} (${formatCount(study.commands.get(name) ?? 0)})`);
    if (counted.length > 0) warnings.push(`Skipped, as this target lacks them: ${counted.join(', ')}.`);
    const runsScripts =
      !readOnly && names.some((name) => /^(EVAL|FCALL)/.test(name) && !settings.lacked.includes(name));
    if (runsScripts && keyPrefix !== '')
      warnings.push(
        'Scripts run as they were recorded. The key prefix goes on the keys that they are given, and not on any that they name themselves.',
      );
    const scriptsFrom = new Map(study.scriptsFrom);
    for (const [digest] of [...scriptsFrom].filter(([, from]) => runsScripts && !Number.isFinite(from))) {
      if (String(await trial.reply('SCRIPT', 'EXISTS', digest)) === '1') scriptsFrom.set(digest, 0);
      else
        warnings.push(
          `Calls of the script ${bytesToText(digest.slice(0, 40))} are skipped: its body is not in the recording. SCRIPT LOAD it on the target to have them sent.`,
        );
    }
    this.bearings = { ...this.bearings, scriptsFrom };
  }

  /** A recording of one database goes to the URL's if that names one, or if the target has only one. */
  private async fitDatabases(trial: Trial): Promise<void> {
    const { databases, file } = this.study;
    const { target } = this.site.endpoint;
    const highest = databases[databases.length - 1];
    const canSelect = !this.isMemcached && !this.site.config.cluster && !target.database;
    const reply = canSelect ? await trial.reply('SELECT', `${highest}`) : undefined;
    this.settings.keepsDatabases = reply !== undefined && !isErrorReply(reply);
    if (databases.length === 1 || this.settings.keepsDatabases) return;
    const why = target.database
      ? 'leave the database out of the URL'
      : `${addressOf(target)} has no database ${highest}`;
    throw new InputError(`${file} uses the databases ${databases.join(', ')}: ${why}`);
  }

  private async checkEmptiness(): Promise<void> {
    const { config, topology, endpoint } = this.site;
    let keys = 0;
    for (const node of topology.primaries) {
      for (const database of this.study.databases) {
        const trial = new Trial(this.inDatabase(node, database));
        const size = await (this.isMemcached ? trial.info().then((info) => info?.keys) : trial.reply('DBSIZE')).finally(
          () => trial.close(),
        );
        keys += typeof size === 'number' ? size : Number.NaN;
      }
    }
    this.isEmpty = keys === 0;
    if (config.readOnly || config.keyPrefix !== '' || this.plan.replace || (this.isEmpty && !config.shard)) return;
    const state = this.isEmpty
      ? 'will get the keys of other shards'
      : Number.isNaN(keys)
        ? 'does not say whether it holds keys'
        : `holds ${plural(keys, 'key')}`;
    this.refusal = `${addressOf(endpoint.target)} ${state}, and a recording's keys are real names. Nothing was written.\nSet them apart with --key-prefix, let the recording change what is there with --replace, or send only its reads with --read-only.`;
  }

  private async warnOfReplacing(): Promise<void> {
    const { keyPrefix, readOnly } = this.site.config;
    if (this.isEmpty || readOnly || this.refusal !== undefined) return;
    const found = { count: 0, example: '' };
    await this.onEach(this.study.keys.all(), undefined, async ({ isWritten, isNeeded }, key, send) => {
      const isReplaced = isWritten || (isNeeded && keyPrefix !== '' && this.settings.preloads);
      if (!isReplaced || !(await this.exists(key, send))) return;
      found.count++;
      found.example ||= bytesToText(key.slice(0, 60));
    });
    if (found.count > 0)
      this.warnings.push(
        `The replay replaces or changes ${plural(found.count, 'existing key')}, such as ${found.example}, which --clean deletes with the rest.`,
      );
  }

  private async exists(key: string, send: Send): Promise<boolean> {
    return ![null, 0].includes((await send(this.isMemcached ? 'GET' : 'EXISTS', key)) as number);
  }

  private inDatabase(node: Endpoint, database: number): Endpoint {
    return this.settings.keepsDatabases ? { ...node, target: { ...node.target, database } } : node;
  }

  /** Runs a job for each key of this shard, many at a time, with a way to that key's node and database. */
  private async onEach(
    uses: Iterable<KeyUse>,
    signal: AbortSignal | undefined,
    job: (use: KeyUse, key: string, send: Send) => Promise<void>,
  ): Promise<void> {
    const { config, topology } = this.site;
    const [prefix, share] = [textToBytes(config.keyPrefix), config.shard ?? WHOLE];
    const connections = new Map<string, ControlConnection>();
    let running: Promise<void>[] = [];
    let bytes = 0;
    try {
      for (const use of uses) {
        if (signal?.aborted) break;
        if (hashOf(use.name) % share.count !== share.index) continue;
        const node = topology.primaryFor(prefix + use.name);
        const place = `${use.database} ${addressOf(node.target)}`;
        if (!connections.has(place) || running.length === KEYS_AT_ONCE || bytes > MAX_BYTES_AT_ONCE) {
          await Promise.all(running);
          [running, bytes] = [[], 0];
        }
        const connection =
          connections.get(place) ?? (await ControlConnection.open(this.inDatabase(node, use.database)));
        connections.set(place, connection);
        bytes += use.valueBytes;
        const send: Send = (...words) =>
          connection.request(...((this.isMemcached ? memcachedWords(words[0], words) : words) as [string]));
        running.push(job(use, prefix + use.name, send));
      }
      await Promise.all(running);
    } finally {
      for (const connection of connections.values()) connection.close();
    }
  }
}
