import { performance } from 'node:perf_hooks';
import { type ReplyValue, replySize, status } from '../../protocol/reply-value.js';
import { keyword } from '../commands/arguments.js';
import { LIMITS } from '../limits.js';
import { monitorLine } from './monitor-line.js';
import { SlowLog } from './slow-log.js';

/** As in Redis, a monitor does not see the commands that administer the server. */
const UNMONITORED = /^(?:monitor|bgsave|config\b.*|slowlog\b.*|client\|(?:list|kill|unblock))$/;
const REDACTED = '(redacted)';

/** What monitors and the slow log need to know of a client. */
interface Caller {
  readonly name: string;
  readonly link: { readonly address: string } | undefined;
}

interface Monitor {
  deliver(line: ReplyValue): void;
  readonly link: { drop(): void } | undefined;
}

/** One line of INFO's `commandstats`. */
export class CommandStats {
  readonly name: string;
  calls = 0;
  microseconds = 0;
  /** Refused before they could run. */
  rejected = 0;
  failed = 0;

  constructor(name: string) {
    this.name = name;
  }
}

function withoutSecrets(name: string, args: string[]): string[] {
  if (name === 'auth') return args.map((arg, index) => (index === 0 ? arg : REDACTED));
  const option = name === 'hello' ? args.findIndex((arg) => keyword(arg) === 'AUTH') : -1;
  return option < 0 ? args : args.map((arg, index) => (index > option && index <= option + 2 ? REDACTED : arg));
}

/**
 * What the server has been asked and how long that took. The clock is read once a command, so a command's time runs from
 * the end of the one before, and covers reading its request and writing its reply.
 */
export class Activity {
  readonly stats = new Map<string, CommandStats>();
  readonly slowLog = new SlowLog();
  readonly monitors = new Set<Monitor>();
  /** The latest reading of `performance.now()`. */
  clock = 0;

  /** Call it before a command that does not directly follow another. */
  readClock(): number {
    this.clock = performance.now();
    return this.clock;
  }

  /** `name` is in upper case, with any subcommand after a bar. */
  statsOf(name: string): CommandStats {
    let stats = this.stats.get(name);
    if (stats === undefined) {
      stats = new CommandStats(name.toLowerCase());
      this.stats.set(name, stats);
    }
    return stats;
  }

  /** A command has just ended. */
  record(stats: CommandStats, args: string[], caller: Caller): void {
    const start = this.clock;
    const microseconds = 1000 * (this.readClock() - start);
    stats.calls++;
    stats.microseconds += microseconds;
    const { thresholdMicroseconds } = this.slowLog;
    if (microseconds >= thresholdMicroseconds && thresholdMicroseconds >= 0 && stats.name !== 'exec') {
      this.slowLog.add(withoutSecrets(stats.name, args), microseconds, caller.link?.address ?? '', caller.name);
    }
    if (this.monitors.size > 0 && !UNMONITORED.test(stats.name)) this.show(withoutSecrets(stats.name, args), caller);
  }

  private show(args: string[], { link }: Caller): void {
    // No monitor could take such a line, and V8 might not be able to make it.
    if (replySize(args) > LIMITS.subscriberBytes) for (const monitor of this.monitors) monitor.link?.drop();
    else {
      const line = status(monitorLine(performance.timeOrigin + this.clock, link?.address ?? '', args));
      for (const monitor of this.monitors) monitor.deliver(line);
    }
    this.readClock();
  }
}
