import type { Wait } from './commands/command.js';
import { MANY } from './commands/command.js';
import type { Waiter } from './store/keys.js';
import type { Keyspace } from './store/keyspace.js';
import { Interests } from './store/name-index.js';
import type { TypeName } from './store/values.js';

/** What `setTimeout` can count. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** One client's wait in a blocking command. It stands in line at each of its keys until `end`. */
export class Waiting implements Waiter {
  readonly wait: Wait;
  readonly keys: Interests<Waiter>;
  private readonly onReady: (key: string) => void;
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(db: Keyspace, wait: Wait, onReady: (key: string) => void, onTimeout: () => void) {
    this.wait = wait;
    this.onReady = onReady;
    this.keys = new Interests<Waiter>(db.waiters, this);
    for (const key of wait.keys) this.keys.add(key);
    if (wait.timeoutMs !== MANY) this.ringAt(performance.now() + wait.timeoutMs, onTimeout);
  }

  offer(key: string, type: TypeName): void {
    if (type === this.wait.type) this.onReady(key);
  }

  end(): void {
    clearTimeout(this.timer);
    this.keys.clear();
  }

  /** Node's timers may ring a little early. */
  private ringAt(deadline: number, onTimeout: () => void): void {
    const ring = (): void => (performance.now() < deadline ? this.ringAt(deadline, onTimeout) : onTimeout());
    this.timer = setTimeout(ring, Math.min(Math.max(1, deadline - performance.now()), LONGEST_TIMER_MS));
  }
}

/** Offers the keys that have appeared to those who wait for them, longest wait first. Serving one may add a key. */
export function serveWaiters(db: Keyspace): void {
  for (const key of db.readyKeys) {
    db.readyKeys.delete(key);
    for (const waiter of db.waiters.parties.get(key) ?? []) {
      const entry = db.find(key);
      if (entry === undefined) break;
      waiter.offer(key, entry.type);
    }
  }
}
